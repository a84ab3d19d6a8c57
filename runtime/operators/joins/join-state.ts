import type { DataType } from "../../../plan/types.js";
import type { Code, Operand } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import { ownedRow, passingRow } from "../../codegen/rows.js";
import { canPack } from "../../state/kept-row.js";
import { firstColumns } from "../../state/row-fields.js";
import { type Entry, type KeyedState, plainField } from "../../state/state.js";
import type { Clock } from "../../values/time.js";
import { detach, type Row } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import { type PageList, RowPages } from "./row-pages.js";
import { type RowLayout, RowsByKey } from "./rows-by-key.js";

export interface JoinInput {
  readonly name: string;
  readonly types: readonly DataType[];
  readonly keyTypes: readonly DataType[];
  /** Sets of columns that each tell a row from all others. */
  readonly upsertKeys: readonly (readonly number[])[];
  readonly retention: number;
  readonly countsMatches: boolean;
  /** Whether rows are only ever paired, and not counted. */
  readonly isPaired: boolean;
}

function hasPages(entry: Entry): boolean {
  return typeof entry.pages !== "number";
}

/**
 * The rows of one input of a join, by key. After its columns a row has the number of rows that it matches, if that
 * is wanted, and then the time when it came, if there is a retention: as in Flink, each row expires on its own.
 * Rows that need neither are packed, until the input shows that it takes rows back.
 * A key's entry has its newest rows, and the list of the pages with the rest.
 */
export class JoinState {
  readonly table: KeyedState;
  /** Finds the entry for `candidates`. */
  readonly probe: KeyedState["find"];
  private readonly clock: Clock;
  private readonly isUnique: boolean;
  private readonly layout: RowLayout;
  private readonly newest: RowsByKey;
  private readonly older: RowPages;
  private readonly mostInEntry: number;
  private hasRetracted = false;

  constructor(
    private readonly input: JoinInput,
    context: OperatorContext,
  ) {
    const { name, types, keyTypes: key, upsertKeys, retention, countsMatches, isPaired } = input;
    const [upsertKey] = upsertKeys.toSorted((a, b) => a.length - b.length);
    this.clock = context.clock;
    this.mostInEntry = context.state.mostInEntry;
    this.isUnique = upsertKey !== undefined;
    this.layout = {
      types,
      identity: upsertKey ?? firstColumns(types.length),
      isPacked: isPaired && !countsMatches && !this.isUnique && canPack(retention),
      retention,
      arrivalColumn: types.length + Number(countsMatches),
    };
    // Until a key has pages, the field counts its packed rows. A second field would slow a join of many keys.
    const fields = [plainField(js`pages`, 0)];
    this.newest = new RowsByKey({ name, key, fields }, this.layout, context);
    this.older = new RowPages(name, key, this.layout, context);
    this.table = this.newest.table;
    this.probe = countsMatches ? this.table.find : this.table.peek;
  }

  /** Code for the row that `add` and `retract` take. */
  rowCode(columns: readonly Operand[], code: Code): Js {
    const notes = [this.input.countsMatches, this.input.retention > 0].filter(Boolean).map(() => js`0`);
    return this.layout.isPacked ? passingRow(columns) : ownedRow(columns, code, ...notes);
  }

  /** Gives the row that this one replaces, when an update comes without the old row being taken back. */
  add(entry: Entry, row: Row): Row | undefined {
    const { chains } = this.newest;
    if (
      chains &&
      !this.hasRetracted &&
      !hasPages(entry) &&
      (entry.rows === null || typeof entry.rows === "number")
    ) {
      entry.rows = chains.append(entry.rows, row);
      if (++(entry.pages as number) > this.mostInEntry) this.turnPage(entry);
      return undefined;
    }
    const rows = this.newest.bagOf(entry);
    const { retention, arrivalColumn } = this.layout;
    if (retention > 0) row[arrivalColumn] = this.clock.now;
    let replaced: Row | undefined;
    // With a retention, rows must stay in the order of their expiry.
    if (this.isUnique && retention === 0) replaced = this.takeOlder(entry, row, true) ?? rows.put(row);
    else {
      replaced = this.isUnique ? (this.takeOlder(entry, row, false) ?? rows.take(row)) : undefined;
      rows.add(chains ? detach(row) : row);
    }
    if (rows.size > this.mostInEntry) this.turnPage(entry);
    return replaced;
  }

  /** Gives the row as it was stored. */
  retract(entry: Entry, row: Row): Row | undefined {
    this.hasRetracted = true;
    const rows = this.newest.bagOf(entry);
    const stored = this.takeOlder(entry, row, false) ?? rows.take(row);
    if (rows.size === 0 && !hasPages(entry)) this.table.remove(entry);
    return stored;
  }

  /** The rows to pair with, the oldest first. Some may be null. */
  candidates(entry: Entry | undefined): Iterable<Row | null> {
    return entry === undefined || !hasPages(entry) ? this.newest.slotsOf(entry) : this.allRows(entry);
  }

  hasRows(entry: Entry | undefined): boolean {
    if (!entry) return false;
    if (this.newest.bagOf(entry).size > 0) return true;
    return hasPages(entry) && this.older.hasRows(entry.pages as PageList, this.table.keyOf(entry));
  }

  private *allRows(entry: Entry): Generator<Row | null> {
    yield* this.older.rows(entry.pages as PageList, this.table.keyOf(entry), this.input.countsMatches);
    yield* this.newest.slotsOf(entry);
  }

  private takeOlder(entry: Entry, row: Row, replaces: boolean): Row | undefined {
    if (!hasPages(entry)) return undefined;
    const [list, key] = [entry.pages as PageList, this.table.keyOf(entry)];
    const taken = this.older.take(list, key, row, replaces);
    if (!this.older.prune(list, key)) entry.pages = 0;
    return taken;
  }

  private turnPage(entry: Entry): void {
    const [list, key] = [(hasPages(entry) ? entry.pages : [0]) as PageList, this.table.keyOf(entry)];
    if (hasPages(entry)) this.older.prune(list, key);
    this.older.append(list, key, this.newest.bagOf(entry).toArray());
    Object.assign(entry, { rows: null, pages: list });
  }
}
