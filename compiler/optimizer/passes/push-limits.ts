// A generator with no end stops at a limit that takes its first rows, so that the job ends.

import { connectorName } from "../../../plan/connectors/index.js";
import { consumersOf, type Plan, transformPlan } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { isEndless } from "../../../plan/state/growth.js";

export function pushLimits(plan: Plan): Plan {
  const consumers = consumersOf(plan.nodes);
  const limits = new Map<PlanNode, number>();
  for (const node of plan.nodes) {
    if (node.type !== "stream-exec-rank_1" || node.rankRange.type !== "Constant") continue;
    if (node.partition.length + node.orderBy.length > 0) continue;
    let input = node.inputs[0]!;
    const isOwn = (): boolean => consumers.get(input)!.length === 1;
    while (isOwn() && input.type === "stream-exec-calc_1" && !input.condition) input = input.inputs[0]!;
    if (isOwn()) limits.set(input, node.rankRange.end);
  }
  return transformPlan(plan, (node, original) => {
    const limit = limits.get(original);
    if (limit === undefined || node.type !== "stream-exec-table-source-scan_1") return node;
    const { table, abilities } = node.scanTableSource;
    if (connectorName(table) !== "datagen" || !isEndless([node])) return node;
    return {
      ...node,
      scanTableSource: { table, abilities: [...abilities, { type: "LimitPushDown", limit }] },
    };
  });
}
