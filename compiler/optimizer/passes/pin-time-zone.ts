// Writes the time zone into the nodes that use it, so that the plan alone gives the same rows anywhere.

import { type Expression, operandsOf } from "../../../plan/expressions.js";
import { type Plan, transformPlan } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import type { WindowSpec } from "../../../plan/nodes/windows.js";
import { dependsOnZone, hasInstants, ZONE, ZONE_IS_DEFAULT } from "../../../plan/zones.js";
import type { OptimizerContext } from "../context.js";

export function pinTimeZone(plan: Plan, { options }: OptimizerContext): Plan {
  return transformPlan(plan, (node) => {
    if (!usesZone(node) || node.configuration.has(ZONE)) return node;
    const windowing =
      "windowing" in node ? node.windowing : "leftWindowing" in node ? node.leftWindowing : undefined;
    const zone = (windowing?.window as WindowSpec | undefined)?.zone ?? options.given.get(ZONE);
    const pins = zone === undefined ? { [ZONE]: "UTC", [ZONE_IS_DEFAULT]: "true" } : { [ZONE]: zone };
    return { ...node, configuration: new Map([...Object.entries(pins), ...node.configuration]) };
  });
}

function touchesZone(expression: Expression): boolean {
  return (
    hasInstants(expression.type) ||
    (expression.kind === "CALL" && dependsOnZone(expression)) ||
    operandsOf(expression).some(touchesZone)
  );
}

function usesZone(node: PlanNode): boolean {
  if ("windowing" in node) return hasInstants(node.windowing.timeAttributeType);
  if (node.inputs.length === 2 || "matchSpec" in node) {
    const hasWindow = "leftWindowing" in node && hasInstants(node.leftWindowing.timeAttributeType);
    return (
      node.type !== "stream-exec-union_1" &&
      (hasWindow || node.inputs.some(({ outputType }) => hasInstants(outputType)))
    );
  }
  if ("temporalTable" in node) return node.joinCondition !== undefined && touchesZone(node.joinCondition);
  if (!("projection" in node)) return false;
  return [...node.projection, "condition" in node ? node.condition : undefined].some(
    (value) => value?.kind === "CALL" && touchesZone(value),
  );
}
