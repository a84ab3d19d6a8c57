// Spreads a hot key's distinct values over buckets, and then adds the buckets up. Its rows change in other ways than
// one aggregate's, which later steps must know, so it is done as the aggregate is built.

import { type Expression, inputRef, literal } from "../../plan/expressions.js";
import { call, typedCall } from "../../plan/functions/index.js";
import { columnsOf } from "../../plan/graph.js";
import type { AggregateCall } from "../../plan/nodes/aggregate-calls.js";
import { type Field, INT, isExactNumber, isText, withNullability } from "../../plan/types.js";
import { FALSE, isTrue, TRUE } from "../expressions/conditions.js";
import { type AggregateShape, groupedRelation, groupNode } from "./aggregate-nodes.js";
import type { PlanningContext } from "./context.js";
import { allColumns, newColumn, project, type Relation } from "./relation.js";
import { combine } from "./union.js";

export const SPLIT_DISTINCT = "table.optimizer.distinct-agg.split.enabled";

/** What adds up the results of each function over several buckets. */
const TOTALS: Readonly<Record<string, string>> = { COUNT: "$SUM0", SUM: "SUM", MIN: "MIN", MAX: "MAX" };

function isSplittable(
  { function: name, distinct, argList }: AggregateCall,
  input: readonly Field[],
): boolean {
  const type = input[argList[0]!]?.type;
  if (!Object.hasOwn(TOTALS, name) || (name === "SUM" && !isExactNumber(type!))) return false;
  return !distinct || (argList.length === 1 && (isText(type!) || isExactNumber(type!)));
}

/** A copy of each row for each distinct column: with its bucket, and then for each call whether the copy counts. */
function bucketed(
  { input, aggCalls, at }: AggregateShape,
  distinctColumns: readonly number[],
  buckets: number,
): Relation {
  const fields = columnsOf(input.node);
  const copies = distinctColumns.map((column) => {
    const hash = typedCall(
      "HASH_CODE",
      withNullability(INT, fields[column]!.type.nullable),
      inputRef(fields, column),
    );
    const counts = ({ distinct, argList, filterArg }: AggregateCall): Expression => {
      if ((distinct ? argList[0] : distinctColumns[0]) !== column) return FALSE;
      return filterArg < 0 ? TRUE : isTrue(inputRef(fields, filterArg));
    };
    const added = [
      call("MOD", hash, literal(String(buckets), INT)),
      ...(distinctColumns.length > 1 ? aggCalls.map(counts) : []),
    ];
    const named = added.map((value, index) => newColumn(index === 0 ? "$bucket" : `$counts${index}`, value));
    return project(input, [...allColumns(input), ...named], at);
  });
  return copies.length > 1 ? combine(copies, at) : copies[0]!;
}

/** The aggregate that totals the buckets, or the same one if it is not split. */
export function withSplitDistinct(shape: AggregateShape, context: PlanningContext): AggregateShape {
  const { grouping, aggCalls, columns, pins } = shape;
  const fields = columnsOf(shape.input.node);
  const distinctColumns = [
    ...new Set(aggCalls.flatMap(({ distinct, argList }) => (distinct ? argList : []))),
  ];
  const applies = context.options.get(SPLIT_DISTINCT) && !context.isBatch && typeof pins.id !== "number";
  if (!applies || distinctColumns.length === 0 || !aggCalls.every((own) => isSplittable(own, fields)))
    return shape;

  const input = bucketed(
    shape,
    distinctColumns,
    context.options.get("table.optimizer.distinct-agg.split.bucket-num"),
  );
  const bucket = fields.length;
  const partial: AggregateShape = {
    ...shape,
    input,
    grouping: [...grouping, bucket],
    aggCalls: aggCalls.map((own, index) =>
      distinctColumns.length > 1 ? { ...own, filterArg: bucket + 1 + index } : own,
    ),
    columns: columns.toSpliced(grouping.length, 0, columnsOf(input.node)[bucket]!),
    pins: { ...pins, id: pins.id && `${String(pins.id).slice(0, 90)}-buckets` },
  };
  const totals = aggCalls.map((own, index) => ({
    ...own,
    function: TOTALS[own.function]!,
    distinct: false,
    filterArg: -1,
    argList: [grouping.length + 1 + index],
  }));
  return {
    ...shape,
    input: groupedRelation(groupNode(partial, context), partial, undefined),
    grouping: [...grouping.keys()],
    aggCalls: totals,
  };
}
