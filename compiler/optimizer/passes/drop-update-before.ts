// Where a step wants only the new row of each update, its input is told to leave the old one out.
import { consumersOf, type Plan, transformPlan } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";

export function pushUpdateDrops(plan: Plan): Plan {
  const consumers = consumersOf(plan.nodes);
  const producerOf = (node: PlanNode): PlanNode | undefined => {
    if (consumers.get(node)!.length > 1) return undefined;
    if (node.type === "stream-exec-calc_1") return producerOf(node.inputs[0]!);
    return "generateUpdateBefore" in node ? node : undefined;
  };
  const drops = plan.nodes.filter(({ type }) => type === "stream-exec-drop-update-before_1");
  const producers = new Map(drops.map((drop) => [drop, producerOf(drop.inputs[0]!)]));
  const told = new Set(producers.values());
  return transformPlan(plan, (node, original) => {
    if (producers.get(original)) return node.inputs[0]!;
    return told.has(original) ? ({ ...node, generateUpdateBefore: false } as PlanNode) : node;
  });
}
