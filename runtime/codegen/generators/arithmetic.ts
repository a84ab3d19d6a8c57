import { damaged } from "../../../plan/codec.js";
import type { ArithmeticOperator } from "../../../plan/type-rules.js";
import {
  asDecimal,
  BIGINT,
  type DataType,
  type DecimalType,
  DOUBLE,
  decimal,
  isFloat,
  isInteger,
  isInterval,
  isTemporal,
  MAX_PRECISION,
} from "../../../plan/types.js";
import { divideDecimal, powerOfTen, rescale } from "../../values/decimals.js";
import { divide, remainder } from "../../values/integers.js";
import type { Exact } from "../../values/value.js";
import type { Code, Operand } from "../code.js";
import { exactly } from "../exact.js";
import type { ExpressionContext } from "../expression-context.js";
import type { Js } from "../js.js";
import { convert } from "./casts.js";
import { type Generator, operandsIn } from "./generator.js";
import { fitted } from "./overflow.js";
import { timeArithmetic } from "./time.js";

function exactResult(operator: ArithmeticOperator, left: Operand, right: Operand, code: Code): Js {
  if (operator === "/" || operator === "MOD")
    return code.call(operator === "/" ? divide : remainder, left.code, right.code);
  return exactly(operator, left.code, right.code, code);
}

const spelt = (operator: ArithmeticOperator) => (a: string, b: string) => `${a} ${operator} ${b}`;

/** An exact number at a scale no less than its own. It may have more than 38 digits. */
export function atScale(operand: Operand, scale: number, context: ExpressionContext): Operand {
  const from = asDecimal(operand.type).scale;
  if (from === scale) return operand;
  const type = decimal(MAX_PRECISION, scale);
  if (operand.constant) return context.literal(rescale(operand.constant as Exact, from, scale), type);
  return context.strict(
    type,
    [operand],
    exactly("*", operand.code, context.code.constant(powerOfTen(scale - from)), context.code),
  );
}

export function arithmetic(
  operator: ArithmeticOperator,
  left: Operand,
  right: Operand,
  type: DataType,
  context: ExpressionContext,
): Operand {
  if (left.type.kind === "NULL" || right.type.kind === "NULL") return context.literal(null, type);
  if (isTemporal(left.type)) return timeArithmetic(left, right, operator === "-" ? -1 : 1, type, context);
  if (isTemporal(right.type)) return timeArithmetic(right, left, 1, type, context);
  if (isInterval(left.type) || isInterval(right.type))
    return intervalArithmetic(operator, left, right, type, context);
  if ([left.type, right.type, type].some(isFloat))
    return floatArithmetic(operator, left, right, type, context);
  if (isInteger(type) && isInteger(left.type) && isInteger(right.type)) {
    const result = exactResult(operator, left, right, context.code);
    return context.strict(type, [left, right], fitted(result, type, [left, right], spelt(operator), context));
  }
  if (type.kind === "DECIMAL") return decimalArithmetic(operator, left, right, type, context);
  if (!isInteger(type)) damaged(`${operator} of two numbers cannot give a ${type.kind}.`);
  // MOD of a decimal by an integer is an integer, and Flink first cuts the decimal to a long.
  return arithmetic(operator, convert(left, BIGINT, context), convert(right, BIGINT, context), type, context);
}

/** An interval is a whole number of milliseconds or of months. */
function intervalArithmetic(
  operator: ArithmeticOperator,
  left: Operand,
  right: Operand,
  type: DataType,
  context: ExpressionContext,
): Operand {
  const [a, b] = [left, right].map((operand) =>
    isInterval(operand.type) ? { ...operand, type: BIGINT } : operand,
  ) as [Operand, Operand];
  const computedAs = isInteger(a.type) && isInteger(b.type) ? BIGINT : DOUBLE;
  return { ...convert(arithmetic(operator, a, b, computedAs, context), BIGINT, context), type };
}

function floatArithmetic(
  operator: ArithmeticOperator,
  left: Operand,
  right: Operand,
  type: DataType,
  context: ExpressionContext,
): Operand {
  const computedAs: DataType = { kind: type.kind === "FLOAT" ? "FLOAT" : "DOUBLE", nullable: true };
  const [a, b] = [convert(left, computedAs, context), convert(right, computedAs, context)];
  const result = `${a.code} ${operator === "MOD" ? "%" : operator} ${b.code}`;
  const computed = context.strict(
    computedAs,
    [a, b],
    type.kind === "FLOAT" ? `Math.fround(${result})` : result,
  );
  return convert(computed, type, context);
}

function decimalArithmetic(
  operator: ArithmeticOperator,
  left: Operand,
  right: Operand,
  type: DecimalType,
  context: ExpressionContext,
): Operand {
  const { code } = context;
  const [leftScale, rightScale] = [asDecimal(left.type).scale, asDecimal(right.type).scale];
  const rounding = (result: Js, scale: number): Operand => {
    const rounded = scale === type.scale ? result : code.call(rescale, result, scale, type.scale);
    return context.strict(
      type,
      [left, right],
      fitted(rounded, type, [left, right], spelt(operator), context),
      true,
    );
  };
  if (operator === "*") return rounding(exactResult("*", left, right, code), leftScale + rightScale);
  if (operator === "/") {
    return rounding(
      code.call(divideDecimal, left.code, right.code, type.scale + rightScale - leftScale),
      type.scale,
    );
  }
  const scale = Math.max(leftScale, rightScale);
  const [a, b] = [atScale(left, scale, context), atScale(right, scale, context)];
  return rounding(exactResult(operator, a, b, code), scale);
}

function generator(operator: ArithmeticOperator): Generator {
  return (call, context) => {
    const [left, right] = operandsIn(call, context) as [Operand, Operand?];
    if (right) return arithmetic(operator, left, right, call.type, context);
    if (operator === "+") return left;
    if (isFloat(left.type)) return context.strict(call.type, [left], `-${left.code}`);
    return arithmetic("-", context.literal(0, left.type), left, call.type, context);
  };
}

export const arithmeticGenerators = {
  "+": generator("+"),
  "-": generator("-"),
  "*": generator("*"),
  "/": generator("/"),
  "/INT": generator("/"),
  "%": generator("MOD"),
  MOD: generator("MOD"),
} as const;
