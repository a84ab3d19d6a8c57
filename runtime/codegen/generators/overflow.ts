// A result that its type cannot hold. SQL wraps an integer and makes null of a decimal, and a job in TypeScript fails.

import { typeName } from "../../../plan/type-text.js";
import { asDecimal, type DataType, INTEGER_BITS, isExactNumber, isInteger } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { fitPrecision, plainDecimal } from "../../values/decimals.js";
import { wrapInt, wrapLong } from "../../values/integers.js";
import type { Exact } from "../../values/value.js";
import { codesOf, type Operand } from "../code.js";
import type { ExpressionContext, Setting } from "../expression-context.js";
import { type Js, js } from "../js.js";

export function followsTypeScript({ options }: Pick<Setting, "options">): boolean {
  return options.get("millrace.semantics") === "typescript";
}

/** Gives a function that brings a value to an exact type as SQL does. */
export function sqlFitter(type: DataType): (value: Exact) => Exact | null {
  if (!isInteger(type)) return (value) => fitPrecision(value, asDecimal(type).precision);
  return type.kind === "BIGINT" ? wrapLong : (value) => wrapInt(value, INTEGER_BITS[type.kind]);
}

export function overflow(what: string, type: DataType): never {
  throw new DataError(
    `${what} overflows ${typeName(type)}.`,
    "Cast the values to a wider type first, such as t.decimal(38, 0) or t.double().",
  );
}

export function printNumber(value: Exact, type: DataType): string {
  return isExactNumber(type) ? plainDecimal(value, asDecimal(type).scale) : String(value);
}

/** Code for `result` as a value of `type`. `describe` spells the operation, given its operands as text. */
export function fitted(
  result: Js,
  type: DataType,
  operands: readonly Operand[],
  describe: (...operands: string[]) => string,
  { code, setting }: ExpressionContext,
): Js {
  const fit = sqlFitter(type);
  const value = code.variable("unfitted", js`0`);
  const limit = isInteger(type)
    ? 2 ** (INTEGER_BITS[type.kind] - 1)
    : Number(`1e${asDecimal(type).precision}`);
  const isSmall = limit > Number.MAX_SAFE_INTEGER ? js`true` : js`Math.abs(${value}) < ${limit}`;
  const unless = (otherwise: Js): Js =>
    js`(typeof (${value} = ${result}) === "number" && ${isSmall} ? ${value} : ${otherwise})`;
  if (!followsTypeScript(setting)) return unless(code.call(fit, value));
  const check = (value: Exact, first: Exact, second: Exact): Exact => {
    if (fit(value) === value) return value;
    return overflow(
      describe(...operands.map((own, index) => printNumber(index === 0 ? first : second, own.type))),
      type,
    );
  };
  return unless(code.call(check, value, ...codesOf(operands)));
}
