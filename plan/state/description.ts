// What each operator's state means. `check` compares these, and every checkpoint stores them for the restore.

import type { BuiltJob } from "../built-job.js";
import { traitsOf } from "../connectors/index.js";
import { printExpression } from "../expression-text.js";
import { columnsOf, consumersOf, type Plan } from "../graph.js";
import { shortHash } from "../hash.js";
import { userCallsIn } from "../node-expressions.js";
import { type AggregateNode, callRetracts, groupingOf, takesRetractions } from "../nodes/aggregates.js";
import type { NodeOf, PlanNode, ScanNode, SinkNode } from "../nodes/index.js";
import { printWindow } from "../nodes/windows.js";
import { normalize } from "../normalize.js";
import { operationOf } from "../operation-text.js";
import { readJobOptions } from "../options/registry.js";
import { givenName, tableStateName } from "../state-names.js";
import { type CatalogTable, columnIndices, tableName } from "../tables.js";
import { printType } from "../type-text.js";
import { BY_DEFAULT, JOB_ZONE } from "../zones.js";
import { columnNames } from "./column-names.js";
import { type FunctionVersions, functionVersions } from "./function-versions.js";
import {
  type Lineage,
  type Meaning,
  metricMeaning,
  sortedSet,
  traceLineage,
  windowTime,
  windowZone,
} from "./lineage.js";
import { type StateKind, stateKindOf } from "./node-state.js";
import { readColumns } from "./read-columns.js";
import { type Feed, traceUpdates } from "./updates.js";

export interface Metric extends Meaning {
  /** All that decides how it is stored. */
  readonly layout: string;
}

/** A `Feed`, with the names of its origins. */
export interface FeedDescription extends Omit<Feed, "origins"> {
  readonly origins: readonly string[];
}

/** A sink that an operator's updates reach. */
export interface Outlet extends Omit<Feed, "origins"> {
  readonly sink: string;
  /** The columns by which it finds the row that is taken back. */
  readonly identity: readonly {
    readonly name: string;
    readonly text: string;
    readonly calls: readonly string[];
  }[];
}

/** Checkpoints hold this as JSON, so a member may be added, and none may change. */
export interface StateDescription {
  readonly name: string;
  /** Whether the user chose the name with `.id()`, and so declares that the state stays the same. */
  readonly pinned: boolean;
  readonly kind: StateKind;
  /** What an input row stands for. */
  readonly rows: string;
  readonly keys: readonly Meaning[];
  readonly window?: string | undefined;
  /** The time zones that what it holds depends on. Format 1 does not say. */
  readonly zones?: readonly string[] | undefined;
  /** For an operator that keeps rows: what it does with them. */
  readonly operation?: string | undefined;
  /** The input that a batch join holds. What it has read of the other is gone. */
  readonly heldSide?: "left" | "right" | undefined;
  /** Other columns that shape the state: a window's time, or those of the rows that it keeps. */
  readonly columns: readonly Meaning[];
  /** Whether it takes retractions, which need more state. */
  readonly retracts: boolean;
  readonly metrics: readonly Metric[];
  readonly filters: readonly string[];
  readonly offered: readonly string[];
  /** The tables that it feeds. */
  readonly sinks: readonly string[];
  /** Where a source reads, or a sink writes. */
  readonly path?: string | undefined;
  /** Set for a service or a stream, whose positions and commits are of its own kind. */
  readonly connector?: string | undefined;
  /** For each input, how its updates come, or null if it has none. Format 1 has none of the members from here on. */
  readonly feeds?: readonly (FeedDescription | null)[] | undefined;
  readonly outlets?: readonly Outlet[] | undefined;
  readonly functions?: FunctionVersions | undefined;
  /** The user functions that its operation calls. */
  readonly calls?: readonly string[] | undefined;
  /** A hash of each list of `values()` that its rows come from. */
  readonly values?: readonly string[] | undefined;
  /** For an operator that keeps all its input's columns: the positions of those that nothing reads. */
  readonly unread?: readonly number[] | undefined;
  /** What the job calls its keys, metrics and columns, by their texts. */
  readonly names?: Readonly<Record<string, string | undefined>> | undefined;
  /** For a join: how many of the columns come from its left input. */
  readonly leftWidth?: number | undefined;
  /** The columns that an edit added, which older rows lack. */
  readonly blank?: readonly string[] | undefined;
}

type Specifics = Partial<Omit<StateDescription, "kind">>;

/** Takes a normalised plan, and gives its stateful nodes in order. */
export function describeState(plan: Plan, functions: FunctionVersions = {}): Map<PlanNode, StateDescription> {
  const lineages = traceLineage(plan);
  const sinks = sinksFed(plan);
  const descriptions = new Map<PlanNode, StateDescription>();
  for (const node of plan.nodes) {
    const lineage = lineages.get(node.inputs[0] ?? node)!;
    const kind = stateKindOf(node);
    if (kind === null) continue;
    const specifics = specificsOf(node, lineage) ?? rowSpecifics(node, lineages);
    const unnamed: StateDescription = {
      name: "",
      pinned: false,
      rows: lineage.rows,
      keys: [],
      columns: [],
      retracts: false,
      metrics: [],
      filters: lineage.filters,
      offered: lineage.offered,
      sinks: sinks.get(node)!,
      kind,
      ...specifics,
    };
    const held = [...unnamed.keys, ...unnamed.columns, ...unnamed.metrics];
    const zones = sortedSet([
      ...held.flatMap((part) => part.zones ?? []),
      ...[windowZone(node) ?? []].flat(),
    ]);
    const given = givenName(node);
    const pinned = given !== undefined && given !== defaultName(node, unnamed);
    descriptions.set(node, { ...unnamed, name: given ?? String(node.id), pinned, zones });
  }
  const feeds = traceUpdates(plan, lineages);
  const read = readColumns(plan);
  const values = valuesOf(plan);
  const named = ({ origins, ...feed }: Feed): FeedDescription => ({
    ...feed,
    origins: origins.map((node) => descriptions.get(node)!.name),
  });
  const outlets = plan.nodes.flatMap((node) => {
    const feed = node.type === "stream-exec-sink_1" && feeds.get(node.inputs[0]!);
    return feed ? { origins: feed.origins, outlet: outletOf(node, feed, lineages.get(node)!) } : [];
  });
  const consumers = consumersOf(plan.nodes);
  const namesIn = (
    node: PlanNode,
    { keys, columns, metrics }: StateDescription,
  ): StateDescription["names"] => {
    const names = columnNames(node, lineages, consumers);
    const results = lineages.get(node)!.columns.slice(keys.length);
    return Object.fromEntries([
      ...[...keys, ...columns].map(({ text }) => [text, names.get(text)]),
      ...metrics.map(({ text }, index) => [text, names.get(results[index]!.text)]),
    ]);
  };
  const withBearings = (node: PlanNode, state: StateDescription): StateDescription => ({
    ...state,
    feeds: node.inputs.map((input) => (feeds.has(input) ? named(feeds.get(input)!) : null)),
    outlets: outlets.flatMap(({ origins, outlet }) => (origins.includes(node) ? outlet : [])),
    functions,
    names: namesIn(node, state),
    leftWidth: node.inputs.length === 2 ? columnsOf(node.inputs[0]!).length : undefined,
    calls: "aggCalls" in node ? [] : sortedSet(userCallsIn(node).map(({ name }) => name)),
    values: values.get(node),
    ...(/^(deduplicate|rank|over)$/.test(state.kind) && {
      unread: [...state.columns.keys()].filter((index) => !read.get(node)!.has(index)),
    }),
  });
  // What a sink has yet to commit is the same whatever feeds it.
  return new Map(
    [...descriptions].map(([node, state]) => [
      node,
      state.kind === "sink" ? state : withBearings(node, state),
    ]),
  );
}

export function stateOf({
  plan,
  manifest,
  config,
}: Pick<BuiltJob, "plan" | "manifest" | "config">): StateDescription[] {
  return [...describeState(normalize(plan), functionVersions(manifest, readJobOptions(config))).values()];
}

function outletOf(
  { dynamicTableSink: { table } }: SinkNode,
  { path, calls }: Feed,
  { columns }: Lineage,
): Outlet {
  const identity = table.columns.flatMap(({ name }, index) => {
    const { text, calls: own = [] } = columns[index]!;
    return table.primaryKey.length === 0 || table.primaryKey.includes(name) ? { name, text, calls: own } : [];
  });
  return { sink: tableName(table), path, calls, identity };
}

export function valuesHash({ tuples }: NodeOf<"stream-exec-values_1">): string {
  return shortHash(
    tuples.map((tuple) => tuple.map((value) => printExpression(value, String))),
    16,
  );
}

function valuesOf({ nodes }: Plan): Map<PlanNode, string[]> {
  const found = new Map<PlanNode, string[]>();
  for (const node of nodes) {
    const own = node.type === "stream-exec-values_1" ? [valuesHash(node)] : [];
    found.set(node, sortedSet([...own, ...node.inputs.flatMap((input) => found.get(input)!)]));
  }
  return found;
}

function specificsOf(node: PlanNode, lineage: Lineage): Specifics | undefined {
  switch (node.type) {
    case "stream-exec-table-source-scan_1":
      return sourceSpecifics(node);
    case "stream-exec-sink_1":
      return sinkSpecifics(node, lineage);
    case "stream-exec-group-aggregate_1":
    case "stream-exec-window-aggregate_1":
    case "batch-exec-hash-aggregate_1":
    case "batch-exec-sort-aggregate_1":
      return aggregateSpecifics(node, lineage);
    default:
      return undefined;
  }
}

function pathOf({ options, writtenOptions = options }: CatalogTable): string | undefined {
  return writtenOptions.get("path");
}

function connectorIn(table: CatalogTable): Pick<StateDescription, "connector"> {
  const { stateLabel } = traitsOf(table);
  return stateLabel === undefined ? {} : { connector: stateLabel };
}

function sourceSpecifics({ scanTableSource: { table } }: ScanNode): Specifics {
  return { path: pathOf(table), ...connectorIn(table) };
}

function sinkSpecifics(node: SinkNode, { columns }: Lineage): Specifics {
  const { table } = node.dynamicTableSink;
  if (stateKindOf(node) === "upsert") {
    const keys = columnIndices(table, table.primaryKey).map((index) => columns[index]!);
    const behavior = node.conflictStrategy?.behavior ?? "DEDUPLICATE";
    return { keys, columns, ...(behavior !== "DEDUPLICATE" && { operation: `ON CONFLICT DO ${behavior}` }) };
  }
  // What a sink has yet to commit is the same state whatever feeds it.
  return { rows: tableName(table), filters: [], path: pathOf(table), ...connectorIn(table) };
}

function aggregateSpecifics(node: AggregateNode, { columns }: Lineage): Specifics {
  const metrics = node.aggCalls.map((call, index) => {
    const types = call.argList.map((argument) => columns[argument]!.type).join(", ");
    const modes = `${call.distinct ? " DISTINCT" : ""}${callRetracts(node, index) ? " RETRACT" : ""}`;
    // COUNT keeps a number whatever it counts.
    const stored = call.function === "COUNT" && !call.distinct ? "" : types;
    const own = call.user?.state ? ` KEEPING ${printType(call.user.state)}` : "";
    return { ...metricMeaning(call, columns), layout: `${call.function}${modes}(${stored})${own}` };
  });
  const common = {
    keys: groupingOf(node).map((index) => columns[index]!),
    metrics,
    retracts: takesRetractions(node),
  };
  if (node.type === "stream-exec-group-aggregate_1") return common;
  // A batch aggregate may put input rows aside, so it cannot take another metric.
  if (node.type !== "stream-exec-window-aggregate_1") return { ...common, columns };
  const time = windowTime(node, columns);
  // Windows on instants follow the wall clock, so another zone is another window.
  const zone = windowZone(node) ?? JOB_ZONE;
  const place = zone === JOB_ZONE || zone.endsWith(BY_DEFAULT) ? "" : ` in ${zone}`;
  return {
    ...common,
    window: printWindow(node.windowing.window) + place,
    columns: time ? [time] : [],
  };
}

function rowSpecifics(node: PlanNode, lineages: ReadonlyMap<PlanNode, Lineage>): Specifics {
  const inputs = node.inputs.map((input) => lineages.get(input)!);
  const columns = inputs.flatMap((input) => input.columns);
  const { keys, parts } = operationOf(node, (index) => columns[index]!.text)!;
  const { filters, offered } = lineages.get(node)!;
  return {
    rows: inputs.map((input) => input.rows).join(", "),
    keys: keys.map((index) => columns[index]!),
    operation: parts.join(", "),
    ...("leftIsBuild" in node && { heldSide: node.leftIsBuild ? "left" : "right" }),
    columns,
    filters,
    offered,
  };
}

function sinksFed(plan: Plan): Map<PlanNode, string[]> {
  const consumers = consumersOf(plan.nodes);
  const fed = new Map<PlanNode, string[]>();
  for (const node of plan.nodes.toReversed()) {
    const own = node.type === "stream-exec-sink_1" ? [tableName(node.dynamicTableSink.table)] : [];
    fed.set(node, sortedSet([...own, ...consumers.get(node)!.flatMap((consumer) => fed.get(consumer)!)]));
  }
  return fed;
}

/** The name of a state that has no `.id()`. Released plans carry these, so the rule is frozen. */
export function defaultName(node: PlanNode, state: StateDescription): string {
  if (node.type === "stream-exec-table-source-scan_1") return tableStateName(node.scanTableSource.table);
  if (node.type === "stream-exec-sink_1") return tableStateName(node.dynamicTableSink.table, "sink-");
  const texts = [state.keys, state.columns, state.metrics].map((parts) => parts.map((part) => part.text));
  return `${state.kind}-${shortHash([state.rows, state.window ?? state.operation ?? "", ...texts], 10)}`;
}

/** Differs for two states that Flink stores differently. It is a part of the uid, so it is frozen too. */
export function layoutHash(state: StateDescription): string | undefined {
  if (state.kind === "source" || state.kind === "sink") return undefined;
  const types = [state.keys, state.columns].map((parts) => parts.map((part) => part.type));
  const metrics = state.metrics.map((metric) => metric.layout);
  return shortHash([state.kind, state.window ?? state.operation ?? "", state.retracts, ...types, metrics], 6);
}
