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
async function widthOf(snapshot: Snapshot, table: StoredTable): Promise<number> {
  let count = 0;
  for await (const block of blocksOf(snapshot, table))
    for (const decoder = new Decoder(block); !decoder.isDone; count++) decoder.value();
  return count / table.entries;
}

export async function* entriesOf(snapshot: Snapshot, table: StoredTable): AsyncGenerator<StoredEntry> {
  const width = await widthOf(snapshot, table);
  const firstPart = width - table.parts.length;
  for await (const block of blocksOf(snapshot, table))
    for (const decoder = new Decoder(block); !decoder.isDone; ) {
      const values = decoder.values(width);
      yield { key: values.slice(0, firstPart - Number(table.hasTouched)), parts: values.slice(firstPart) };
    }
}
