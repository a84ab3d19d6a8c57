// JavaScript's arithmetic and text operators, in SQL.
import { type Expression, literal } from "../../../plan/expressions.js";
import { call, castTo, typedCall } from "../../../plan/functions/index.js";
import { typeName } from "../../../plan/type-text.js";
import {
  BIGINT,
  DOUBLE,
  isFloat,
  isInteger,
  isNumber,
  isText,
  STRING,
  withNullability,
} from "../../../plan/types.js";
import { coerce, mayOverflow } from "../../expressions/coercion.js";
import { isTrue, limited } from "../../expressions/conditions.js";
import type { Path } from "./path.js";
import { cannotLower } from "./refusals.js";
import { type Abstract, computed, isPrimitive, known } from "./values.js";

export type ArithmeticOperator = "+" | "-" | "*" | "/" | "%";

const FOLDS: Readonly<Record<ArithmeticOperator, (a: number, b: number) => unknown>> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "%": (a, b) => a % b,
};

export function areConstants(...values: readonly Abstract[]): boolean {
  return values.every((value) => value.kind === "known" && isPrimitive(value.value));
}

/** Computes with constants as JavaScript does, and refuses what it would throw on. */
export function fold(values: readonly Abstract[], compute: (...operands: never[]) => unknown): Abstract {
  try {
    return known(
      compute(...(values.map((value) => (value.kind === "known" ? value.value : undefined)) as never[])),
    );
  } catch (error) {
    return cannotLower(`compute this: ${(error as Error).message}`, "JavaScript would throw here too.");
  }
}

/** The integer operands of each division, for `Math.trunc`. */
const divisions = new WeakMap<Expression, readonly [Expression, Expression]>();

export function arithmetic(
  operator: ArithmeticOperator,
  left: Abstract,
  right: Abstract,
  path: Path,
): Abstract {
  if (areConstants(left, right)) return fold([left, right], FOLDS[operator]);
  const isConcatenation =
    operator === "+" && [left, right].some((side) => isText(path.scalar(side).expression.type));
  if (isConcatenation) return concatenate([left, right], path);
  const [a, b] = [numeric(left, operator, path), numeric(right, operator, path)];
  const name = operator === "%" ? "MOD" : operator;
  const areIntegers = isInteger(a.type) && isInteger(b.type);
  if (isFloat(a.type) || isFloat(b.type) || (areIntegers && operator === "/")) {
    if (operator === "%")
      cannotLower("take % of a FLOAT or DOUBLE", "Cast it to an integer or a decimal first.");
    const result = limited(call(name, coerce(a, DOUBLE), coerce(b, DOUBLE)));
    if (areIntegers) divisions.set(result, [a, b]);
    return computed(result);
  }
  const result = areIntegers ? call(name, coerce(a, BIGINT), coerce(b, BIGINT)) : call(name, a, b);
  return computed(
    limited(mayOverflow(result.type) ? { ...result, type: withNullability(result.type, true) } : result),
  );
}

export function numeric(value: Abstract, operator: string, path: Path): Expression {
  const expression = path.present(value, `use ${operator} on`);
  if (isNumber(expression.type)) return expression;
  return cannotLower(
    `use ${operator} on a ${typeName(expression.type)} value`,
    "Convert it to a number with cast.",
  );
}

export function negate(value: Abstract, path: Path): Abstract {
  if (areConstants(value)) return fold([value], (operand: number) => -operand);
  const operand = numeric(value, "-", path);
  return computed(limited(call("-", isInteger(operand.type) ? coerce(operand, BIGINT) : operand)));
}

export function asNumber(value: Abstract, path: Path): Abstract {
  return areConstants(value) ? fold([value], Number) : computed(numeric(value, "+", path));
}

/** For one integer divided by another: their exact quotient. */
export function integerQuotient(value: Expression): Expression | undefined {
  const division = divisions.get(value);
  return division && call("/", coerce(division[0], BIGINT), coerce(division[1], BIGINT));
}

/** As a template does: strings, integers and booleans. */
export function concatenate(parts: readonly Abstract[], path: Path): Abstract {
  if (areConstants(...parts)) return fold(parts, (...texts: unknown[]) => texts.map(String).join(""));
  const texts = parts
    .map((part) => asText(part, path))
    .filter((text) => text.kind !== "LITERAL" || text.value !== "");
  return computed(texts.reduce((left, right) => limited(call("||", left, right))));
}

function asText(value: Abstract, path: Path): Expression {
  if (value.kind === "known" && areConstants(value))
    return path.scalar(known(String(value.value))).expression;
  const expression = path.present(value, "put into text");
  const { type } = expression;
  if (isText(type)) return coerce(expression, STRING);
  if (isInteger(type) || type.kind === "TIME") return castTo(STRING, expression);
  if (type.kind === "BOOLEAN")
    return typedCall("CASE", STRING, isTrue(expression), literal("true", STRING), literal("false", STRING));
  return cannotLower(
    `put a ${typeName(type)} value into text`,
    "SQL spells it differently. Say so with cast(value, t.string()).",
  );
}
