// Traces where the rows that are taken back come from. A step can take back only what it was given, so all that lies
// between such a source and the step's state must stay as it is.
import { connectorName, isKafka } from "../connectors/index.js";
import type { Plan } from "../graph.js";
import type { PlanNode } from "../nodes/index.js";
import type { CatalogTable } from "../tables.js";
import { isTimeAttribute } from "../types.js";
import { userCallsIn } from "../user-functions.js";
import { shortHash } from "./hash.js";
import { type Lineage, sortedSet } from "./lineage.js";

/** The way by which updates reach a node. */
export interface Feed {
  /** The nearest nodes whose state says what will be taken back. */
  readonly origins: readonly PlanNode[];
  /** What drops or multiplies rows on the way. */
  readonly path: string;
  /** The user functions that have a part in that. */
  readonly calls: readonly string[];
}

/** It does not read the table's options strictly, since they may be for a connector that only a cluster has. */
function tableUpdates(table: CatalogTable): boolean {
  const formats = ["format", ...(isKafka(table) ? ["value.format"] : [])].map(
    (key) => table.options.get(key) ?? "",
  );
  const isLog = formats.some((format) => /^(debezium|canal|maxwell|ogg)-/.test(format));
  return isLog || /^upsert-|-cdc$/.test(connectorName(table)) || table.options.get("updates") === "true";
}

function makesUpdates(node: PlanNode, isFedUpdates: boolean): boolean {
  switch (node.type) {
    case "stream-exec-table-source-scan_1":
      return tableUpdates(node.scanTableSource.table);
    case "stream-exec-group-aggregate_1":
    case "stream-exec-changelog-normalize_1":
      return true;
    case "stream-exec-rank_1":
      return isFedUpdates || node.orderBy.length > 0;
    case "stream-exec-deduplicate_1":
      return node.keepLastRow || (node.isRowtime && !node.outputInsertOnly);
    case "stream-exec-join_1":
      return isFedUpdates || !/^(INNER|SEMI)$/.test(node.joinSpec.joinType);
    case "stream-exec-over-aggregate_1":
      return isFedUpdates || !ordersByTime(node);
    default:
      return false;
  }
}

function ordersByTime({ overSpec, inputs }: PlanNode & { type: "stream-exec-over-aggregate_1" }): boolean {
  const { fields } = inputs[0]!.outputType;
  return overSpec.groups.every(({ orderBy }) =>
    orderBy.some(({ index }) => isTimeAttribute(fields[index]!.type)),
  );
}

/** The inputs whose updates go through a node. */
function passingInputs(node: PlanNode): readonly PlanNode[] {
  if (node.type === "stream-exec-temporal-join_1") return node.inputs.slice(0, 1);
  return /-window-(aggregate|rank|deduplicate|join)_/.test(node.type) ? [] : node.inputs;
}

/** Takes a normalised plan, and gives a feed for each node whose output updates. */
export function traceUpdates({ nodes }: Plan, lineages: ReadonlyMap<PlanNode, Lineage>): Map<PlanNode, Feed> {
  const feeds = new Map<PlanNode, Feed>();
  for (const node of nodes) {
    const fed = passingInputs(node).flatMap((input) => feeds.get(input) ?? []);
    if (makesUpdates(node, fed.length > 0)) feeds.set(node, { origins: [node], path: "", calls: [] });
    else if (fed.length > 0) feeds.set(node, through(node, fed, lineages));
  }
  return feeds;
}

function through(node: PlanNode, fed: readonly Feed[], lineages: ReadonlyMap<PlanNode, Lineage>): Feed {
  const { rows, conditions = [] } = lineages.get(node)!;
  const isCalc = /-calc_/.test(node.type);
  const isUnion = node.type === "stream-exec-union_1";
  const reshapes = !isCalc && !isUnion && rows !== lineages.get(node.inputs[0]!)!.rows;
  const before = isUnion
    ? `UNION ${shortHash(fed.map(({ origins, path }) => `${origins.map((own) => lineages.get(own)!.rows)} ${path}`).sort(), 16)}`
    : fed[0]!.path;
  // Neither the order of filters nor their cut into nodes leaves a mark.
  const steps = [...before.split("\n"), ...conditions.map(({ text }) => text), ...(reshapes ? [rows] : [])];
  const own = isCalc
    ? conditions.flatMap(({ calls = [] }) => calls)
    : userCallsIn(node).map(({ name }) => name);
  return {
    origins: fed.flatMap(({ origins }) => origins),
    path: sortedSet(steps.filter(Boolean)).join("\n"),
    calls: sortedSet([...fed.flatMap(({ calls }) => calls), ...own]),
  };
}
