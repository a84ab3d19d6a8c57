// What the streaming and the batch OVER share.

import type { Literal } from "../../../plan/expressions.js";
import type { AggregateCall } from "../../../plan/nodes/aggregate-calls.js";
import {
  boundOffset,
  type FrameBound,
  type OverGroup,
  type OverSpec,
} from "../../../plan/nodes/over-nodes.js";
import type { Field } from "../../../plan/types.js";
import type { Setting } from "../../codegen/expression-context.js";
import { Aggregation } from "../aggregates/aggregation.js";

/** The calls of a frame, as an aggregation. A ranking gets the sort keys for its arguments. */
export function frameAggregation(
  spec: OverSpec,
  group: OverGroup,
  columns: readonly Field[],
  slides: boolean,
  setting: Setting,
): Aggregation {
  const sortKeys = group.orderBy.map(({ index }) => index);
  const calls = group.aggCalls.map(
    (call): AggregateCall => (/^(DENSE_)?RANK$/.test(call.function) ? { ...call, argList: sortKeys } : call),
  );
  return new Aggregation(
    { columns, constants: spec.constants, calls, retracts: slides ? () => true : undefined },
    setting,
  );
}

/** How far after the current row a bound is: in rows, or in the units of its literal. */
export function boundDistance(spec: OverSpec, bound: FrameBound): number {
  switch (bound.kind) {
    case "UNBOUNDED_PRECEDING":
      return Number.NEGATIVE_INFINITY;
    case "UNBOUNDED_FOLLOWING":
      return Number.POSITIVE_INFINITY;
    case "CURRENT_ROW":
      return 0;
    case "BOUNDED_WINDOW":
      return (bound.isPreceding ? -1 : 1) * Number((boundOffset(spec, bound) as Literal).value);
  }
}
