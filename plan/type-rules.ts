// The types that Flink gives to combinations of values.

import { typeName } from "./type-text.js";
import {
  asDecimal,
  childTypes,
  type DataType,
  type DecimalType,
  DOUBLE,
  decimal,
  INTEGER_DIGITS,
  isBinary,
  isExactNumber,
  isInteger,
  isNested,
  isNumber,
  isTemporal,
  isText,
  isTimestamp,
  MAX_PRECISION,
  type RowType,
  STRING,
  withNullability,
  withoutAttribute,
} from "./types.js";

export type ArithmeticOperator = "+" | "-" | "*" | "/" | "MOD";

const MIN_REDUCED_SCALE = 6;

/** Past 38 digits, the whole part is kept and the fraction gives way, down to six digits. */
function boundedDecimal(wholeDigits: number, scale: number): DecimalType {
  if (wholeDigits + scale <= MAX_PRECISION) return decimal(Math.max(1, wholeDigits + scale), scale);
  return decimal(MAX_PRECISION, Math.max(MAX_PRECISION - wholeDigits, Math.min(scale, MIN_REDUCED_SCALE)));
}

export function wholeDigits(type: DataType): number {
  const { precision, scale } = asDecimal(type);
  return precision - scale;
}

function decimalResult(operator: ArithmeticOperator, left: DecimalType, right: DecimalType): DecimalType {
  const [leftWhole, rightWhole] = [wholeDigits(left), wholeDigits(right)];
  const widerScale = Math.max(left.scale, right.scale);
  switch (operator) {
    case "+":
    case "-":
      return boundedDecimal(Math.max(leftWhole, rightWhole) + 1, widerScale);
    case "*":
      return boundedDecimal(leftWhole + rightWhole + 1, left.scale + right.scale);
    case "/":
      return boundedDecimal(
        leftWhole + right.scale,
        Math.max(MIN_REDUCED_SCALE, left.scale + right.precision + 1),
      );
    case "MOD":
      return boundedDecimal(Math.min(leftWhole, rightWhole), widerScale);
  }
}

export function arithmeticResult(operator: ArithmeticOperator, left: DataType, right: DataType): DataType {
  const common = commonType(left, right)!;
  if (common.kind !== "DECIMAL") return common;
  // A decimal that overflows becomes null.
  return withNullability(decimalResult(operator, asDecimal(left), asDecimal(right)), common.nullable);
}

/** The narrowest type that holds the values of both, if there is one. */
export function commonType(left: DataType, right: DataType): DataType | undefined {
  const type = commonBareType(withoutAttribute(left), withoutAttribute(right));
  return type && withNullability(type, left.nullable || right.nullable);
}

function commonBareType(left: DataType, right: DataType): DataType | undefined {
  if (left.kind === "NULL") return right;
  if (right.kind === "NULL") return left;
  if (isInteger(left) && isInteger(right)) {
    return INTEGER_DIGITS[left.kind] >= INTEGER_DIGITS[right.kind] ? left : right;
  }
  if (isExactNumber(left) && isExactNumber(right)) {
    const scale = Math.max(asDecimal(left).scale, asDecimal(right).scale);
    return boundedDecimal(Math.max(wholeDigits(left), wholeDigits(right)), scale);
  }
  if (left.kind === "ARRAY" && right.kind === "ARRAY") {
    const element = commonType(left.element, right.element);
    return element && { ...left, element };
  }
  if (left.kind === "MAP" && right.kind === "MAP") {
    const [key, value] = [commonType(left.key, right.key), commonType(left.value, right.value)];
    return key && value && { ...left, key, value };
  }
  if (left.kind === "ROW" && right.kind === "ROW" && fieldNames(left) === fieldNames(right)) {
    const fields = left.fields.map(({ name, type }, index) => ({
      name,
      type: commonType(type, right.fields[index]!.type)!,
    }));
    return fields.every(({ type }) => type) ? { ...left, fields } : undefined;
  }
  if (typeName(left) === typeName(right)) return left;
  if (isNumber(left) && isNumber(right)) return DOUBLE;
  if (isText(left) && isText(right)) return STRING;
  if (isTimestamp(left) && isTimestamp(right) && left.kind === right.kind) {
    return left.precision >= right.precision ? left : right;
  }
  return undefined;
}

/** Whether Flink has a CAST from one to the other. */
export function isCastable(from: DataType, to: DataType): boolean {
  if (from.kind === "NULL" || isText(to)) return true;
  if (isNested(from) || isNested(to)) {
    const [sources, targets] = [childTypes(from), childTypes(to)];
    const fit =
      sources.length === targets.length &&
      sources.every((source, index) => isCastable(source, targets[index]!));
    return from.kind === to.kind && fit;
  }
  if ((isText(from) && to.kind !== "BITMAP") || from.kind === to.kind) return true;
  if (isBinary(to)) return isBinary(from);
  if (to.kind === "BOOLEAN") return isInteger(from);
  if (isNumber(to)) return isNumber(from) || from.kind === "BOOLEAN";
  return isTemporal(from) && isTemporal(to) && (isTimestamp(from) || isTimestamp(to));
}

/** Whether every value of one type can be stored in the other without losing digits or characters. */
export function isWidening(from: DataType, to: DataType): boolean {
  if (from.kind === "NULL") return true;
  if (isExactNumber(from) && isExactNumber(to)) {
    if (isInteger(to))
      return isInteger(from)
        ? wholeDigits(from) <= wholeDigits(to)
        : asDecimal(from).scale === 0 && wholeDigits(from) < wholeDigits(to);
    return wholeDigits(from) <= wholeDigits(to) && asDecimal(from).scale <= asDecimal(to).scale;
  }
  if (isNumber(from) && isNumber(to)) return to.kind === "DOUBLE" || from.kind === to.kind;
  if ("length" in from && "length" in to) {
    const isPadded = to.kind === "CHAR" || to.kind === "BINARY";
    return (
      isText(from) === isText(to) && (isPadded ? typeName(from) === typeName(to) : from.length <= to.length)
    );
  }
  if (from.kind === "DATE" && to.kind === "TIMESTAMP") return true;
  if (from.kind !== to.kind) return false;
  if ("precision" in from && "precision" in to) return from.precision <= to.precision;
  if (from.kind === "ROW" && to.kind === "ROW" && fieldNames(from) !== fieldNames(to)) return false;
  const targets = childTypes(to);
  return childTypes(from).every(
    (source, index) => isWidening(source, targets[index]!) && (targets[index]!.nullable || !source.nullable),
  );
}

function fieldNames({ fields }: RowType): string {
  return JSON.stringify(fields.map(({ name }) => name));
}

/** What a decimal is once it has so many digits after the point, and perhaps one more before it. */
export function roundedType(type: DataType, digits: number): DataType {
  if (type.kind !== "DECIMAL" || digits >= type.scale) return type;
  const scale = Math.max(0, digits);
  return decimal(Math.min(MAX_PRECISION, wholeDigits(type) + 1 + scale), scale);
}
