// Moves one table or spool into a snapshot and back.

import type { SavedState } from "../state/backend.js";
import { hashKindOf, type StoredLayout } from "../state/entry-code.js";
import { type StateSchema, storedParts } from "../state/state.js";
import type { Snapshot, StoredTable } from "./snapshot-format.js";
import type { BlockSink } from "./state-writer.js";
import { entryBlocksOf, openRuns } from "./stored-entries.js";

export function saveTable(table: SavedState, blocks: BlockSink): StoredTable {
  const { name, retention, key, timed } = table.schema;
  const { offset } = blocks;
  const { runs, entries } = table.save((block) => blocks.write(block));
  return {
    name,
    hasTouched: Boolean(retention),
    parts: storedParts(table.schema).map((part) => ({ name: part.name, metric: part.metric })),
    entries,
    offset,
    length: blocks.offset - offset,
    ...(runs.length > 0 && {
      runs: runs.map((run) => {
        const { source: _source, ...facts } = run;
        return { ...facts, ...blocks.keep(run) };
      }),
      key: key.map(hashKindOf),
      isTimed: timed,
    }),
  };
}

function isUnchanged(schema: StateSchema, stored: StoredTable, layout: StoredLayout): boolean {
  return (
    String(stored.key) === String(schema.key.map(hashKindOf)) &&
    Boolean(stored.isTimed) === Boolean(schema.timed) &&
    layout.hasTouched === Boolean(schema.retention) &&
    layout.partCount === layout.sources.length &&
    layout.sources.every((source, index) => source === index) &&
    !layout.converterOf
  );
}

/** Runs are taken over as they are, unless an edit has changed what an entry holds. */
export async function loadTable(
  table: SavedState,
  stored: StoredTable,
  snapshot: Snapshot,
  converterOf: StoredLayout["converterOf"],
  formerPlaceOf: (metric: number) => number | undefined,
): Promise<void> {
  const sources = storedParts(table.schema).map(({ name, metric }) => {
    const oldMetric = metric === undefined ? undefined : (formerPlaceOf(metric) ?? -1);
    return stored.parts.findIndex((part) => part.name === name && part.metric === oldMetric);
  });
  const layout = { hasTouched: stored.hasTouched, partCount: stored.parts.length, sources, converterOf };
  if (table.adopt && stored.runs && isUnchanged(table.schema, stored, layout))
    return table.adopt({
      runs: await openRuns(snapshot, stored, table.workingFolder),
      entries: stored.entries,
    });
  const load = table.loader(layout);
  for await (const block of entryBlocksOf(snapshot, stored, table.workingFolder)) load(block);
}
