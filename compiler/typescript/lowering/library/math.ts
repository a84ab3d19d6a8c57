// Math's functions, and Number's tests.
import type { Expression } from "../../../../plan/expressions.js";
import { call } from "../../../../plan/functions/index.js";
import { BIGINT, DOUBLE, decimal, isFloat, isInteger } from "../../../../plan/types.js";
import { sql, when } from "../../../expressions/calls.js";
import { coerce, unify } from "../../../expressions/coercion.js";
import { and, FALSE, isTrue, not, TRUE } from "../../../expressions/conditions.js";
import { doubleLiteral } from "../../../expressions/literals.js";
import { constantOf } from "../constants.js";
import { areConstants, fold, integerQuotient, numeric } from "../operators.js";
import { computed, condition, UNDEFINED } from "../values.js";
import { int, type Lowering } from "./operands.js";

type Formula = (...operands: Expression[]) => Expression;

const real = (value: Expression): Expression => coerce(value, DOUBLE);

/** As in arithmetic, integers are BIGINT and floats DOUBLE. */
function widened(value: Expression): Expression {
  return isInteger(value.type) ? coerce(value, BIGINT) : isFloat(value.type) ? real(value) : value;
}

function toWhole(name: "FLOOR" | "CEIL"): Formula {
  return (value) => {
    const { type } = value!;
    if (isInteger(type)) return value!;
    return sql(name, type.kind === "DECIMAL" ? decimal(type.precision, 0) : DOUBLE, value!);
  };
}

const [floor, ceil] = [toWhole("FLOOR"), toWhole("CEIL")];

function unlessWhole(formula: (value: Expression) => Expression): Formula {
  return (value) => (isInteger(value!.type) ? value! : formula(value!));
}

const isNotANumber = (value: Expression): Expression =>
  isFloat(value.type) ? isTrue(call("<>", value, value)) : FALSE;

/** Less itself, only an infinity or NaN is not zero. */
const isFiniteNumber = (value: Expression): Expression =>
  isFloat(value.type) ? isTrue(call("=", call("-", value, value), doubleLiteral(0))) : TRUE;

/** SQL orders NaN above all else, where JavaScript lets it spread. */
function extreme(name: "LEAST" | "GREATEST"): Formula {
  return (...given) => {
    const [, operands] = unify(given, "this call");
    const result = operands.length === 1 ? operands[0]! : call(name, ...operands);
    if (name === "GREATEST" || !isFloat(result.type)) return result;
    const areNumbers = operands
      .filter(({ kind }) => kind !== "LITERAL")
      .map((value) => not(isNotANumber(value)));
    return when(and(...areNumbers), result, doubleLiteral(Number.NaN));
  };
}

const REAL_FUNCTIONS = {
  exp: "EXP",
  log: "LN",
  log2: "LOG2",
  log10: "LOG10",
  pow: "POWER",
  sin: "SIN",
  cos: "COS",
  tan: "TAN",
  asin: "ASIN",
  acos: "ACOS",
  atan: "ATAN",
  atan2: "ATAN2",
  sinh: "SINH",
  cosh: "COSH",
  tanh: "TANH",
} as const;

const squareRoot = (value: Expression): Expression => call("POWER", real(value), doubleLiteral(0.5));

const FORMULAS: Readonly<Record<string, Formula>> = {
  ...Object.fromEntries(
    Object.entries(REAL_FUNCTIONS).map(([key, name]): [string, Formula] => [
      key,
      (...operands) => call(name, ...operands.map(real)),
    ]),
  ),
  sqrt: (value) => squareRoot(value!),
  hypot: (...sides) =>
    squareRoot(
      sides.map((side): Expression => call("*", real(side), real(side))).reduce((a, b) => call("+", a, b)),
    ),
  abs: (value) => call("ABS", value!),
  sign: (value) =>
    value!.type.kind === "DECIMAL"
      ? when(call("<", value!, int(0)), int(-1), when(call(">", value!, int(0)), int(1), int(0)))
      : call("SIGN", value!),
  floor,
  ceil,
  trunc: unlessWhole(
    (value) => integerQuotient(value) ?? when(call("<", value, int(0)), ceil(value), floor(value)),
  ),
  // Adding a half first would round the largest double below it up.
  round: unlessWhole((value) => {
    const half = isFloat(value.type) ? doubleLiteral(0.5) : constantOf(0.5)!;
    return when(call(">=", call("-", value, floor(value)), half), ceil(value), floor(value));
  }),
  min: extreme("LEAST"),
  max: extreme("GREATEST"),
};

const TESTS: Readonly<Record<string, (value: Expression) => Expression>> = {
  isNaN: isNotANumber,
  isFinite: isFiniteNumber,
  isInteger: (value) =>
    isInteger(value.type) ? TRUE : and(isFiniteNumber(value), isTrue(call("=", value, floor(value)))),
};

function lowerings(
  owner: "Math" | "Number",
  formulas: Readonly<Record<string, Formula>>,
): [unknown, Lowering][] {
  return Object.entries(formulas).map(([name, formula]) => {
    const original = (globalThis[owner] as unknown as Record<string, (...values: never[]) => unknown>)[name]!;
    const lowering: Lowering = (args, path) => {
      if (areConstants(...args)) return fold(args, original);
      const given = /^(min|max|hypot)$/.test(name)
        ? args
        : Array.from({ length: original.length }, (_, index) => args[index] ?? UNDEFINED);
      const result = formula(...given.map((value) => widened(numeric(value, `${owner}.${name}`, path))));
      return owner === "Number" ? condition(result) : computed(result);
    };
    return [original, lowering];
  });
}

export const MATH_FUNCTIONS: ReadonlyMap<unknown, Lowering> = new Map([
  ...lowerings("Math", FORMULAS),
  ...lowerings("Number", TESTS),
]);
