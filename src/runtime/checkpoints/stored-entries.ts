// Reads a snapshot's entries without the job that wrote them.
import { Decoder } from "../state/encoding.js";
import type { Value } from "../values/value.js";
import { blocksOf, type Snapshot, type StoredTable } from "./snapshot-format.js";

export interface StoredEntry {
  readonly key: readonly Value[];
  /** One for each of the table's parts. */
  readonly parts: readonly Value[];
}

/** The length of the key is not stored, but all entries have as many values. */
function widthOf(snapshot: Snapshot, table: StoredTable): number {
  let count = 0;
  for (const block of blocksOf(snapshot, table))
    for (const decoder = new Decoder(block); !decoder.isDone; count++) decoder.value();
  return count / table.entries;
}

export function* entriesOf(snapshot: Snapshot, table: StoredTable): Generator<StoredEntry> {
  const width = widthOf(snapshot, table);
  const firstPart = width - table.parts.length;
  for (const block of blocksOf(snapshot, table))
    for (const decoder = new Decoder(block); !decoder.isDone; ) {
      const values = decoder.values(width);
      yield { key: values.slice(0, firstPart - Number(table.hasTouched)), parts: values.slice(firstPart) };
    }
}
