// The nodes that handle one row at a time.

import { damaged, integer, list, nullable, object, oneOf, optional, text } from "../codec.js";
import { refuse } from "../diagnostics.js";
import { expression, expressions } from "../expression-json.js";
import { type Call, type Expression, inputRef, rewrite } from "../expressions.js";
import { childTypes, type DataType, INT, isTimestamp, typesOf } from "../types.js";
import {
  type Columns,
  checkCondition,
  checkExpression,
  checkOutput,
  checkUnchanged,
  declareNode,
  pick,
} from "./declaration.js";

export const calc = declareNode({
  title: "Calc",
  inputs: 1,
  fields: { projection: expressions, condition: nullable(expression) },
  check({ projection, condition }, [input], output) {
    for (const value of projection) checkExpression(value, input!);
    checkCondition(condition, input!);
    checkOutput(typesOf(projection), output);
  },
});

/** Passes its input's columns on, and adds the result of one asynchronous call. */
export const asyncCalc = declareNode({
  title: "AsyncCalc",
  inputs: 1,
  fields: { projection: expressions },
  check({ projection }, inputs, output) {
    const calls = projection.filter(({ kind }) => kind !== "INPUT_REF");
    if (calls.length !== 1 || calls[0]!.kind !== "CALL" || calls[0]!.user?.kind !== "async")
      damaged("it must make one asynchronous call, and pass its other columns on.");
    calc.check({ projection, condition: undefined }, inputs, output);
  },
});

export const exchange = declareNode({
  title: "Exchange",
  inputs: 1,
  fields: { requiredExchangeMode: optional(text) },
  check: checkUnchanged,
});

export const union = declareNode({ title: "Union", inputs: "many", fields: {}, check: checkUnchanged });

export const watermarkAssigner = declareNode({
  title: "Watermark",
  inputs: 1,
  fields: { watermarkExpr: expression, rowtimeFieldIndex: integer },
  check(node, inputs, output) {
    checkExpression(node.watermarkExpr, inputs[0]!);
    const times = [node.watermarkExpr, ...pick(inputs[0]!, [node.rowtimeFieldIndex])];
    if (!typesOf(times).every(isTimestamp)) damaged("its watermark is not a timestamp.");
    checkUnchanged(node, inputs, output);
  },
});

export const miniBatchAssigner = declareNode({
  title: "MiniBatch",
  inputs: 1,
  fields: { miniBatchInterval: object({ interval: integer, mode: oneOf("ProcTime", "RowTime") }) },
  check(node, inputs, output) {
    if (node.miniBatchInterval.interval <= 0) damaged("its interval is not above zero.");
    checkUnchanged(node, inputs, output);
  },
});

export const dropUpdateBefore = declareNode({
  title: "DropUpdateBefore",
  inputs: 1,
  fields: {},
  check: checkUnchanged,
});

/** Gives a row for each projection, which is how grouping sets are planned. */
export const expand = declareNode({
  title: "Expand",
  inputs: 1,
  fields: { projects: list(expressions) },
  check({ projects }, inputs, output) {
    for (const projection of projects) calc.check({ projection, condition: undefined }, inputs, output);
  },
});

/** A correlated call, as one that reads the input's columns directly. */
export function correlatedCall(written: Expression, input: Columns): Call {
  const call = rewrite(written, (part) => {
    if (part.kind !== "FIELD_ACCESS" || part.row.kind !== "CORREL_VARIABLE") return undefined;
    const index = part.row.type.fields.findIndex(({ name }) => name === part.name);
    pick(input, [index]);
    return inputRef(input, index);
  });
  if (call.kind === "CALL" && (call.user?.kind === "table" || /^(UNNEST|REPLICATE)_ROWS/.test(call.name)))
    return call;
  return refuse("unsupported", "a table function other than UNNEST is not supported.");
}

/** An element that is a row is taken apart. */
function addedTypes({ name, operands, user, type: produced }: Call): readonly DataType[] {
  if (user) return childTypes(produced);
  if (name === "REPLICATE_ROWS") return typesOf(operands.slice(1));
  const { type } = operands[0]!;
  const position = name === "UNNEST_ROWS_WITH_ORDINALITY" ? [INT] : [];
  if (type.kind === "MAP") return [type.key, type.value, ...position];
  if (type.kind !== "ARRAY" && type.kind !== "MULTISET") return damaged("it unnests no collection.");
  return [...(type.element.kind === "ROW" ? typesOf(type.element.fields) : [type.element]), ...position];
}

export const correlate = declareNode({
  title: "Correlate",
  inputs: 1,
  fields: { joinType: oneOf("INNER", "LEFT"), functionCall: expression, condition: nullable(expression) },
  check(node, [input], output) {
    const call = correlatedCall(node.functionCall, input!);
    checkExpression(call, input!);
    checkOutput([...typesOf(input!), ...addedTypes(call)], output);
    checkCondition(node.condition, output.slice(input!.length));
  },
});
