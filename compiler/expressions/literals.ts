// Literals, and what they fit.
import { type Expression, isCall, type Literal, literal } from "../../plan/expressions.js";
import { castTo, typedCall } from "../../plan/functions/index.js";
import { isWidening } from "../../plan/type-rules.js";
import {
  BIGINT,
  childTypes,
  type DataType,
  DOUBLE,
  INTEGER_BITS,
  INTERVAL,
  isExactNumber,
  isInteger,
  isNested,
  isText,
  STRING,
  withNullability,
} from "../../plan/types.js";

export const NULL: Literal = literal(null, { kind: "NULL", nullable: true });

export const TIMESTAMP: DataType = { kind: "TIMESTAMP", precision: 3, nullable: false };

/** Flink holds a literal as a decimal, which cannot be NaN or infinite. */
export function doubleLiteral(value: number): Expression {
  return Number.isFinite(value)
    ? literal(String(value), DOUBLE)
    : castTo(DOUBLE, literal(String(value), STRING));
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

/** `getTime()` of a date or a timestamp that is no time attribute. */
export function epochMillis(date: Expression): Expression {
  const { type } = date;
  const epoch = literal(type.kind === "DATE" ? "1970-01-01" : "1970-01-01 00:00:00", type);
  const elapsed = typedCall("-", withNullability(INTERVAL, type.nullable), date, epoch);
  return typedCall("REINTERPRET", withNullability(BIGINT, type.nullable), elapsed);
}
