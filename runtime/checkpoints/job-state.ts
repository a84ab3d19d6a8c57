// Moves the state of a whole job into a snapshot and back.

import type { JsonObject } from "type-fest";
import { inputColumns, isSink } from "../../plan/graph.js";
import { shortHash } from "../../plan/hash.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { type JobOptions, zoneName } from "../../plan/options/registry.js";
import { describeState, type StateDescription, valuesHash } from "../../plan/state/description.js";
import { functionVersions } from "../../plan/state/function-versions.js";
import { sortedSet, traceLineage } from "../../plan/state/lineage.js";
import { retentionOfResults } from "../../plan/state/remembered.js";
import { resultsName } from "../../plan/state/updates.js";
import { inWordsOf, judgeState, type Verdict } from "../../plan/state/verdicts.js";
import { JOB_ZONE, ZONE } from "../../plan/zones.js";
import type { RunnableJob } from "../dataflow/runnable-job.js";
import type { OperatorState } from "../state/backend.js";
import type { Snapshot, SnapshotContent, StoredOperator } from "./snapshot-format.js";
import type { BlockSink } from "./state-writer.js";
import { rowRearranger } from "./stored-columns.js";
import { loadTable, saveTable } from "./stored-tables.js";

type States = ReadonlyMap<PlanNode, OperatorState>;

/** The zone of the nodes that name none. A job keeps the one that it began with, which under format 1 was the machine's. */
export function zoneFor(options: JobOptions, snapshot: Snapshot | undefined): string {
  const name = snapshot && !options.given.has(ZONE) ? (snapshot.zone ?? JOB_ZONE) : zoneName(options);
  return name === JOB_ZONE ? new Intl.DateTimeFormat().resolvedOptions().timeZone : name;
}

export class JobState {
  readonly descriptions: ReadonlyMap<PlanNode, StateDescription>;
  /** Names for the nodes whose state is only progress, and then those that they have had. */
  private readonly progressNames = new Map<PlanNode, string[]>();
  /** The state names of the nodes that remember their results. */
  private readonly resultsNames = new Map<PlanNode, string>();
  private readonly outputs: object[] = [];
  /** The columns of each operator that its restored rows lack. */
  private readonly blank = new Map<PlanNode, string[]>();

  /** Takes the zone of those of the job's nodes that name none. */
  private readonly manifest: RunnableJob["manifest"];

  constructor({ plan, manifest, options }: RunnableJob, zone: string) {
    this.manifest = manifest;
    const inZone = (state: StateDescription): StateDescription => ({
      ...state,
      zones: sortedSet(state.zones!.map((own) => (own === JOB_ZONE ? zone : own))),
    });
    this.descriptions = new Map(
      [...describeState(plan, functionVersions(manifest, options))].map(([node, state]) => [
        node,
        inZone(state),
      ]),
    );
    const counts = new Map<string, number>();
    const numbered = (name: string): string =>
      `${name} ${counts.set(name, (counts.get(name) ?? 0) + 1).get(name)}`;
    const lineages = traceLineage(plan);
    for (const node of retentionOfResults(plan).keys())
      this.resultsNames.set(node, numbered(resultsName(node, lineages)));
    for (const [node, { rows, columns, filters }] of lineages) {
      if (node.type === "stream-exec-sink_1")
        this.outputs.push([node.dynamicTableSink.table.path, rows, columns, filters]);
      const time = "rowtimeFieldIndex" in node ? columns[node.rowtimeFieldIndex]!.text : "";
      const name = numbered(`${node.type} ${rows} ${time}`);
      // Format 1 knows a list of values by its place alone.
      const byRows = node.type === "stream-exec-values_1" ? [numbered(valuesHash(node))] : [];
      if (!this.descriptions.has(node)) this.progressNames.set(node, [...byRows, name]);
    }
  }

  capture(states: States, blocks: BlockSink): Pick<SnapshotContent, "operators" | "progress" | "results"> {
    const operators = [...this.descriptions].map(([node, state]) => {
      const { unkeyed, tables } = states.get(node)!;
      return {
        state: { ...state, blank: this.blank.get(node) },
        record: unkeyed,
        tables: tables.map((table) => saveTable(table, blocks)),
      };
    });
    const progress: Record<string, JsonObject> = {};
    for (const [node, [name]] of this.progressNames) {
      const { unkeyed } = states.get(node)!;
      if (unkeyed) progress[name!] = unkeyed;
    }
    const results = [...this.resultsNames].map(([node, name]) => ({
      ...saveTable(states.get(node)!.tables[0]!, blocks),
      name,
    }));
    return { operators, progress, results };
  }

  judge(snapshot: Snapshot): Verdict[] {
    const stored = snapshot.operators.map(({ state }) => state);
    return inWordsOf(this.manifest, judgeState(stored, [...this.descriptions.values()]));
  }

  /** Equal for two jobs whose state and sinks mean the same. */
  get signature(): string {
    const states = [...this.descriptions.values()].map(
      ({ path: _path, names: _names, offered: _offered, ...meaning }) => meaning,
    );
    return shortHash([...states, ...this.outputs].map((part) => JSON.stringify(part)).sort(), 16);
  }

  /** The unkeyed state that a snapshot has for a node. */
  recordIn(snapshot: Snapshot, node: PlanNode): JsonObject | undefined {
    const own = this.descriptions.get(node);
    if (!own)
      return this.progressNames
        .get(node)!
        .map((name) => snapshot.progress[name])
        .find(Boolean);
    return this.storedIn(snapshot, node)?.record;
  }

  storedIn(snapshot: Snapshot, node: PlanNode): StoredOperator | undefined {
    const own = this.descriptions.get(node)!;
    const { verdict, before } = this.judge(snapshot).find(({ after }) => after === own)!;
    // What a source has read is known, even if what it feeds has changed.
    return verdict === "incompatible" && before?.connector !== own.connector
      ? undefined
      : snapshot.operators.find(({ state }) => state === before);
  }

  /** Loads what the verdicts keep, whole or in part, and gives the number of entries. */
  async restore(snapshot: Snapshot, states: States, withEntries: boolean): Promise<number> {
    const verdicts = this.judge(snapshot);
    let entries = 0;
    for (const [node, description] of this.descriptions) {
      const { verdict, before, metrics, columns } = verdicts.find(({ after }) => after === description)!;
      if (verdict !== "kept" && verdict !== "partial") continue;
      const stored = snapshot.operators.find(({ state }) => state === before)!;
      const { unkeyed, tables } = states.get(node)!;
      if (unkeyed) Object.assign(unkeyed, structuredClone(stored.record));
      const isBlank = (source: number | undefined): boolean =>
        source === undefined || (before!.blank?.includes(before!.columns[source]!.text) ?? false);
      if (columns)
        this.blank.set(
          node,
          description.columns.flatMap(({ text }, index) => (isBlank(columns[index]) ? text : [])),
        );
      const rearranger = columns && rowRearranger(columns, before!.columns.length, inputColumns(node));
      for (const table of withEntries || isSink(node) ? tables : []) {
        const source = stored.tables.find(({ name }) => name === table.schema.name);
        if (!source && table.schema.mayBeAbsent) continue;
        // The calls of an OVER are a part of its operation, so they cannot have moved.
        await loadTable(table, source!, snapshot, rearranger, (metric) =>
          description.operation === undefined ? metrics[metric] : metric,
        );
        entries += source!.entries;
      }
    }
    for (const [node, name] of withEntries ? this.resultsNames : []) {
      const stored = snapshot.results?.find((own) => own.name === name);
      if (stored) await loadTable(states.get(node)!.tables[0]!, stored, snapshot, undefined, () => undefined);
    }
    for (const node of this.progressNames.keys())
      Object.assign(states.get(node)!.unkeyed ?? {}, this.recordIn(snapshot, node));
    return entries;
  }
}
