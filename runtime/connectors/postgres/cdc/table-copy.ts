// A copy of one table, in state. The log has neither a row's old values nor its large unchanged ones, and this has both.

import { type CatalogTable, columnIndices } from "../../../../plan/tables.js";
import { type Field, STRING } from "../../../../plan/types.js";
import { js } from "../../../codegen/js.js";
import { DataError } from "../../../errors.js";
import type { OperatorContext } from "../../../operators/context.js";
import { type Entry, type KeyedState, plainField } from "../../../state/state.js";
import {
  type ChangeKind,
  DELETE,
  INSERT,
  type Row,
  sameRow,
  UPDATE_AFTER,
  UPDATE_BEFORE,
  type Value,
} from "../../../values/value.js";
import type { TextRow } from "../client/database.js";
import { valueParser } from "../client/values.js";
import type { Tuple } from "./pgoutput.js";

/** A checkpoint holds it as JSON. */
export type CopyRecord = {
  slot: string | null;
  /** The copy has every transaction that committed before this. */
  lsn: string | null;
  /** What each kept text is of. A column that is no longer declared leaves a gap. */
  columns: ({ name: string; layout: string } | null)[];
  leaves: number[];
  /** A row is known to be right only if it has this number. Each scan of the whole table takes the next. */
  generation: number;
  /** Null once the scan is over. `missing` has the keys that moved while their large values were not known. */
  scan: { after: TextRow | null; missing: TextRow[] } | null;
};

export const COPY_TABLE = "copy";

/** An array as PostgreSQL prints it, as a list in JSON. One of several dimensions stays nested, and so is refused. */
function arrayAsJson(text: string): string {
  const body = text.slice(text.indexOf("{") + 1, -1);
  const items = Array.from(body.matchAll(/"((?:[^"\\]|\\.)*)"|[^,]+/gs), ([bare, inQuotes]) =>
    inQuotes === undefined ? (bare === "NULL" ? null : bare) : inQuotes.replace(/\\(.)/gs, "$1"),
  );
  return JSON.stringify(body.startsWith("{") ? [items] : items);
}

function parserOf(column: Field): (text: string | null | undefined) => Value {
  const parse = valueParser(column);
  // A row that was kept before its column was declared has no text for it.
  return (text) =>
    text === undefined
      ? null
      : parse(text !== null && column.type.kind === "ARRAY" ? arrayAsJson(text) : text);
}

export class TableCopy {
  readonly record: CopyRecord;
  private readonly rows: KeyedState;
  private readonly parsers: readonly ReturnType<typeof parserOf>[];
  private readonly key: readonly number[];
  private readonly emit: (kind: ChangeKind, row: Row) => void;
  /** For each declared column, its place among the kept texts. */
  private places: readonly number[] = [];

  constructor(
    readonly table: CatalogTable,
    { state, output }: OperatorContext,
  ) {
    this.record = state.record<CopyRecord>({
      slot: null,
      lsn: null,
      columns: [],
      leaves: [],
      generation: 0,
      scan: null,
    });
    const fields = [plainField(js`texts`, null), plainField(js`leaf`, 0), plainField(js`generation`, 0)];
    this.rows = state.keyed({ name: COPY_TABLE, key: [STRING], fields });
    this.parsers = table.columns.map(parserOf);
    this.key = columnIndices(table, table.primaryKey.toSorted());
    this.emit = output.byRow();
  }

  /** Finds the declared columns among the kept ones. False if it lacks any. */
  findColumns(columns = this.record.columns): boolean {
    this.places = this.table.columns.map(({ name }) => columns.findIndex((own) => own?.name === name));
    return !this.places.includes(-1);
  }

  startScan(): void {
    this.record.generation++;
    this.record.scan = { after: null, missing: [] };
  }

  keyTextsOf(tuple: Tuple): TextRow {
    return this.key.map((index) => tuple[index]!);
  }

  /** Takes a whole row, in the order of the declared columns. */
  put(tuple: Tuple, leaf: number): void {
    const entry = this.rows.open(this.keyOf(tuple));
    const [old, texts] = [entry.texts as TextRow | null, this.record.columns.map((): string | null => null)];
    for (const [index, place] of this.places.entries()) texts[place] = tuple[index]!;
    Object.assign(entry, { texts, leaf, generation: this.record.generation });
    if (old && sameRow(old, texts)) return;
    const row = this.rowOf(texts);
    if (old) this.emit(UPDATE_BEFORE, this.rowOf(old));
    this.emit(old ? UPDATE_AFTER : INSERT, row);
  }

  /** `old` is undefined if the key is the same. */
  update(old: Tuple | undefined, tuple: Tuple, leaf: number): void {
    const { scan, generation } = this.record;
    const entry = this.rows.peek(this.keyOf(old ?? tuple));
    const kept = entry?.generation === generation ? (entry.texts as TextRow) : [];
    const whole = tuple.map((text, index) =>
      text === undefined
        ? kept[this.places[index]!] === undefined
          ? (old?.[index] ?? undefined)
          : kept[this.places[index]!]
        : text,
    );
    const hasMoved = old !== undefined && this.keyOf(old) !== this.keyOf(whole);
    if (hasMoved) this.remove(old);
    if (!whole.includes(undefined)) this.put(whole, leaf);
    // The scan has yet to reach the row, but its new key may be one that the scan has passed.
    else if (hasMoved && scan) scan.missing.push(this.keyTextsOf(whole));
    else if (!scan)
      throw new DataError(
        "the log updates a row that the table was not known to have.",
        "Run with --backfill, after dropping the job's slot, to read the table again.",
      );
  }

  remove(tuple: Tuple): void {
    const entry = this.rows.peek(this.keyOf(tuple));
    if (entry) this.removeEntry(entry);
  }

  removeAll(test: (leaf: number, generation: number) => boolean): void {
    for (const key of this.rows.keys()) {
      const entry = this.rows.peek(...key)!;
      if (test(entry.leaf as number, entry.generation as number)) this.removeEntry(entry);
    }
  }

  /** For a backfill: takes an entry of the old job's copy. */
  takeOver(key: readonly Value[], [texts, leaf, generation]: readonly Value[]): void {
    Object.assign(this.rows.open(...key), { texts, leaf, generation });
    this.emit(INSERT, this.rowOf(texts as TextRow));
  }

  private removeEntry(entry: Entry): void {
    this.rows.remove(entry);
    this.emit(DELETE, this.rowOf(entry.texts as TextRow));
  }

  private keyOf(tuple: Tuple): string {
    return this.key.length === 1 ? tuple[this.key[0]!]! : JSON.stringify(this.keyTextsOf(tuple));
  }

  private rowOf(texts: TextRow): Row {
    return this.parsers.map((parse, index) => parse(texts[this.places[index]!]));
  }
}
