// Aggregates over a frame of rows around each row.

import { type Decoded, damaged, flag, integer, list, object, optional, variants } from "../codec.js";
import { refuse } from "../diagnostics.js";
import { expression, expressions } from "../expression-json.js";
import type { Expression } from "../expressions.js";
import { type Field, typesOf } from "../types.js";
import { aggregateCall, checkAggregateCalls } from "./aggregate-calls.js";
import { type Columns, checkOutput, declareNode, pick } from "./declaration.js";
import { checkSort, partitionSpec, sortSpec } from "./specs.js";

const frameBound = variants("kind", {
  UNBOUNDED_PRECEDING: {},
  UNBOUNDED_FOLLOWING: {},
  CURRENT_ROW: {},
  BOUNDED_WINDOW: { isPreceding: optional(flag), isFollowing: optional(flag), offset: expression },
});
export type FrameBound = Decoded<typeof frameBound>;

const overGroup = object({
  orderBy: sortSpec,
  isRows: flag,
  lowerBound: frameBound,
  upperBound: frameBound,
  aggCalls: list(aggregateCall),
});
export type OverGroup = Decoded<typeof overGroup>;

const overSpec = object({
  partition: partitionSpec,
  groups: list(overGroup),
  constants: expressions,
  originalInputFields: integer,
});
export type OverSpec = Decoded<typeof overSpec>;

/** The columns that a call's arguments count in: the input's, and then the constants. */
function withConstants(spec: OverSpec, input: Columns): Field[] {
  return [...input, ...spec.constants.map(({ type }, index) => ({ name: `constant ${index}`, type }))];
}

/** The distance from the current row to a bound that has one. */
export function boundOffset(spec: OverSpec, bound: FrameBound & { kind: "BOUNDED_WINDOW" }): Expression {
  const { offset } = bound;
  const constant =
    offset.kind === "INPUT_REF" ? spec.constants[offset.index - spec.originalInputFields] : offset;
  return constant?.kind === "LITERAL" && constant.value !== null
    ? constant
    : damaged("the bound of its frame is no constant.");
}

function checkOver(spec: OverSpec, input: Columns, output: Columns): void {
  pick(input, spec.partition);
  if (spec.constants.some(({ kind }) => kind !== "LITERAL")) damaged("one of its constants is no literal.");
  for (const group of spec.groups) {
    checkSort(group.orderBy, input);
    checkAggregateCalls(group.aggCalls, withConstants(spec, input), "over");
    for (const bound of [group.lowerBound, group.upperBound]) {
      if (bound.kind !== "BOUNDED_WINDOW") continue;
      boundOffset(spec, bound);
      if (!group.isRows && group.orderBy.length !== 1) damaged("a RANGE with an offset needs one sort key.");
    }
  }
  checkOutput(typesOf([...input, ...spec.groups.flatMap((group) => group.aggCalls)]), output);
}

export const overAggregate = declareNode({
  title: "OverAggregate",
  inputs: 1,
  fields: { overSpec, unboundedOverVersion: optional(integer) },
  check({ overSpec: spec }, [input], output) {
    checkOver(spec, input!, output);
    const [group, another] = spec.groups;
    const looksBack =
      group?.lowerBound.kind === "UNBOUNDED_PRECEDING" ||
      (group?.lowerBound.kind === "BOUNDED_WINDOW" && group.lowerBound.isPreceding);
    if (
      !group ||
      another ||
      !looksBack ||
      group.upperBound.kind !== "CURRENT_ROW" ||
      group.orderBy.length !== 1
    ) {
      refuse(
        "unsupported",
        "on a stream, OVER takes one frame, with one sort key, that ends at the current row.",
      );
    }
  },
});

export const batchOverAggregate = declareNode({
  title: "OverAggregate",
  inputs: 1,
  fields: { overSpec },
  check: (node, [input], output) => checkOver(node.overSpec, input!, output),
});

/** How far a frame reaches from its row: so many rows or milliseconds, or to the end of the partition. */
export type Reach = number | "all";
