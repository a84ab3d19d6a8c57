// Traces where the rows that are taken back come from. A step can take back only what it was given, so all that lies
// between such a source and the step's state must stay as it is.
import type { Plan } from "../graph.js";
import { shortHash } from "../hash.js";
import { userCallsIn } from "../node-expressions.js";
import type { PlanNode } from "../nodes/index.js";
import { type Lineage, sortedSet } from "./lineage.js";
import { retentionOfResults } from "./remembered.js";
import { makesUpdates, passingInputs } from "./update-origins.js";

/** The way by which updates reach a node. */
export interface Feed {
  /** The nearest nodes whose state says what will be taken back. */
  readonly origins: readonly PlanNode[];
  /** What drops or multiplies rows on the way. */
  readonly path: string;
  /** The user functions that are called in those steps. */
  readonly calls: readonly string[];
}

/** Takes a normalised plan, and gives a feed for each node whose output updates. */
export function traceUpdates(plan: Plan, lineages: ReadonlyMap<PlanNode, Lineage>): Map<PlanNode, Feed> {
  const feeds = new Map<PlanNode, Feed>();
  for (const node of plan.nodes) {
    const fed = passingInputs(node).flatMap((input) => feeds.get(input) ?? []);
    if (makesUpdates(node, fed.length > 0)) feeds.set(node, { origins: [node], path: "", calls: [] });
    else if (fed.length > 0)
      feeds.set(node, through(node, fed, lineages, retentionOfResults(plan).has(node)));
  }
  return feeds;
}

/** The name under which a step's remembered results are stored. Any change to what it takes or gives is another name. */
export function resultsName(node: PlanNode, lineages: ReadonlyMap<PlanNode, Lineage>): string {
  const [input, own] = [lineages.get(node.inputs[0]!)!, lineages.get(node)!];
  const parts = [input.columns, own.columns, own.conditions ?? []].map((meanings) =>
    meanings.map(({ text, type }) => `${text} ${type}`),
  );
  return `RESULTS ${shortHash([own.rows, input.filters, ...parts], 16)}`;
}

function through(
  node: PlanNode,
  fed: readonly Feed[],
  lineages: ReadonlyMap<PlanNode, Lineage>,
  remembers: boolean,
): Feed {
  const { rows, conditions = [] } = lineages.get(node)!;
  const isCalc = /-calc_/.test(node.type);
  const isUnion = node.type === "stream-exec-union_1";
  const reshapes = !isCalc && !isUnion && rows !== lineages.get(node.inputs[0]!)!.rows;
  const before = isUnion
    ? `UNION ${shortHash(fed.map(({ origins, path }) => `${origins.map((own) => lineages.get(own)!.rows)} ${path}`).sort(), 16)}`
    : fed[0]!.path;
  // Neither the order of filters nor their cut into nodes leaves a mark.
  const steps = [...before.split("\n"), ...conditions.map(({ text }) => text), ...(reshapes ? [rows] : [])];
  if (remembers) steps.push(resultsName(node, lineages));
  const own = isCalc
    ? conditions.flatMap(({ calls = [] }) => calls)
    : userCallsIn(node).map(({ name }) => name);
  return {
    origins: fed.flatMap(({ origins }) => origins),
    path: sortedSet(steps.filter(Boolean)).join("\n"),
    calls: sortedSet([...fed.flatMap(({ calls }) => calls), ...own]),
  };
}
