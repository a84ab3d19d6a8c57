// Moves the state of a whole job into a snapshot and back.

import type { JsonObject } from "type-fest";
import type { Plan } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { type JobOptions, zoneName } from "../../plan/options/registry.js";
import { describeState, type StateDescription } from "../../plan/state/description.js";
import { sortedSet, traceLineage } from "../../plan/state/lineage.js";
import { judgeState, type Verdict } from "../../plan/state/verdicts.js";
import { JOB_ZONE, ZONE } from "../../plan/zones.js";
import type { OperatorState, SavedState } from "../state/backend.js";
import { storedParts } from "../state/state.js";
import { blocksOf, type Snapshot, type SnapshotContent, type StoredTable } from "./snapshot-format.js";
import type { BlockSink } from "./state-writer.js";

type States = ReadonlyMap<PlanNode, OperatorState>;

/** The zone of the nodes that name none. A job keeps the one that it began with, which under format 1 was the machine's. */
export function zoneFor(options: JobOptions, snapshot: Snapshot | undefined): string {
  const name = snapshot && !options.given.has(ZONE) ? (snapshot.zone ?? JOB_ZONE) : zoneName(options);
  return name === JOB_ZONE ? new Intl.DateTimeFormat().resolvedOptions().timeZone : name;
}

export class JobState {
  readonly descriptions: ReadonlyMap<PlanNode, StateDescription>;
  /** Names for the nodes whose state is only progress. */
  private readonly progressNames = new Map<PlanNode, string>();

  /** Takes a normalised plan, and the zone of those of its nodes that name none. */
  constructor(plan: Plan, zone: string) {
    const inZone = (state: StateDescription): StateDescription => ({
      ...state,
      zones: sortedSet(state.zones!.map((own) => (own === JOB_ZONE ? zone : own))),
    });
    this.descriptions = new Map([...describeState(plan)].map(([node, state]) => [node, inZone(state)]));
    const counts = new Map<string, number>();
    for (const [node, { rows, columns }] of traceLineage(plan)) {
      const time = "rowtimeFieldIndex" in node ? columns[node.rowtimeFieldIndex]!.text : "";
      const name = `${node.type} ${rows} ${time}`;
      counts.set(name, (counts.get(name) ?? 0) + 1);
      if (!this.descriptions.has(node)) this.progressNames.set(node, `${name} ${counts.get(name)}`);
    }
  }

  capture(states: States, blocks: BlockSink): Pick<SnapshotContent, "operators" | "progress"> {
    const operators = [...this.descriptions].map(([node, state]) => {
      const { unkeyed, tables } = states.get(node)!;
      return { state, record: unkeyed, tables: tables.map((table) => saveTable(table, blocks)) };
    });
    const progress: Record<string, JsonObject> = {};
    for (const [node, name] of this.progressNames) {
      const { unkeyed } = states.get(node)!;
      if (unkeyed) progress[name] = unkeyed;
    }
    return { operators, progress };
  }

  judge(snapshot: Snapshot): Verdict[] {
    const stored = snapshot.operators.map(({ state }) => state);
    return judgeState(stored, [...this.descriptions.values()]);
  }

  /** Loads what the verdicts keep, whole or in part, and gives the number of entries. */
  restore(snapshot: Snapshot, states: States, withEntries: boolean): number {
    const verdicts = this.judge(snapshot);
    let entries = 0;
    for (const [node, description] of this.descriptions) {
      const { verdict, before, metrics } = verdicts.find(({ after }) => after === description)!;
      if (verdict !== "kept" && verdict !== "partial") continue;
      const stored = snapshot.operators.find(({ state }) => state === before)!;
      const { unkeyed, tables } = states.get(node)!;
      if (unkeyed) Object.assign(unkeyed, structuredClone(stored.record));
      for (const table of withEntries ? tables : []) {
        const source = stored.tables.find(({ name }) => name === table.schema.name);
        if (!source && table.schema.mayBeAbsent) continue;
        // The calls of an OVER are a part of its operation, so they cannot have moved.
        loadTable(table, source!, snapshot, (metric) =>
          description.operation === undefined ? metrics[metric] : metric,
        );
        entries += source!.entries;
      }
    }
    for (const [node, name] of this.progressNames) {
      const { unkeyed } = states.get(node)!;
      if (unkeyed) Object.assign(unkeyed, snapshot.progress[name]);
    }
    return entries;
  }
}

function saveTable(table: SavedState, blocks: BlockSink): StoredTable {
  const { name, retention } = table.schema;
  const { offset } = blocks;
  const entries = table.save((block) => blocks.write(block));
  return {
    name,
    hasTouched: Boolean(retention),
    parts: storedParts(table.schema).map((part) => ({ name: part.name, metric: part.metric })),
    entries,
    offset,
    length: blocks.offset - offset,
  };
}

function loadTable(
  table: SavedState,
  stored: StoredTable,
  snapshot: Snapshot,
  formerPlaceOf: (metric: number) => number | undefined,
): void {
  const sources = storedParts(table.schema).map(({ name, metric }) => {
    const oldMetric = metric === undefined ? undefined : (formerPlaceOf(metric) ?? -1);
    return stored.parts.findIndex((part) => part.name === name && part.metric === oldMetric);
  });
  table.load(blocksOf(snapshot, stored), {
    hasTouched: stored.hasTouched,
    partCount: stored.parts.length,
    sources,
  });
}
