// Numbers and times as binary files store them, brought to a column's type. Each gives undefined for a type that it cannot be.
import { isUtf8 } from "node:buffer";
import { quote } from "../../plan/diagnostics.js";
import { typeName } from "../../plan/type-text.js";
import {
  type DataType,
  type Field,
  INTEGER_BITS,
  isFloat,
  isInteger,
  isNumber,
  isTimestamp,
  MAX_PRECISION,
} from "../../plan/types.js";
import { DataError } from "../errors.js";
import { fitPrecision, plainDecimal, rescale } from "../values/decimals.js";
import { javaFloat } from "../values/floats.js";
import { floorDivide, multiply, remainder } from "../values/integers.js";
import { epochParser, timestampOf } from "../values/spellings/epoch-times.js";
import { unlikeFlink } from "../values/spellings/flink-spellings.js";
import { plainNumberParser } from "../values/spellings/number-spellings.js";
import { DAY } from "../values/time.js";
import type { Exact, Value } from "../values/value.js";
import type { ReaderContext } from "./format.js";
import { nameIn } from "./member-names.js";

/** What a whole number stands for: a plain `count`, a `date`, a `time` or a `timestamp`. */
export interface Measure {
  readonly kind: string;
  readonly unit: string;
}

type Converter = (stored: Exact) => Value;

export const UNITS_PER_MILLI: Readonly<Record<string, number>> = { millis: 1, micros: 1e3, nanos: 1e6 };
/** What a `Date` can hold. */
export const MAX_MILLIS = 8.64e15;

function misfit(label: string, written: string, type: DataType): never {
  throw new DataError(`${label}: ${written} does not fit ${typeName(type)}.`, "Declare a wider type.");
}

function fromText(type: DataType, label: string): (text: string) => Value {
  const parse = plainNumberParser(type);
  return (text) => (isFloat(type) || /\d/.test(text) ? parse(text) : undefined) ?? misfit(label, text, type);
}

export function decimalConverter(scale: number, type: DataType, label: string): Converter | undefined {
  if (!Number.isInteger(scale) || scale < 0 || scale > 2 * MAX_PRECISION) return undefined;
  if (isInteger(type) && scale === 0) {
    const limit = 2 ** (INTEGER_BITS[type.kind] - 1);
    return (stored) => (stored >= -limit && stored < limit ? stored : misfit(label, `${stored}`, type));
  }
  if (type.kind === "DECIMAL")
    return (stored) =>
      fitPrecision(rescale(stored, scale, type.scale), type.precision) ??
      misfit(label, plainDecimal(stored, scale), type);
  if (!isFloat(type) && !isInteger(type)) return undefined;
  const convert = fromText(type, label);
  return (stored) => convert(plainDecimal(stored, scale));
}

/** pandas stores whole numbers so when one is missing. A float stands for the shortest number that reads back as it. */
export function floatConverter(
  isSingle: boolean,
  type: DataType,
  label: string,
): ((stored: number) => Value) | undefined {
  if (type.kind === "DOUBLE" || (isSingle && isFloat(type))) return Number;
  if (!isNumber(type)) return undefined;
  const convert = fromText(type, label);
  // Past its exact range a float has lost the last digits of a whole number.
  const exactUpTo = isInteger(type) ? 2 ** (isSingle ? 24 : 53) : Number.POSITIVE_INFINITY;
  return (stored) =>
    Math.abs(stored) > exactUpTo
      ? misfit(label, `${stored}`, type)
      : convert(isSingle ? javaFloat(stored) : String(stored));
}

export function wholeConverter(
  { kind, unit }: Measure,
  type: DataType,
  label: string,
): Converter | undefined {
  const perMilli = UNITS_PER_MILLI[unit] ?? 1;
  const digits = 3 + Math.log10(perMilli);
  const inRange = (stored: Exact, millis: Exact): Exact =>
    millis > MAX_MILLIS || millis < -MAX_MILLIS ? misfit(label, `${stored}`, type) : stored;
  if (kind === "count" && isTimestamp(type)) {
    const parse = epochParser(type, undefined, label, "Declare a bigint, and compute the time from it.");
    return (stored) => parse(String(stored))!;
  }
  if (kind === "count") return decimalConverter(0, type, label);
  if (kind === "time" && type.kind === "TIME") {
    const kept = { ...type, precision: Math.min(type.precision, 3) };
    return (stored) =>
      stored >= 0 && stored < DAY * perMilli
        ? timestampOf(stored, digits, kept)
        : misfit(label, `${stored}`, type);
  }
  if (kind === "date" && type.kind === "DATE") return (stored) => inRange(stored, multiply(stored, DAY));
  if (kind !== "timestamp") return undefined;
  if (isTimestamp(type))
    return (stored) => timestampOf(inRange(stored, floorDivide(stored, perMilli)), digits, type);
  // pandas keeps a date as its midnight.
  if (type.kind !== "DATE") return undefined;
  return (stored) =>
    remainder(stored, DAY * perMilli) === 0
      ? floorDivide(inRange(stored, floorDivide(stored, perMilli)), DAY * perMilli)
      : misfit(label, "a time of day", type);
}

export function storedText(bytes: Buffer, start = 0, end = bytes.length): string {
  const text = bytes.toString("utf8", start, end);
  if (text.includes("\ufffd") && !isUtf8(bytes.subarray(start, end)))
    throw new DataError("a string is not valid UTF-8.");
  return text;
}

export type BinaryContext = Pick<ReaderContext, "columns" | "note" | "folders" | "isStrict">;

/** The name that the data has for a field, if it has one. */
export function storedName(
  names: readonly string[],
  { name }: Field,
  fields: readonly Field[],
  { isStrict }: Pick<BinaryContext, "isStrict">,
): string | undefined {
  const found = nameIn(names, name, fields);
  if (isStrict && found !== undefined && found !== name)
    throw unlikeFlink(`${quote(found)} stands for ${quote(name)}`);
  return found;
}

/** The value of a column that the data lacks, or undefined if it can have none. */
export function absentValue(column: Field, { note, folders }: BinaryContext): Value | undefined {
  if (folders?.has(column.name)) return folders.valueOf(column);
  if (!column.type.nullable) return undefined;
  note(`absent ${column.name}`, `the data has no column ${quote(column.name)}, so it is read as null.`);
  return null;
}
