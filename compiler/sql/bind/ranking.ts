// Top-N, deduplication, ORDER BY and LIMIT.

import { refuse, type SourceLocation } from "../../../plan/diagnostics.js";
import { type Expression, literal } from "../../../plan/expressions.js";
import type { SortField } from "../../../plan/nodes/specs.js";
import { BIGINT, isProcessingTime, isTimeAttribute, MAX_LENGTH } from "../../../plan/types.js";
import { FALSE } from "../../expressions/conditions.js";
import type { Pins } from "../../relations/context.js";
import { deduplicate, sortByTime, type TopN, topN } from "../../relations/ranks.js";
import { namesOf } from "../../relations/relation.js";
import type { Ordering } from "../syntax/tree.js";
import type { Builder } from "./builder.js";
import type { Frame, RankLimit } from "./environment.js";
import { type Ordered, withKeyColumns } from "./over.js";
import { distinctNames, fieldsOfRows, type Rows, refsOf } from "./rows.js";

function topRows(input: Rows, spec: TopN, pins: Pins, builder: Builder): Rows {
  return builder.rows(topN(input.relation, spec, pins, builder.context), { kind: "topN", spec, pins }, input);
}

/** Keeps the frame's rows whose ROW_NUMBER is within the limit, and gives that number. */
export function rankRows(
  ordered: Ordered,
  limit: RankLimit,
  lastColumn: Expression | undefined,
  name: string,
  frame: Frame,
  pins: Pins,
  at: SourceLocation,
): Expression {
  const { builder } = frame.environment;
  if (ordered.order.length === 0) refuse("misplaced-aggregate", "ROW_NUMBER needs ORDER BY.");
  const [sized, [countColumn]] = builder.extended(frame.rows!, lastColumn ? [lastColumn] : [], at);
  const [input, keys, orderBy] = withKeyColumns(sized, ordered, builder, at);
  const { window, updates, isBatch } = input.relation;
  const fields = fieldsOfRows(input);
  const perWindow =
    window !== undefined &&
    !updates &&
    !isBatch &&
    !lastColumn &&
    keys.includes(window.start) &&
    keys.includes(window.end);
  const partition = perWindow ? keys.filter((key) => key !== window.start && key !== window.end) : keys;
  const { index, isAscending } = orderBy[0]!;
  const isByTime = orderBy.length === 1 && isTimeAttribute(fields[index]!.type) && !updates && !perWindow;
  limit.isApplied = true;
  builder.rankings++;
  if (isByTime && limit.last === 1) {
    const spec = { partition, perWindow, orderBy: index, keepsLast: !isAscending, at };
    frame.rows = builder.rows(
      deduplicate(input.relation, spec, pins, builder.context),
      { kind: "deduplicate", spec, pins },
      input,
    );
    return literal("1", BIGINT);
  }
  const isNumbered =
    (limit.isRead && limit.first !== limit.last) || (limit.first > 1 && updates !== undefined);
  const spec = {
    partition,
    perWindow,
    // The first rows to arrive never give way to others.
    orderBy: isByTime && isAscending && isProcessingTime(fields[index]!.type) ? [] : orderBy,
    offset: limit.first - 1,
    count: lastColumn ? 0 : Number(limit.last) - limit.first + 1,
    countColumn,
    rankAs: isNumbered
      ? distinctNames(
          [name],
          fields.map((field) => field.name),
        )[0]
      : undefined,
    at,
  };
  frame.rows = topRows(input, spec, perWindow ? { id: pins.id } : pins, builder);
  return isNumbered ? refsOf(frame.rows).at(-1)! : literal(String(limit.first), BIGINT);
}

/** `partition` has the columns that link a subquery's rows to the enclosing row. */
export function sortRows(
  input: Rows,
  orderBy: readonly SortField[],
  { limit, offset = 0 }: Ordering,
  partition: readonly number[],
  builder: Builder,
  at: SourceLocation,
): Rows {
  if (limit === 0) return builder.filter(input, [FALSE], at);
  const { updates, isBatch } = input.relation;
  if (limit === undefined && offset === 0) {
    if (
      !isBatch &&
      !(orderBy[0]!.isAscending && isTimeAttribute(fieldsOfRows(input)[orderBy[0]!.index]!.type))
    )
      refuse("endless-sort", "a stream can be sorted whole only by its time attribute, going up.", {
        hint: "Add a LIMIT, or SET 'execution.runtime-mode' = 'BATCH'.",
      });
    return builder.rows(sortByTime(input.relation, orderBy, at, {}), { kind: "sort", keys: orderBy }, input);
  }
  if (limit === undefined && !isBatch) refuse("needs-batch", "on a stream, OFFSET needs a LIMIT.");
  const rankAs = offset > 0 && updates ? distinctNames(["place"], namesOf(input.relation))[0] : undefined;
  return topRows(
    input,
    {
      partition,
      perWindow: false,
      orderBy,
      offset,
      count: Math.min(limit ?? MAX_LENGTH, MAX_LENGTH - offset),
      rankAs,
      at,
    },
    {},
    builder,
  );
}
