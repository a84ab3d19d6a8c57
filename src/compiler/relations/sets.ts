// Distinct rows, and the set operations that are made of them.
import type { Step } from "../../sdk/steps.js";
import { groupNode } from "./aggregate-nodes.js";
import type { Pins, PlanningContext } from "./context.js";
import { join } from "./join.js";
import { project, type Relation } from "./relation.js";
import { StoredColumns } from "./stored-columns.js";
import { alike, combine } from "./union.js";

export function distinct(step: Step, input: Relation, pins: Pins, context: PlanningContext): Relation {
  const stored = StoredColumns.all(input, [], step.at);
  const grouping = [...stored.fields.keys()];
  const node = groupNode(
    { input: stored.relation, grouping, aggCalls: [], columns: stored.fields, step, pins },
    context,
  );
  const repeats = node.type === "stream-exec-group-aggregate_1" && node.state[0]!.ttl > 0;
  // With a retention, each repeated row comes again as an update.
  const updates =
    input.updates || repeats ? { step: "distinct", at: step.at, ...input.updates, deletes: true } : undefined;
  const result = stored.through(node, [], { updates, uniqueKey: grouping, window: undefined });
  return project(result, stored.originals(result), step.at);
}

/** An id names the state that makes the rows distinct. A ttl holds for the join before it too. */
export function setOperation(
  step: Step & { kind: "union" | "intersect" | "except" },
  left: Relation,
  right: Relation,
  pins: Pins,
  context: PlanningContext,
): Relation {
  const inputs = alike(left, right, step.at);
  if (step.kind === "union") return distinct(step, combine(inputs, step.at), pins, context);
  const filter = {
    ...step,
    kind: "join",
    type: step.kind === "intersect" ? "SEMI" : "ANTI",
    timing: { kind: "regular" },
    on: "same rows",
    select: undefined,
  } as const;
  return distinct(step, join(filter, inputs, { retention: pins.retention }, context), pins, context);
}
