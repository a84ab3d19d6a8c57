// Distinct rows, and the set operations that are made of them.
import { literal } from "../../plan/expressions.js";
import { call, typedCall } from "../../plan/functions/index.js";
import { BIGINT, BOOLEAN } from "../../plan/types.js";
import type { SetOperation, Step } from "../../sdk/steps.js";
import { computed } from "../lowering/values.js";
import { groupedRelation, groupNode } from "./aggregate-nodes.js";
import type { Pins, PlanningContext } from "./context.js";
import { join } from "./join.js";
import { namesOf, project, type Relation, rowOfRelation } from "./relation.js";
import { columnRefs, StoredColumns } from "./stored-columns.js";
import { alike, combine } from "./union.js";
import { correlate, rowTypeOf } from "./unnest.js";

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

/** Counts each row on both sides, and gives it as often as those counts call for. */
function repeated(step: Step, inputs: readonly Relation[], pins: Pins, context: PlanningContext): Relation {
  const { at } = step;
  const marked = inputs.map((input, side) => {
    const marks = [0, 1].map((mark) => [`$in${mark}`, computed(literal(mark === side, BOOLEAN))] as const);
    return project(input, [...rowOfRelation(input), ...marks], at);
  });
  const stored = StoredColumns.all(combine(marked, at), [], at);
  const names = namesOf(inputs[0]!);
  const grouping = stored.keyPositions(names);
  const aggCalls = ["$in0", "$in1"].map((mark) => ({
    name: undefined,
    function: "COUNT",
    argList: [],
    filterArg: stored.positionOfName(mark),
    distinct: false,
    ignoreNulls: false,
    type: BIGINT,
  }));
  const columns = [
    ...grouping.map((index) => stored.fields[index]!),
    ...aggCalls.map(({ type }, index) => ({ name: `$n${index}`, type })),
  ];
  const shape = { input: stored.relation, grouping, aggCalls, columns, step, pins };
  const counted = groupedRelation(groupNode(shape, context), shape, undefined);
  const refs = columnRefs(counted);
  const count = call(step.kind === "intersectAll" ? "LEAST" : "-", ...refs.slice(-2));
  const keys = names.map((name) => {
    const position = stored.positionOfName(name);
    return [
      name,
      {
        ...computed(refs[grouping.indexOf(position)]!),
        isPresent: stored.relation.facts[position]!.isPresent,
      },
    ] as const;
  });
  const wanted = project(
    counted,
    [["$copies", computed(count)], ...keys],
    at,
    call(">", count, literal("0", BIGINT)),
  );
  const [copies, ...values] = columnRefs(wanted);
  const { relation, own } = correlate(
    wanted,
    typedCall("REPLICATE_ROWS", rowTypeOf(values.map(({ type }) => type)), copies!, ...values),
    false,
    at,
  );
  return project({ ...relation, updates: { step: "set operation", at, deletes: true } }, own.slice(1), at);
}

/** An id names the state that makes the rows distinct. A ttl holds for the join before it too. */
export function setOperation(
  step: Step & { kind: SetOperation },
  left: Relation,
  right: Relation,
  pins: Pins,
  context: PlanningContext,
): Relation {
  const inputs = alike(left, right, step.at);
  if (step.kind === "union") return distinct(step, combine(inputs, step.at), pins, context);
  if (step.kind === "intersectAll" || step.kind === "exceptAll") return repeated(step, inputs, pins, context);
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
