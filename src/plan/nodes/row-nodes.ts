// The nodes that handle one row at a time.
import { damaged, integer, nullable, object, oneOf } from "../codec.js";
import { expression, expressions } from "../expression-json.js";
import { isTimestamp } from "../types.js";
import {
  checkCondition,
  checkExpression,
  checkOutput,
  checkUnchanged,
  declareNode,
  pick,
  typesOf,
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

export const exchange = declareNode({ title: "Exchange", inputs: 1, fields: {}, check: checkUnchanged });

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
