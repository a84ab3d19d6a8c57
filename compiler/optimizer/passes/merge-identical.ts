// Nodes that do the same to the same inputs become one, whatever they call their columns.
import { type Plan, transformPlan } from "../../../plan/graph.js";
import { printJson } from "../../../plan/json.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { writeNode } from "../../../plan/plan-json.js";
import { rowOf } from "../../../plan/types.js";
import { joinOrigins } from "../origins.js";

export function mergeIdentical(plan: Plan): Plan {
  const classes = new Map<string, { readonly number: number; readonly members: PlanNode[] }>();
  const classOf = new Map<PlanNode, { readonly number: number; readonly members: PlanNode[] }>();
  for (const node of plan.nodes) {
    const outputType = rowOf(node.outputType.fields.map(({ type }) => ({ name: "", type })));
    const key = `${node.inputs.map((input) => classOf.get(input)!.number)} ${printJson(writeNode({ ...node, outputType }))}`;
    const found = classes.get(key) ?? { number: classes.size, members: [] };
    found.members.push(node);
    classes.set(key, found);
    classOf.set(node, found);
  }
  const merged = new Map<number, PlanNode>();
  return transformPlan(plan, (node, original) => {
    const { number, members } = classOf.get(original)!;
    if (!merged.has(number)) merged.set(number, { ...node, origin: joinOrigins(...members) });
    return merged.get(number)!;
  });
}
