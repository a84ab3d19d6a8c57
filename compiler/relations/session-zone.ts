// Flink measures the gaps of sessions on the wall clock, which jumps when summer time starts and ends.
// So sessions are found in UTC, and their bounds are then brought to the job's zone.
import { literal } from "../../plan/expressions.js";
import { castTo, typedCall } from "../../plan/functions/index.js";
import type { Windowing } from "../../plan/nodes/windows.js";
import { INSTANT, INT } from "../../plan/types.js";
import { ZONE } from "../../plan/zones.js";
import { epochMillis } from "../expressions/literals.js";
import { type AggregateShape, groupedRelation, windowNode } from "./aggregate-nodes.js";
import type { PlanningContext } from "./context.js";
import { allColumns, project, type Relation } from "./relation.js";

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
  const columns = allColumns(found).map((column, index) => {
    if (index !== start && index !== end) return column;
    const instant = typedCall("TO_TIMESTAMP_LTZ", INSTANT, epochMillis(column.expression), literal("3", INT));
    return { ...column, expression: castTo(column.expression.type, instant) };
  });
  return { ...project(found, columns, shape.at), window: found.window };
}
