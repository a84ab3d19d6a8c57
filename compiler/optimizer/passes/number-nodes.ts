// Gives each node an id that comes from its neighbourhood, so that a small edit is a small diff of the plan.
import { consumersOf, isSink, type Plan, transformPlan } from "../../../plan/graph.js";
import { shortHash } from "../../../plan/hash.js";
import { describeNode } from "../../../plan/node-text.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { givenName } from "../../../plan/state-names.js";
import { tableName } from "../../../plan/tables.js";

const FIRST_ID = 100_000;
const ID_COUNT = 900_000;

function ownName(node: PlanNode): string | undefined {
  return isSink(node) ? `into ${tableName(node.dynamicTableSink.table)}` : givenName(node);
}

/** Each node's nearest name in one direction. Of several, the least. */
function anchors(
  nodes: readonly PlanNode[],
  neighboursOf: (node: PlanNode) => readonly PlanNode[],
): Map<PlanNode, string> {
  const found = new Map<PlanNode, string>();
  for (const node of nodes)
    found.set(
      node,
      ownName(node) ??
        neighboursOf(node)
          .map((next) => found.get(next)!)
          .sort()[0]!,
    );
  return found;
}

export function numberNodes(plan: Plan): Plan {
  const consumers = consumersOf(plan.nodes);
  const before = anchors(plan.nodes, (node) => node.inputs);
  const after = anchors(plan.nodes.toReversed(), (node) => consumers.get(node)!);
  const adoptedId = (node: PlanNode): number | undefined =>
    /^\d+$/.test(givenName(node) ?? "") ? Number(givenName(node)) : undefined;
  const used = new Set(plan.nodes.map(adoptedId));
  const freeId = (node: PlanNode): number => {
    // A table's own nodes are the same whoever reads it.
    const belongsToSource = node.type.includes("-assigner_") || node.configuration.size > 0;
    const place = [node.type, before.get(node), belongsToSource ? "" : after.get(node)];
    for (let attempt = 0; ; attempt++) {
      const id = FIRST_ID + (Number.parseInt(shortHash([place, attempt], 8), 16) % ID_COUNT);
      if (!used.has(id)) return id;
    }
  };
  return transformPlan(plan, (node, original) => {
    const id = adoptedId(original) ?? freeId(original);
    used.add(id);
    return { ...node, id, description: describeNode(node) };
  });
}
