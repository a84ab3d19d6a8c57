// What the lowerings of functions and methods share: reading their arguments, and short ways to write SQL.

import { refuse } from "../../../../plan/diagnostics.js";
import { type Expression, literal } from "../../../../plan/expressions.js";
import { call, castTo } from "../../../../plan/functions/index.js";
import { typeName } from "../../../../plan/type-text.js";
import {
  BIGINT,
  type DataType,
  INT,
  isExactNumber,
  isInteger,
  isText,
  STRING,
  withNullability,
} from "../../../../plan/types.js";
import { when } from "../../../expressions/calls.js";
import { coerce, plain } from "../../../expressions/coercion.js";
import { limited } from "../../../expressions/conditions.js";
import type { Path } from "../path.js";
import { cannotLower } from "../refusals.js";
import type { Abstract } from "../values.js";

export type Lowering = (args: readonly Abstract[], path: Path) => Abstract;

/** A method of a value that is not null. */
export type MethodLowering = (receiver: Expression, args: readonly Abstract[], path: Path) => Abstract;

export const text = (value: string): Expression => literal(value, STRING);
export const int = (value: number): Expression =>
  literal(String(value), Math.abs(value) < 2 ** 31 ? INT : BIGINT);

export const orNull = (type: DataType): DataType => withNullability(type, true);

export function constantNumber(value: Expression): number | undefined {
  return value.kind === "LITERAL" && isExactNumber(value.type) && value.value !== null
    ? Number(value.value)
    : undefined;
}

export function textArgument(value: Abstract | undefined, method: string, path: Path): Expression {
  const operand = path.present(
    value ?? refuse("bad-argument", `${method} lacks an argument.`),
    `give ${method}`,
  );
  return isText(operand.type)
    ? coerce(operand, STRING)
    : cannotLower(`give ${method} a ${typeName(operand.type)} value`, "It takes a string.");
}

/** As an INT, which is what Flink's functions take. One that is far out of range stays so, without overflowing. */
export function asPlace(operand: Expression, method: string): Expression {
  const limit = 2 ** 30;
  const constant = constantNumber(operand);
  if (constant !== undefined) return int(Math.max(-limit, Math.min(limit, Math.trunc(constant))));
  if (!isInteger(operand.type))
    cannotLower(
      `give ${method} a ${typeName(operand.type)} value`,
      "It takes a whole number. Use Math.trunc(a / b), or cast.",
    );
  if (operand.type.kind !== "BIGINT") return coerce(operand, INT);
  const [least, most] = [coerce(int(-limit), BIGINT), coerce(int(limit), BIGINT)];
  return castTo(INT, call("GREATEST", least, call("LEAST", most, operand)));
}

export function placeArgument(
  value: Abstract | undefined,
  method: string,
  path: Path,
): Expression | undefined {
  const isLeftOut = value === undefined || (value.kind === "known" && value.value === undefined);
  return isLeftOut ? undefined : asPlace(plain(path.present(value, `give ${method}`)), method);
}

/** Arithmetic on INTs that folds constants. */
function folding(name: "+" | "-" | "GREATEST" | "LEAST", compute: (a: number, b: number) => number) {
  return (a: Expression, b: Expression): Expression => {
    const [left, right] = [constantNumber(a), constantNumber(b)];
    if (left !== undefined && right !== undefined) return int(compute(left, right));
    return right === 0 && (name === "+" || name === "-") ? a : limited(call(name, a, b));
  };
}

export const plus = folding("+", (a, b) => a + b);
export const minus = folding("-", (a, b) => a - b);
export const greatest = folding("GREATEST", Math.max);
export const least = folding("LEAST", Math.min);

export function isNegative(value: Expression): Expression {
  const constant = constantNumber(value);
  return constant === undefined
    ? call("<", value, int(0))
    : literal(constant < 0, { kind: "BOOLEAN", nullable: false });
}

/** A place as `slice` and `at` take it: a negative one counts from the end. */
export function fromEitherEnd(place: Expression, length: Expression): Expression {
  return when(isNegative(place), plus(length, place), place);
}

/** The arguments of `slice`, as places from the start. */
export function sliceBounds(
  args: readonly Abstract[],
  length: Expression,
  path: Path,
): [start: Expression, end: Expression | undefined] {
  const [start = int(0), end] = args.map((argument) => {
    const place = placeArgument(argument, "slice", path);
    return place && greatest(fromEitherEnd(place, length), int(0));
  });
  return [start, end];
}
