// A run of row-by-row steps becomes one node, and a node that changes nothing goes.

import { type Expression, operandsOf, replaceInputs, sizeOf } from "../../../plan/expressions.js";
import { call, isRandom } from "../../../plan/functions/index.js";
import { consumersOf, inputColumns, type Plan, transformPlan } from "../../../plan/graph.js";
import type { CalcNode, PlanNode } from "../../../plan/nodes/index.js";
import { isWithinLimits } from "../../expressions/conditions.js";
import { joinOrigins } from "../origins.js";

/** Merging writes a column's expression out wherever it is used. This much repeating is tolerated. */
const MAX_GROWTH = 1.5;

export function mergeCalcs(plan: Plan): Plan {
  const consumers = consumersOf(plan.nodes);
  const shared = new Set<PlanNode>();
  return transformPlan(plan, (node, original) => {
    const result = node.type === "stream-exec-calc_1" ? simplify(node, shared) : node;
    if (consumers.get(original)!.length > 1) shared.add(result);
    return result;
  });
}

function simplify(node: CalcNode, shared: ReadonlySet<PlanNode>): PlanNode {
  const input = node.inputs[0]!;
  // The runtime knows the step that drops a CSV header by its shape, so that stays as it is.
  const isMergeable = input.type === "stream-exec-calc_1" && !shared.has(input) && !input.dropsHeader;
  const merged = (isMergeable && merge(input, node)) || node;
  return isIdentity(merged) ? merged.inputs[0]! : merged;
}

function isIdentity(node: CalcNode): boolean {
  const isSameColumn = (value: Expression, index: number): boolean =>
    value.kind === "INPUT_REF" && value.index === index;
  return (
    !node.condition &&
    node.projection.length === inputColumns(node).length &&
    node.projection.every(isSameColumn)
  );
}

function expressionsOf({ projection, condition }: CalcNode): Expression[] {
  return condition ? [condition, ...projection] : [...projection];
}

function totalSize(...nodes: readonly CalcNode[]): number {
  return nodes.flatMap(expressionsOf).reduce((total, expression) => total + sizeOf(expression), 0);
}

function merge(first: CalcNode, second: CalcNode): CalcNode | undefined {
  // Each copy of a random value would be drawn anew.
  if (first.projection.some(isRandom)) return undefined;
  const inlined = (value: Expression): Expression =>
    replaceInputs(value, ({ index }) => first.projection[index]!);
  const conditions = [first.condition, second.condition && inlined(second.condition)].flatMap((condition) =>
    condition?.kind === "CALL" && condition.name === "AND" ? operandsOf(condition) : (condition ?? []),
  );
  const merged: CalcNode = {
    ...second,
    inputs: first.inputs,
    projection: second.projection.map(inlined),
    condition: conditions.length > 1 ? call("AND", ...conditions) : conditions[0],
    origin: joinOrigins(first, second),
  };
  const isModest =
    expressionsOf(merged).every(isWithinLimits) && totalSize(merged) <= MAX_GROWTH * totalSize(first, second);
  return isModest ? merged : undefined;
}
