// Flink has several ways to write some steps, and splits others for a cluster's sake.
// Running a plan, and judging its state, start by bringing each step to one form.
import { damaged } from "./codec.js";
import { fuseHeader } from "./csv-header.js";
import { concerning } from "./diagnostics.js";
import { consumersOf, type Plan, transformPlan } from "./graph.js";
import type { NodeType, PlanNode } from "./nodes/index.js";
import { windowingOf } from "./nodes/windows.js";
import { isPartialPhase, joinPhases } from "./phases.js";
import { repairPlan } from "./repairs.js";

/** Nodes that differ from another in name only. */
const ALIASES = {
  "batch-exec-table-source-scan_1": "stream-exec-table-source-scan_1",
  "batch-exec-values_1": "stream-exec-values_1",
  "batch-exec-calc_1": "stream-exec-calc_1",
  "batch-exec-exchange_1": "stream-exec-exchange_1",
  "batch-exec-union_1": "stream-exec-union_1",
  "batch-exec-expand_1": "stream-exec-expand_1",
  "batch-exec-correlate_1": "stream-exec-correlate_1",
  "batch-exec-window-table-function_1": "stream-exec-window-table-function_1",
  "batch-exec-lookup-join_1": "stream-exec-lookup-join_1",
  "batch-exec-match_1": "stream-exec-match_1",
  "stream-exec-limit_1": "stream-exec-rank_1",
  "stream-exec-sort-limit_1": "stream-exec-rank_1",
} as const satisfies Partial<Record<NodeType, NodeType>>;

/** The types of node that a normalised plan can have. */
export type NormalType = Exclude<
  NodeType,
  | keyof typeof ALIASES
  | `stream-exec-${"local" | "global" | "incremental" | "group-window"}-${string}`
  | "batch-exec-sink_1"
>;

/** A joined node keeps the id and options of the one that holds the state. */
export function normalize(plan: Plan): Plan {
  const consumers = consumersOf(plan.nodes);
  const joined = transformPlan(plan, (node, original) =>
    concerning(`node ${node.id} (${node.type})`, () =>
      normalForm(node, consumers.get(original.inputs[0]!)?.length === 1),
    ),
  );
  const stray = joined.nodes.find(isPartialPhase);
  return stray ? damaged(`node ${stray.id} (${stray.type}) feeds no global aggregate.`) : repairPlan(joined);
}

function normalForm(node: PlanNode, isOnlyConsumer: boolean): PlanNode {
  if (node.type in ALIASES)
    return normalForm(
      { ...node, type: ALIASES[node.type as keyof typeof ALIASES] } as PlanNode,
      isOnlyConsumer,
    );
  switch (node.type) {
    case "stream-exec-calc_1": {
      const [input] = node.inputs;
      const isOverScan = isOnlyConsumer && input?.type === "stream-exec-table-source-scan_1";
      return (isOverScan && fuseHeader(input, node)) || node;
    }
    case "stream-exec-group-window-aggregate_1": {
      const { window, ...rest } = node;
      return {
        ...rest,
        type: "stream-exec-window-aggregate_1",
        windowing: windowingOf(window, node.grouping),
      };
    }
    case "batch-exec-sink_1":
      return {
        ...node,
        type: "stream-exec-sink_1",
        inputChangelogMode: ["INSERT"],
        inputUpsertKey: undefined,
        requireUpsertMaterialize: false,
        conflictStrategy: undefined,
        state: [],
      };
    default:
      return joinPhases(node);
  }
}
