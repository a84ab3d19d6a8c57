// Fields that hold rows. However they are arranged in memory, each is stored as a list of its rows.
import type { Js } from "../codegen/js.js";
import type { Comparator } from "../values/ordering.js";
import { SortedRows } from "../values/sorted-rows.js";
import type { Row } from "../values/value.js";
import { Queue } from "./queue.js";
import { RowBag } from "./row-bag.js";
import type { StateField } from "./state.js";

export function collectionField<Rows extends { toArray(): Row[] }>(
  name: Js,
  initial: () => Rows,
  add: (rows: Rows, row: Row) => void,
): StateField {
  const load = (rows: Rows, stored: Row[]): void => {
    for (const row of stored) add(rows, row);
  };
  return { name, initial, parts: [{ name, save: (rows: Rows) => rows.toArray(), load }] };
}

export function bagField(name: Js, identity: readonly number[]): StateField {
  return collectionField(
    name,
    () => new RowBag(identity),
    (bag, row) => bag.add(row),
  );
}

export function sortedField(name: Js, compare: Comparator): StateField {
  return collectionField(
    name,
    () => new SortedRows(compare),
    (rows, row) => rows.add(row),
  );
}

export function queueField(name: Js): StateField {
  return collectionField(
    name,
    () => new Queue<Row>(),
    (queue, row) => queue.push(row),
  );
}

/** The positions from 0 up to `count`. */
export function firstColumns(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}
