// The rows of one partition of a top-N, and the changes to its result when one comes, goes or moves.
import { RowBag } from "../../state/row-bag.js";
import type { Comparator } from "../../values/ordering.js";
import { SortedRows } from "../../values/sorted-rows.js";
import {
  type ChangeKind,
  DELETE,
  INSERT,
  type Row,
  UPDATE_AFTER,
  UPDATE_BEFORE,
} from "../../values/value.js";

/** After its columns a row has a number for its arrival, which breaks ties. */
export class Ranking {
  readonly sorted: SortedRows;
  /** Finds the stored form of a row. Only an input that updates needs that. */
  readonly stored: RowBag | undefined;

  constructor(compare: Comparator, identity: readonly number[] | undefined) {
    this.sorted = new SortedRows(compare);
    this.stored = identity && new RowBag(identity);
  }

  /** Gives the row's position, or `limit` if that is less. */
  add(row: Row, limit?: number): number {
    this.stored?.add(row);
    return this.sorted.add(row, limit);
  }

  /** For an input that only appends. */
  trim(size: number): void {
    while (this.sorted.size > size) this.sorted.pop();
  }

  toArray(): Row[] {
    return this.sorted.toArray();
  }
}

/** A row, and its position from 0 just before it left or just after it came. Any past the range counts as its end. */
export interface Placed {
  readonly row: Row;
  readonly position: number;
}

export type RankEmitter = (kind: ChangeKind, row: Row, rank: number) => void;

/** Emits the changes to positions `start` up to `end`. `rows` are as they are after the change. */
export type RankReporter = (
  rows: SortedRows,
  start: number,
  end: number,
  left: Placed | undefined,
  came: Placed | undefined,
) => void;

/** With row numbers, every row that moves is updated. */
export function numberedReporter(emit: RankEmitter): RankReporter {
  return (rows, start, end, left, came) => {
    const [leftAt, cameAt] = [left?.position ?? end, came?.position ?? end];
    const [first, last] = [
      Math.max(start, Math.min(leftAt, cameAt)),
      Math.min(end - 1, Math.max(leftAt, cameAt)),
    ];
    if (first > last) return;
    const base = Math.max(0, first - 1);
    const now = rows.slice(base, last + 2);
    // The rows between the two positions have each moved by one.
    const shift = leftAt < cameAt ? -1 : 1;
    // As in Flink, a row that rises is taken back before it comes again. A join may know it by its key, and not its place.
    const rises = first < leftAt && leftAt <= last;
    for (let position = first; position <= last; position++) {
      const before = position === leftAt ? left!.row : now[position + shift - base];
      const after = now[position - base];
      if (before && after) {
        if (!rises || position !== leftAt) emit(UPDATE_BEFORE, before, position + 1);
        if (rises && position === first) emit(UPDATE_BEFORE, left!.row, leftAt + 1);
        emit(UPDATE_AFTER, after, position + 1);
      } else if (before) emit(DELETE, before, position + 1);
      else if (after) emit(INSERT, after, position + 1);
      else return;
    }
  };
}

/** Without row numbers, only the rows that enter or leave the range matter. */
export function plainReporter(emit: RankEmitter): RankReporter {
  return (rows, start, end, left, came) => {
    const [leftAt, cameAt] = [left?.position ?? end, came?.position ?? end];
    const isInRange = (position: number): boolean => position >= start && position < end;
    if (isInRange(leftAt) && isInRange(cameAt)) {
      emit(UPDATE_BEFORE, left!.row, 0);
      emit(UPDATE_AFTER, came!.row, 0);
      return;
    }
    const crosses = (edge: number): boolean => leftAt < edge !== cameAt < edge;
    if (!crosses(start) && !crosses(end)) return;
    const movesDown = cameAt < leftAt;
    const leaving = isInRange(leftAt) ? left!.row : rows.at(movesDown ? end : start - 1);
    const entering = isInRange(cameAt) ? came!.row : rows.at(movesDown ? start : end - 1);
    if (leaving) emit(DELETE, leaving, 0);
    if (entering) emit(INSERT, entering, 0);
  };
}
