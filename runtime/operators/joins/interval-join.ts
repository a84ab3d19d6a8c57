// Joins rows whose times are close. A row is kept only while the other input can still bring a match for it.

import { inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import { joinJs, js } from "../../codegen/js.js";
import { ownedRow } from "../../codegen/rows.js";
import { sortedField } from "../../state/row-fields.js";
import { type Entry, held, type KeyedState } from "../../state/state.js";
import { byTime } from "../../values/ordering.js";
import type { SortedRows } from "../../values/sorted-rows.js";
import { INSERT, type Row, type Value } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { Timeline } from "../timeline.js";
import { JoinParts, type JoinSide } from "./join-parts.js";

/** The rows of one input. After its columns a row has its time, and whether it has found a match. */
class TimedSide {
  readonly table: KeyedState;
  /** A key has a timer for the expiry of its oldest row. */
  private readonly timers: KeyedState;

  /** A row can match those of the other input that are up to `reach` later. */
  constructor(
    name: string,
    readonly side: JoinSide,
    readonly reach: number,
    { keyTypes }: JoinParts,
    private readonly timeline: Timeline,
    { state }: OperatorContext,
  ) {
    this.table = state.keyed({ name, key: keyTypes, fields: [sortedField(js`rows`, byTime(side.width))] });
    this.timers = timeline.schedule(`${name}-timers`, keyTypes, [], (timer) =>
      this.expire(this.timers.keyOf(timer).slice(1)),
    );
  }

  timeOf(row: Row): number {
    return row[this.side.width] as number;
  }

  markMatched(row: Row): void {
    row[this.side.width + 1] = true;
  }

  /** Keeps a row, unless the time for its matches has passed already. */
  keep(row: Row, key: Value[]): void {
    if (this.timeOf(row) + this.reach <= this.timeline.now) this.release(row);
    else if (held<SortedRows>(this.table.open(...key).rows).add(row, 1) === 0)
      this.timers.open(this.expiryOf(row), ...key);
  }

  release(row: Row): void {
    if (this.side.isOuter && !row[this.side.width + 1]) this.side.pad(INSERT, row);
  }

  private expiryOf(row: Row): number {
    return this.timeOf(row) + this.reach + 1;
  }

  private expire(key: Value[]): void {
    const entry = this.table.open(...key);
    const rows = held<SortedRows>(entry.rows);
    while (rows.size > 0 && this.timeline.isPast(this.expiryOf(rows.first()!))) this.release(rows.shift());
    if (rows.size === 0) this.table.remove(entry);
    else this.timers.open(this.expiryOf(rows.first()!), ...key);
  }
}

export function intervalJoin(
  node: NodeOf<"stream-exec-interval-join_1">,
  context: OperatorContext,
): Processor {
  const { joinSpec, windowBounds: bounds } = node.intervalJoinSpec;
  const parts = new JoinParts(node, joinSpec, context);
  const timeline = new Timeline(context, inputColumns(node)[bounds.leftTimeIndex]!.type);
  const left = new TimedSide("left", parts.sides[0], -bounds.leftLowerBound, parts, timeline, context);
  const right = new TimedSide("right", parts.sides[1], bounds.leftUpperBound, parts, timeline, context);

  function probe(own: TimedSide, other: TimedSide, row: Row, entry: Entry): void {
    const time = own.timeOf(row);
    held<SortedRows>(entry.rows).visitAfter(
      (candidate) => other.timeOf(candidate) < time - other.reach,
      (candidate) => {
        if (other.timeOf(candidate) > time + own.reach) return false;
        if (!own.side.matches(row, candidate)) return true;
        own.markMatched(row);
        other.markMatched(candidate);
        own.side.emit(INSERT, row, candidate);
        return true;
      },
    );
  }

  return {
    ...timeline.drive(Math.max(0, left.reach, right.reach)),
    consume({ columns }, code, input) {
      const [own, other] = input === 0 ? [left, right] : [right, left];
      const time = timeline.timeOf(
        columns[input === 0 ? bounds.leftTimeIndex : bounds.rightTimeIndex]!,
        code,
      );
      timeline.reportLate(js`${time} < ${code.constant(timeline)}.now`, code);
      const row = code.local("row", ownedRow(columns, code, time, js`false`));
      const step = (stored: Row, key: Value[]): void => {
        const entry = other.table.find(...key);
        if (entry) probe(own, other, stored, entry);
        own.keep(stored, key);
      };
      code.line(js`if (${parts.cannotMatch(columns, input)}) ${code.constant(own)}.release(${row});`);
      code.line(js`else ${code.call(step, row, js`[${joinJs(parts.keyOf(columns, input), ", ")}]`)};`);
    },
  };
}
