// Distinct rows, and the set operations that are made of them.

import type { SourceLocation } from "../../plan/diagnostics.js";
import { literal } from "../../plan/expressions.js";
import { call, typedCall } from "../../plan/functions/index.js";
import type { SetOperation } from "../../plan/nodes/specs.js";
import { BIGINT, BOOLEAN } from "../../plan/types.js";
import { groupedRelation, groupNode } from "./aggregate-nodes.js";
import type { Pins, PlanningContext } from "./context.js";
import { join } from "./join.js";
import type { Join } from "./join-nodes.js";
import type { Pair } from "./joined-row.js";
import { allColumns, namesOf, newColumn, project, type Relation } from "./relation.js";
import { columnRefs, StoredColumns } from "./stored-columns.js";
import { combine } from "./union.js";
import { correlate, rowTypeOf } from "./unnest.js";

export function distinct(
  input: Relation,
  at: SourceLocation | undefined,
  pins: Pins,
  context: PlanningContext,
): Relation {
  const stored = StoredColumns.all(input, [], at);
  const grouping = [...stored.fields.keys()];
  const node = groupNode(
    { input: stored.relation, grouping, aggCalls: [], columns: stored.fields, at, pins },
    context,
  );
  const repeats = node.type === "stream-exec-group-aggregate_1" && node.state[0]!.ttl > 0;
  // With a retention, each repeated row comes again as an update.
  const updates =
    input.updates || repeats ? { step: "distinct", at, ...input.updates, deletes: true } : undefined;
  const result = stored.through(node, [], { updates, uniqueKey: grouping, window: undefined });
  return project(result, stored.originals(result), at);
}

/** Counts each row on both sides, and gives it as often as those counts call for. */
function repeated(
  kind: SetOperation,
  inputs: Pair<Relation>,
  at: SourceLocation | undefined,
  pins: Pins,
  context: PlanningContext,
): Relation {
  const marked = inputs.map((input, side) => {
    const marks = [0, 1].map((mark) => newColumn(`$in${mark}`, literal(mark === side, BOOLEAN)));
    return project(input, [...allColumns(input), ...marks], at);
  });
  const stored = StoredColumns.all(combine(marked, at), [], at);
  const names = namesOf(inputs[0]!);
  const grouping = stored.keyPositions([...names.keys()]);
  const aggCalls = [0, 1].map((mark) => ({
    name: undefined,
    function: "COUNT",
    argList: [],
    filterArg: stored.positionOfColumn(names.length + mark),
    distinct: false,
    ignoreNulls: false,
    type: BIGINT,
  }));
  const columns = [
    ...grouping.map((index) => stored.fields[index]!),
    ...aggCalls.map(({ type }, index) => ({ name: `$n${index}`, type })),
  ];
  const shape = { input: stored.relation, grouping, aggCalls, columns, at, pins };
  const counted = groupedRelation(groupNode(shape, context), shape, undefined);
  const refs = columnRefs(counted);
  const count = call(kind === "intersectAll" ? "LEAST" : "-", ...refs.slice(-2));
  const keys = names.map((name, index) => {
    const position = stored.positionOfColumn(index);
    return {
      name,
      expression: refs[grouping.indexOf(position)]!,
      isPresent: stored.relation.facts[position]!.isPresent,
    };
  });
  const wanted = project(
    counted,
    [newColumn("$copies", count), ...keys],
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
  kind: SetOperation,
  inputs: Pair<Relation>,
  at: SourceLocation | undefined,
  pins: Pins,
  context: PlanningContext,
): Relation {
  if (kind === "union") return distinct(combine(inputs, at), at, pins, context);
  if (kind === "intersectAll" || kind === "exceptAll") return repeated(kind, inputs, at, pins, context);
  const filter: Join = {
    type: kind === "intersect" ? "SEMI" : "ANTI",
    timing: { kind: "regular" },
    on: "same rows",
    selection: allColumns(inputs[0]),
    at,
  };
  return distinct(join(inputs, filter, { retention: pins.retention }, context), at, pins, context);
}
