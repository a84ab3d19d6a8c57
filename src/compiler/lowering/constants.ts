// JavaScript constants as SQL literals.

import { isDate } from "node:util/types";
import { type Expression, isCall, type Literal, literal } from "../../plan/expressions.js";
import { castTo, typedCall } from "../../plan/functions/index.js";
import { hasPlaceholder } from "../../plan/options/placeholders.js";
import { isWidening } from "../../plan/type-rules.js";
import {
  BIGINT,
  BOOLEAN,
  childTypes,
  type DataType,
  DOUBLE,
  decimal,
  INT,
  INTEGER_BITS,
  INTERVAL,
  isExactNumber,
  isInteger,
  isNested,
  isText,
  STRING,
  withNullability,
} from "../../plan/types.js";
import { cannotLower } from "./refusals.js";
import { type Abstract, describe } from "./values.js";

export const NULL: Literal = literal(null, { kind: "NULL", nullable: true });

export const TIMESTAMP: DataType = { kind: "TIMESTAMP", precision: 3, nullable: false };

const MAX_DECIMAL_DIGITS = 15;

/** Undefined for a value that SQL has no literal for. */
export function constantOf(value: unknown): Expression | undefined {
  if (value === null || value === undefined) return NULL;
  if (isDate(value)) return timestampLiteral(value);
  switch (typeof value) {
    case "boolean":
      return literal(value, BOOLEAN);
    case "string":
      if (hasPlaceholder(value))
        cannotLower(
          "use env or secret",
          "They fill only a connector's options. Use param, or jobParameter in a udf.",
        );
      return /\p{Surrogate}/u.test(value)
        ? cannotLower("use text with half of a surrogate pair")
        : literal(value, STRING);
    case "bigint":
      return wholeLiteral(value);
    case "number":
      return numberLiteral(value);
    default:
      return undefined;
  }
}

function wholeLiteral(value: bigint): Literal {
  if (BigInt.asIntN(64, value) !== value)
    cannotLower(`use ${value}n, which is too large for a BIGINT`, "Cast it from text to a DECIMAL.");
  return literal(String(value), BigInt.asIntN(32, value) === value ? INT : BIGINT);
}

function numberLiteral(value: number): Expression {
  if (Number.isSafeInteger(value)) return wholeLiteral(BigInt(value));
  if (!Number.isFinite(value) || Number.isInteger(value)) return doubleLiteral(value);
  const [mantissa, exponent] = value.toExponential().split("e") as [string, string];
  const significant = mantissa.replace(/\D/g, "").length;
  const scale = significant - 1 - Number(exponent);
  const precision = Math.max(significant, scale);
  return precision > MAX_DECIMAL_DIGITS
    ? doubleLiteral(value)
    : literal(value.toFixed(scale), decimal(precision, scale));
}

/** Flink holds a literal as a decimal, which cannot be NaN or infinite. */
export function doubleLiteral(value: number): Expression {
  return Number.isFinite(value)
    ? literal(String(value), DOUBLE)
    : castTo(DOUBLE, literal(String(value), STRING));
}

function timestampLiteral(date: Date): Literal {
  const text = date.toJSON() as string | null;
  if (text === null || !/^(?!0000)\d{4}-/.test(text))
    cannotLower("use a Date that is invalid, or outside the years 1 to 9999");
  // Flink refuses a fraction that ends in zero.
  const written = text.replace("T", " ").replace(/\.?0*Z$/, "");
  return literal(written, TIMESTAMP);
}

/** Whether a constant, or each of a choice of constants, fits a type that is narrower than its own. */
export function fitsConstant(value: Expression, type: DataType): boolean {
  if (isCall(value, "CASE")) {
    const last = value.operands.length - 1;
    return value.operands.every(
      (part, index) => (index % 2 === 0 && index < last) || fitsConstant(part, type),
    );
  }
  if (isCall(value, "CAST") && isWidening(value.operands[0]!.type, value.type))
    return fitsConstant(value.operands[0]!, type);
  if (isNested(type) && isCall(value, type.kind)) {
    const parts = childTypes(type);
    const fits = (part: Expression, to: DataType): boolean =>
      (to.nullable || !part.type.nullable) && (isWidening(part.type, to) || fitsConstant(part, to));
    const hasFields =
      type.kind !== "ROW" ||
      String(type.fields.map(({ name }) => name)) ===
        String((value.type as typeof type).fields.map(({ name }) => name));
    return hasFields && value.operands.every((part, index) => fits(part, parts[index % parts.length]!));
  }
  if (value.kind !== "LITERAL") return false;
  if (value.value === null) return true;
  const text = String(value.value);
  if (isText(value.type) && isText(type)) {
    return type.kind === "CHAR" ? [...text].length === type.length : [...text].length <= type.length;
  }
  if (isInteger(value.type) && isInteger(type))
    return BigInt.asIntN(INTEGER_BITS[type.kind], BigInt(text)) === BigInt(text);
  if (!isExactNumber(value.type) || type.kind !== "DECIMAL")
    return isExactNumber(value.type) && type.kind === "FLOAT";
  const [whole = "", fraction = ""] = text.replace(/^-?0*/, "").split(".");
  return whole.length <= type.precision - type.scale && fraction.length <= type.scale;
}

/** The JavaScript value of an argument that must not depend on the row. */
export function constantValue(value: Abstract, what: string): unknown {
  if (value.kind === "known") return value.value;
  if (value.kind === "record")
    return Object.fromEntries([...value.fields].map(([name, field]) => [name, constantValue(field, what)]));
  return cannotLower(`take ${what} from ${describe(value)}`, "It must be the same for every row.");
}

/** `getTime()` of a date or a timestamp that is no time attribute. */
export function epochMillis(date: Expression): Expression {
  const { type } = date;
  const epoch = literal(type.kind === "DATE" ? "1970-01-01" : "1970-01-01 00:00:00", type);
  const elapsed = typedCall("-", withNullability(INTERVAL, type.nullable), date, epoch);
  return typedCall("REINTERPRET", withNullability(BIGINT, type.nullable), elapsed);
}
