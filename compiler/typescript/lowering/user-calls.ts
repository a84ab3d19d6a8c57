// Lowers the calls to user functions, whose bodies stay JavaScript.

import { refuse } from "../../../plan/diagnostics.js";
import type { Expression } from "../../../plan/expressions.js";
import { isWidening } from "../../../plan/type-rules.js";
import { typeName } from "../../../plan/type-text.js";
import { callName, type UserFunction } from "../../../plan/user-functions.js";
import { userCall } from "../../expressions/calls.js";
import { coerce } from "../../expressions/coercion.js";
import { fitsConstant } from "../../expressions/literals.js";
import { addMetric, filterOf, type Metrics, metricsFor, readOptions } from "./aggregate-functions.js";
import type { Path } from "./path.js";
import type { Abstract, ExpressionValue } from "./values.js";

export function userArguments(callee: UserFunction, args: readonly Abstract[], path: Path): Expression[] {
  return checkedArguments(
    callee,
    args.map((value) => path.scalar(value)),
  );
}

export function checkedArguments(
  { name, args: types, argNames }: UserFunction,
  args: readonly Pick<ExpressionValue, "expression" | "isPresent">[],
): Expression[] {
  if (args.length !== types.length)
    refuse("bad-argument", `${name} takes ${types.length} arguments, and is given ${args.length}.`);
  return types.map((type, index) => {
    const { expression, isPresent } = args[index]!;
    const subject = `argument ${argNames?.[index] ?? index + 1} of ${name} is`;
    if (!isPresent && !type.nullable) {
      refuse("bad-argument", `${subject} NOT NULL, but the value may be null.`, {
        hint: "Give it a fallback with ??, test it first, or declare the argument .nullable().",
      });
    }
    if (!isWidening(expression.type, type) && !fitsConstant(expression, type)) {
      refuse(
        "bad-argument",
        `${subject} ${typeName(type)}, which cannot hold every ${typeName(expression.type)}.`,
        {
          hint: "Widen the argument, or say with cast that narrowing is meant.",
        },
      );
    }
    return coerce(expression, type);
  });
}

export function userAggregate(
  callee: UserFunction,
  args: readonly Abstract[],
  given: Metrics | undefined,
  path: Path,
): ExpressionValue {
  const { name, returns } = callee;
  const metrics = metricsFor(name, given, ["aggregate", "over"]);
  const options = args.length === callee.args.length + 1 ? args.at(-1) : undefined;
  readOptions(name, options, ["where"], path);
  const values = userArguments(callee, options ? args.slice(0, -1) : args, path);
  const metric = {
    function: callName(callee),
    user: callee,
    distinct: false,
    args: values,
    filter: filterOf(options, path),
    type: returns,
  };
  return {
    kind: "expression",
    expression: addMetric(name, metric, metrics),
    absent: "null",
    isPresent: !returns.nullable,
  };
}

export function callUserFunction(
  callee: UserFunction,
  args: readonly Abstract[],
  metrics: Metrics | undefined,
  path: Path,
): ExpressionValue {
  const { name, kind, returns } = callee;
  if (kind === "aggregate") return userAggregate(callee, args, metrics, path);
  if (kind === "table" || kind === "table aggregate" || kind === "process") {
    refuse("bad-argument", `${name} gives rows, so it cannot be called for a value.`, {
      hint: `Pass it to ${{ table: "lateralJoin", "table aggregate": "flatAggregate", process: "process" }[kind]}.`,
    });
  }
  const expression = userCall(callee, userArguments(callee, args, path));
  return { kind: "expression", expression, absent: "null", isPresent: !returns.nullable };
}
