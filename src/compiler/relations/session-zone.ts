// Flink measures the gaps of sessions on the wall clock, which jumps when summer time starts and ends.
// So sessions are found in UTC, and their bounds are then brought to the job's zone.
import { literal } from "../../plan/expressions.js";
import { castTo, typedCall } from "../../plan/functions/index.js";
import type { Windowing } from "../../plan/nodes/windows.js";
import { INSTANT, INT } from "../../plan/types.js";
import { ZONE } from "../../plan/zones.js";
import { epochMillis } from "../lowering/constants.js";
import { type AggregateShape, groupedRelation, windowNode } from "./aggregate-nodes.js";
import type { PlanningContext } from "./context.js";
import { project, type Relation, rowOfRelation } from "./relation.js";

export function shiftsSessions(
  { window, timeAttributeType, strategy }: Windowing,
  { options }: PlanningContext,
): boolean {
  const isFound = window.type === "SessionWindow" && strategy === "TimeAttribute";
  return (
    isFound && timeAttributeType.kind === "TIMESTAMP_LTZ" && (options.given.get(ZONE) ?? "UTC") !== "UTC"
  );
}

export function sessionsInUtc(shape: AggregateShape, windowing: Windowing): Relation {
  const node = windowNode(shape, windowing);
  const found = groupedRelation(
    { ...node, configuration: new Map([[ZONE, "UTC"], ...node.configuration]) },
    shape,
    windowing,
  );
  const { start, end } = found.window!;
  const columns = [...rowOfRelation(found)].map(([name, value], index) => {
    if (index !== start && index !== end) return [name, value] as const;
    const instant = typedCall("TO_TIMESTAMP_LTZ", INSTANT, epochMillis(value.expression), literal("3", INT));
    return [name, { ...value, expression: castTo(value.expression.type, instant) }] as const;
  });
  return { ...project(found, columns, shape.step.at), window: found.window };
}
