import { asDecimal, DOUBLE, isFloat, isInterval } from "../../../plan/types.js";
import { divideRounding, parseDecimal, powerOfTen, rescale } from "../../values/decimals.js";
import { add, divide, multiply, negate, subtract } from "../../values/integers.js";
import type { Exact } from "../../values/value.js";
import { codesOf } from "../code.js";
import { convert } from "./casts.js";
import { type Generator, strictCall } from "./generator.js";
import { followsTypeScript, overflow, printNumber, sqlFitter } from "./overflow.js";
import { roundedTime } from "./time.js";

function real(implementation: (x: number, y: number) => number): Generator {
  return (call, context) => {
    const operands = call.operands.map((operand) => convert(context.generate(operand), DOUBLE, context));
    return convert(
      context.strict(DOUBLE, operands, context.code.call(implementation, ...codesOf(operands))),
      call.type,
      context,
    );
  };
}

/** A function with one implementation for floats, and one for exact numbers that is told their scale. */
function numeric(
  onFloat: (value: number, digits: number) => number,
  onExact: (value: Exact, scale: number, digits: number) => Exact,
): Generator {
  return (call, context) => {
    const { type } = call.operands[0]!;
    if (type.kind === "NULL") return context.literal(null, call.type);
    if (isFloat(type) || isInterval(type)) {
      const narrow = call.type.kind === "FLOAT" ? Math.fround : Number;
      return strictCall((value: number, digits = 0) => narrow(onFloat(value, Number(digits))))(call, context);
    }
    const { scale } = asDecimal(type);
    const fit = sqlFitter(call.type);
    const isChecked = followsTypeScript(context.setting);
    const compute = (value: Exact, digits = 0): Exact | null => {
      const exact = rescale(onExact(value, scale, Number(digits)), scale, asDecimal(call.type).scale);
      const result = fit(exact);
      return isChecked && result !== exact
        ? overflow(`${call.name}(${printNumber(value, type)})`, call.type)
        : result;
    };
    return strictCall(compute, call.type.kind === "DECIMAL")(call, context);
  };
}

type Division = (value: Exact, unit: Exact) => Exact;

/** More digits than any type has. */
const ALL_DIGITS = 400;

function toDigits(division: Division): (value: Exact, scale: number, digits: number) => Exact {
  return (value, scale, digits) => {
    if (digits >= scale) return value;
    const unit = powerOfTen(Math.min(scale - digits, ALL_DIGITS));
    return multiply(division(value, unit), unit);
  };
}

/** Flink rounds a float's decimal spelling, so that 1.005 becomes 1.01. */
function roundedAsSpelt(division: Division): Generator {
  const round = toDigits(division);
  const onFloat = (value: number, digits: number): number => {
    if (!Number.isFinite(value)) return value;
    const [mantissa, exponent] = value.toExponential().split("e") as [string, string];
    const fraction = mantissa.split(".")[1]?.length ?? 0;
    const scale = fraction - Number(exponent);
    return Number(`${round(parseDecimal(mantissa, ALL_DIGITS, fraction)!, scale, digits)}e${-scale}`);
  };
  return numeric(onFloat, round);
}

const divideDown: Division = (value, unit) => divide(value < 0 ? add(subtract(value, unit), 1) : value, unit);
const divideUp: Division = (value, unit) => negate(divideDown(negate(value), unit));

function rounding(ofNumber: Generator, ofTime: Generator): Generator {
  return (call, context) => (call.operands.length > 1 ? ofTime : ofNumber)(call, context);
}

export const mathGenerators = {
  ABS: numeric(Math.abs, (value) => (value < 0 ? negate(value) : value)),
  SIGN: numeric(Math.sign, (value, scale) => multiply(Math.sign(Number(value)), powerOfTen(scale))),
  ROUND: roundedAsSpelt(divideRounding),
  TRUNCATE: roundedAsSpelt(divide),
  CEIL: rounding(numeric(Math.ceil, toDigits(divideUp)), roundedTime(true)),
  FLOOR: rounding(numeric(Math.floor, toDigits(divideDown)), roundedTime(false)),
  PI: real(() => Math.PI),
  E: real(() => Math.E),
  // Flink plans SQRT as a power, and a root is exact where a power may not be.
  POWER: real((x, y) => (y === 0.5 && x > 0 ? Math.sqrt(x) : x ** y)),
  SQRT: real(Math.sqrt),
  EXP: real(Math.exp),
  LN: real(Math.log),
  LOG: real((first, second) => (second === undefined ? Math.log(first) : Math.log(second) / Math.log(first))),
  LOG2: real((x) => Math.log(x) / Math.LN2),
  LOG10: real(Math.log10),
  SIN: real(Math.sin),
  COS: real(Math.cos),
  TAN: real(Math.tan),
  COT: real((x) => 1 / Math.tan(x)),
  ASIN: real(Math.asin),
  ACOS: real(Math.acos),
  ATAN: real(Math.atan),
  ATAN2: real(Math.atan2),
  SINH: real(Math.sinh),
  COSH: real(Math.cosh),
  TANH: real(Math.tanh),
  DEGREES: real((x) => x * (180 / Math.PI)),
  RADIANS: real((x) => x * (Math.PI / 180)),
} as const;
