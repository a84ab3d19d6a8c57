// Reads a snapshot's entries without the job that wrote them.
import { tmpdir } from "node:os";
import { Decoder } from "../state/encoding.js";
import { NewestRecords } from "../state/runs/newest-records.js";
import { Run } from "../state/runs/run.js";
import { closeRunFile, type RunHandle } from "../state/runs/run-file.js";

import type { Value } from "../values/value.js";
import { openStoredRun } from "./run-files.js";
import { blocksOf, type Snapshot, type StoredTable } from "./snapshot-format.js";

export interface StoredEntry {
  readonly key: readonly Value[];
  /** One for each of the table's parts. */
  readonly parts: readonly Value[];
}

const ENTRIES_IN_BLOCK = 1024;
const MOST_BLOCK_BYTES = 1 << 20;

/** The caller closes them. */
export async function openRuns(
  snapshot: Snapshot,
  { runs = [] }: StoredTable,
  workingFolder: string,
): Promise<RunHandle[]> {
  const handles: RunHandle[] = [];
  try {
    for (const { offset, isCompressed, ...run } of runs) {
      if (offset === undefined)
        handles.push({
          ...run,
          source: await openStoredRun(snapshot.folder, { ...run, isCompressed }, workingFolder),
        });
      else
        for await (const block of blocksOf(snapshot, { offset, length: run.length }))
          handles.push({ ...run, source: new Uint8Array(block) });
    }
  } catch (error) {
    handles.forEach(closeRunFile);
    throw error;
  }
  return handles;
}

/** A table's entries, in blocks of whole ones. */
export async function* entryBlocksOf(
  snapshot: Snapshot,
  table: StoredTable,
  workingFolder = tmpdir(),
): AsyncGenerator<Buffer> {
  yield* blocksOf(snapshot, table);
  if (!table.runs) return;
  const shape = { width: table.key!.length, isTimed: table.isTimed ?? false };
  const runs = (await openRuns(snapshot, table, workingFolder)).map((handle) => new Run(handle, shape));
  try {
    const records = new NewestRecords(runs);
    for (let record = records.nextEntry(); record; ) {
      const bodies: Buffer[] = [];
      for (
        let bytes = 0;
        record && bodies.length < ENTRIES_IN_BLOCK && bytes < MOST_BLOCK_BYTES;
        record = records.nextEntry()
      ) {
        bodies.push(record.bytes.subarray(record.from, record.to));
        bytes += record.to - record.from;
      }
      yield Buffer.concat(bodies);
    }
  } finally {
    for (const run of runs) closeRunFile(run.handle);
  }
}

/** Blocks do not say how long the key is, but all entries have as many values. */
async function widthOf(snapshot: Snapshot, table: StoredTable): Promise<number> {
  if (table.key) return table.key.length + Number(table.hasTouched) + table.parts.length;
  let count = 0;
  for await (const block of blocksOf(snapshot, table))
    for (const decoder = new Decoder(block); !decoder.isDone; count++) decoder.value();
  return count / table.entries;
}

export async function* entriesOf(snapshot: Snapshot, table: StoredTable): AsyncGenerator<StoredEntry> {
  const width = await widthOf(snapshot, table);
  const firstPart = width - table.parts.length;
  for await (const block of entryBlocksOf(snapshot, table))
    for (const decoder = new Decoder(block); !decoder.isDone; ) {
      const values = decoder.values(width);
      yield { key: values.slice(0, firstPart - Number(table.hasTouched)), parts: values.slice(firstPart) };
    }
}
