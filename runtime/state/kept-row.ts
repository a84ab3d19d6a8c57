// A field that holds one row, or null. Where rows are never let go, they are packed.

import type { Field } from "../../plan/types.js";
import type { Js } from "../codegen/js.js";
import { detach, type Row, type Value } from "../values/value.js";
import { PackedRows } from "./packed-rows.js";
import { type Entry, plainField, type StateField } from "./state.js";

/** Packed rows leave only all together, when the cache is emptied, so none can expire. */
export function canPack(retention: number): boolean {
  return retention === 0;
}

/** A new key's row is packed after so many more rows, because most keys change soon or never. Until then it may keep a reader's text alive. */
const ROWS_BEFORE_PACKING = 2048;

export interface KeptRow {
  readonly field: StateField;
  /** Puts a row, which the caller will not change, in the place of the entry's. */
  keep(entry: Entry, row: Row): void;
  /** The row in a field that is not null. It does not change when another row is kept. */
  rowOf(held: Value): Row;
  /** A reader of such rows that fills in only the wanted columns. */
  columnsOf(wanted: readonly number[]): (held: Value) => Row;
}

export function keptRow(name: Js, columns: readonly Field[], isPacked: boolean): KeptRow {
  if (isPacked) return packedRow(name, columns);
  const rowOf = (held: Value): Row => held as Row;
  return {
    field: plainField(name, null),
    keep(entry, row) {
      entry[name] = detach(row);
    },
    rowOf,
    columnsOf: () => rowOf,
  };
}

function packedRow(name: Js, columns: readonly Field[]): KeptRow {
  const rows = new PackedRows(columns.map(({ type }) => type));
  /** A ring, with a place for each of the last rows. It has the entry of a row that was its key's first. */
  const newest: (Entry | undefined)[] = new Array(ROWS_BEFORE_PACKING).fill(undefined);
  let turn = 0;
  const readWith =
    (read: (handle: number) => Row) =>
    (held: Value): Row =>
      typeof held === "number" ? read(held) : (held as Row);
  const rowOf = readWith(rows.read);
  const revive = (row: Row | null): Value => row && rows.add(row);

  function clear(): void {
    rows.clear();
    newest.fill(undefined);
  }

  return {
    field: { name, initial: null, parts: [{ name, save: rowOf, revive }], clear },
    keep(entry, row) {
      const held = entry[name];
      if (typeof held === "number") rows.write(held, row);
      else entry[name] = row;
      const oldest = newest[turn];
      if (oldest) oldest[name] = rows.add(oldest[name] as Row);
      newest[turn] = held === null ? entry : undefined;
      turn = (turn + 1) % ROWS_BEFORE_PACKING;
    },
    rowOf,
    columnsOf: (wanted) => readWith(rows.compileRead(wanted)),
  };
}
