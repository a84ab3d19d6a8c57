// Identical parts of a plan are always merged, so that state is named once. Where reuse is off, they are copied again.

import { traitsOf } from "../../../plan/connectors/index.js";
import { refuse } from "../../../plan/diagnostics.js";
import { formatsIn } from "../../../plan/formats/index.js";
import { isRandom } from "../../../plan/functions/index.js";
import { consumersOf, inOrder, isScan, isSink, type Plan } from "../../../plan/graph.js";
import { shortHash } from "../../../plan/hash.js";
import { functionsCalledBy } from "../../../plan/node-expressions.js";
import type { PlanNode, SinkNode } from "../../../plan/nodes/index.js";
import { MAX_NODES } from "../../../plan/plan-json.js";
import { givenName, STATE_NAME, UID_FORMAT } from "../../../plan/state-names.js";
import type { OptimizerContext } from "../context.js";
import { isEnabled, type Rule } from "./rule.js";

export const reuseSources: Rule = {
  name: "reuse-sources",
  option: "table.optimizer.reuse-source-enabled",
  off: "false",
};
export const reuseSubPlans: Rule = {
  name: "reuse-sub-plans",
  option: "table.optimizer.reuse-sub-plan-enabled",
  off: "false",
};

/** A copy of these might give other rows, or could not have the number that it adopts. */
function isUnique(node: PlanNode): boolean {
  if (!STATE_NAME.test(givenName(node) ?? "any") || functionsCalledBy([node]).size > 0) return true;
  if (isScan(node)) return traitsOf(node.scanTableSource.table).source?.isRandom ?? false;
  return (
    node.type === "stream-exec-calc_1" &&
    [...node.projection, ...(node.condition ? [node.condition] : [])].some(isRandom)
  );
}

/** A scan, and the nodes that its table's declaration adds. */
function isOfSource(node: PlanNode): boolean {
  return isScan(node) || node.type.includes("-assigner_") || node.dropsHeader === true;
}

/** A scan of columns that several steps share must give each all its rows, where a copy reads only what its one step needs. */
function isCheapToCopy(node: PlanNode): boolean {
  if (isScan(node))
    return formatsIn(node.scanTableSource.table.options).some(([, format]) => format.isColumnar);
  return /-(calc|exchange)_/.test(node.type) && !isUnique(node) && isCheapToCopy(node.inputs[0]!);
}

/** A copy's state is named after the sink that it was made for, so that no other reader's is ever taken for it. */
function renamed(node: PlanNode, place: readonly unknown[]): PlanNode {
  const [name, format] = [givenName(node), node.configuration.get(UID_FORMAT)];
  if (name === undefined) return node;
  const own = `${name.slice(0, 90)}-${shortHash(place, 6)}${format!.slice(name.length)}`;
  return { ...node, configuration: new Map([...node.configuration, [UID_FORMAT, own]]) };
}

export function copyWhatIsNotReused(plan: Plan, context: OptimizerContext): Plan {
  const copiesAll = !isEnabled(reuseSubPlans, context);
  const copiesSources = !isEnabled(reuseSources, context);
  const consumers = consumersOf(plan.nodes);
  const readsApart = (node: PlanNode): boolean =>
    context.isBatch && !context.options.given.has(reuseSources.option) && isCheapToCopy(node);
  if (
    !copiesAll &&
    !copiesSources &&
    !plan.nodes.some((node) => consumers.get(node)!.length > 1 && readsApart(node))
  )
    return plan;
  const kept = new Map<PlanNode, PlanNode>();
  let count = 0;
  const treeOf = (sink: SinkNode): PlanNode => {
    const copies = new Map<PlanNode, number>();
    const rebuilt = (node: PlanNode, isInCopy: boolean): PlanNode => {
      if (kept.has(node)) return kept.get(node)!;
      if (++count > MAX_NODES) refuse("limit", `without reuse, the plan has more than ${MAX_NODES} nodes.`);
      const mayCopy =
        (copiesAll || (copiesSources && isOfSource(node)) || readsApart(node)) && !isUnique(node);
      const isCopy = mayCopy && (isInCopy || consumers.get(node)!.length > 1);
      const result = { ...node, inputs: node.inputs.map((input) => rebuilt(input, isCopy)) };
      if (!isCopy) return kept.set(node, result).get(node)!;
      copies.set(node, (copies.get(node) ?? 0) + 1);
      return renamed(result, [sink.dynamicTableSink.table.path, copies.get(node)]);
    };
    return rebuilt(sink, false);
  };
  return { ...plan, nodes: inOrder((plan.nodes.filter(isSink) as SinkNode[]).map(treeOf)) };
}
