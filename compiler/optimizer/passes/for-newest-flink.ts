// A plan that uses what only Flink 2.3 has is for that release. An older one would fail on it, or ignore its ON CONFLICT.

import { refuse } from "../../../plan/diagnostics.js";
import type { Plan } from "../../../plan/graph.js";
import { builtInsOf } from "../../../plan/node-expressions.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { isInteger } from "../../../plan/types.js";
import type { OptimizerContext } from "../context.js";

const NEWEST = "2.3";

function newestPartsOf(node: PlanNode): string[] {
  const behavior = "conflictStrategy" in node && node.conflictStrategy?.behavior;
  return [
    ...(behavior ? [`ON CONFLICT DO ${behavior}`] : []),
    ...builtInsOf(node).flatMap(({ name, operands: [, unit] }) => {
      if (name === "TO_TIMESTAMP_LTZ" && unit?.kind === "LITERAL" && isInteger(unit.type))
        return /^(0|3|null)$/.test(String(unit.value)) ? [] : `${name} with a precision of ${unit.value}`;
      return /^(BITMAP|INET)_/.test(name) ? name : [];
    }),
  ];
}

export function forNewestFlink(plan: Plan, { options }: OptimizerContext): Plan {
  const node = plan.nodes.find((own) => newestPartsOf(own).length > 0);
  if (!node || plan.flinkVersion === NEWEST) return plan;
  if (!options.given.has("millrace.flink-version")) return { ...plan, flinkVersion: NEWEST };
  return refuse("flink-version", `Flink ${plan.flinkVersion} has no ${newestPartsOf(node)[0]}.`, {
    location: node.origin?.[0],
    hint: `Do without it, or build for Flink ${NEWEST}.`,
  });
}
