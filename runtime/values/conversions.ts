// CAST between any two types, as functions of a value that is not null.

import { quote, refuse } from "../../plan/diagnostics.js";
import { typeName } from "../../plan/type-text.js";
import {
  asDecimal,
  BIGINT,
  type DataType,
  type DecimalType,
  INTEGER_BITS,
  isBinary,
  isExactNumber,
  isFloat,
  isInteger,
  isInterval,
  isNumber,
  isText,
  isTimestamp,
  MAX_LENGTH,
  type SizedType,
  type TimestampType,
} from "../../plan/types.js";
import { DataError } from "../errors.js";
import { localMoment, textPrinter } from "./cast-text.js";
import { decimalToDouble, fitPrecision, parseDecimal, powerOfTen, rescale } from "./decimals.js";
import { parseDouble } from "./floats.js";
import { divide, parseInteger, saturate, wrapInt, wrapLong } from "./integers.js";
import { fitLength, textToBytes } from "./text.js";
import { DAY, floorMod, fromMoment, isFine, type Moment, toMoment, truncateMoment } from "./time.js";
import { parseSqlDate, parseSqlTime, parseSqlTimestamp } from "./time-text.js";
import type { Exact, Value } from "./value.js";
import type { Zone } from "./zones.js";

/** Gives undefined for a value that cannot be converted. Each takes the form of its own source type. */
type Converter = (value: never) => Value | undefined;

/** A CAST that fails the job on a value it cannot convert, or a TRY_CAST that gives null. */
export function castFunction(
  from: DataType,
  to: DataType,
  zone: Zone,
  lenient: boolean,
  converter = converterOf(from, to, zone),
): (value: Value) => Value {
  const convert = converter as (value: Value) => Value | undefined;
  return (value) => {
    const converted = convert(value);
    if (converted !== undefined) return converted;
    if (lenient) return null;
    throw new DataError(`cannot cast ${quote(textPrinter(from, zone)(value))} to ${typeName(to)}.`);
  };
}

export function converterOf(from: DataType, to: DataType, zone: Zone): Converter {
  const converter = findConverter(from, to, zone);
  return (
    converter ?? refuse("unsupported", `CAST from ${typeName(from)} to ${typeName(to)} is not supported.`)
  );
}

function findConverter(from: DataType, to: DataType, zone: Zone): Converter | undefined {
  if (from.kind === "NULL" || ((isInterval(from) || from.kind === "BITMAP") && from.kind === to.kind))
    return (value) => value;
  if (isText(to)) return sized(textPrinter(from, zone), to, " ");
  // An interval is cast to and from the number that it is held as.
  if (isInterval(from) && isInteger(to)) return toNumber(BIGINT, to);
  if (isInteger(from) && isInterval(to)) return (value) => value;
  if (isBinary(to)) {
    if (isText(from)) return sized(textToBytes, to, "\0");
    return isBinary(from) ? sized(String, to, "\0") : undefined;
  }
  if (isText(from)) return textParser(to, zone);
  if (to.kind === "BOOLEAN") {
    return from.kind === "BOOLEAN" || isInteger(from) ? (value) => Boolean(value) : undefined;
  }
  if (isNumber(to)) return toNumber(from, to);
  return toTemporal(from, to, zone) ?? toNested(from, to, zone);
}

function sized(print: (value: never) => string, to: SizedType, padding: string): Converter {
  if (to.length === MAX_LENGTH) return print;
  const isFixed = to.kind === "CHAR" || to.kind === "BINARY";
  return (value) => fitLength(print(value), to.length, isFixed ? padding : "");
}

const TRUE_WORDS = /^(?:t|true|y|yes|1)$/i;
const FALSE_WORDS = /^(?:f|false|n|no|0)$/i;

function textParser(to: DataType, zone: Zone): ((text: string) => Value | undefined) | undefined {
  if (isInteger(to)) {
    return (text) => {
      // A fraction is checked and then dropped.
      const [, sign, whole] = /^([+-]?)(?=[\d.])(\d*)(?:\.\d*)?$/.exec(text.trim()) ?? [];
      return whole === undefined ? undefined : parseInteger(`${sign}0${whole}`, INTEGER_BITS[to.kind]);
    };
  }
  switch (to.kind) {
    case "BOOLEAN":
      return (text) => TRUE_WORDS.test(text) || (FALSE_WORDS.test(text) ? false : undefined);
    case "DOUBLE":
      return parseDouble;
    case "FLOAT":
      return (text) => whenDefined(parseDouble(text), Math.fround);
    case "DECIMAL":
      return (text) => parseDecimal(text.trim(), to.precision, to.scale);
    case "DATE":
      return parseSqlDate;
    case "TIME":
      return (text) => whenDefined(parseSqlTime(text), (millis) => truncateTime(millis, to.precision));
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ":
      return (text) => whenDefined(parseSqlTimestamp(text), (moment) => fromLocalMoment(moment, to, zone));
    default:
      return undefined;
  }
}

export function whenDefined<T, R>(value: T | undefined, then: (value: T) => R): R | undefined {
  return value === undefined ? undefined : then(value);
}

function toNumber(from: DataType, to: DataType): Converter | undefined {
  if (from.kind === "BOOLEAN") {
    const one = to.kind === "DECIMAL" ? fitPrecision(powerOfTen(to.scale), to.precision) : 1;
    return (value: boolean) => (value ? one : 0);
  }
  if (isFloat(from)) return fromFloat(to);
  if (!isExactNumber(from)) return undefined;
  const { precision, scale } = asDecimal(from);
  if (isInteger(to)) {
    const [unit, bits] = [powerOfTen(scale), INTEGER_BITS[to.kind]];
    return (value: Exact) =>
      bits === 64 ? wrapLong(divide(value, unit)) : wrapInt(divide(value, unit), bits);
  }
  if (to.kind === "DECIMAL")
    return (value: Exact) => fitPrecision(rescale(value, scale, to.scale), to.precision);
  if (to.kind === "DOUBLE") return (value: Exact) => decimalToDouble(value, precision, scale);
  return (value: Exact) => Math.fround(decimalToDouble(value, precision, scale));
}

function fromFloat(to: DataType): (value: number) => Value | undefined {
  if (to.kind === "DOUBLE") return (value) => value;
  if (to.kind === "FLOAT") return Math.fround;
  if (to.kind === "BIGINT") return (value) => saturate(value, 64);
  if (isInteger(to)) return (value) => wrapInt(saturate(value, 32), INTEGER_BITS[to.kind]);
  const { precision, scale } = to as DecimalType;
  return (value) => parseDecimal(String(value), precision, scale);
}

function fromLocalMoment(local: Moment, to: TimestampType, zone: Zone): Exact {
  const millis = to.kind === "TIMESTAMP" ? local.millis : zone.toInstant(local.millis);
  return fromMoment(truncateMoment({ millis, nanos: local.nanos }, to.precision), isFine(to));
}

function truncateTime(millis: number, precision: number): number {
  return millis - (millis % 10 ** Math.max(0, 3 - precision));
}

function toTemporal(from: DataType, to: DataType, zone: Zone): Converter | undefined {
  if (isTimestamp(from)) {
    if (to.kind === from.kind) {
      return (value: Exact) =>
        fromMoment(truncateMoment(toMoment(value, isFine(from)), to.precision), isFine(to));
    }
    const local = (value: Exact): Moment => localMoment(value, from, zone);
    if (isTimestamp(to)) return (value: Exact) => fromLocalMoment(local(value), to, zone);
    if (to.kind === "DATE") return (value: Exact) => Math.floor(local(value).millis / DAY);
    if (to.kind === "TIME")
      return (value: Exact) => truncateTime(floorMod(local(value).millis, DAY), to.precision);
  }
  if (from.kind !== "DATE" && from.kind !== "TIME") return undefined;
  if (to.kind === from.kind) return (value) => value;
  const unit = from.kind === "DATE" ? DAY : 1;
  return isTimestamp(to)
    ? (value: number) => fromLocalMoment(toMoment(value * unit, false), to, zone)
    : undefined;
}

function toNested(from: DataType, to: DataType, zone: Zone): Converter | undefined {
  const member = (source: DataType, target: DataType): ((value: Value) => Value) => {
    const cast = castFunction(source, target, zone, false);
    return (value) => (value === null ? null : cast(value));
  };
  if (from.kind === "ARRAY" && to.kind === "ARRAY") {
    const element = member(from.element, to.element);
    return (value: Value[]) => value.map(element);
  }
  if (from.kind === "ROW" && to.kind === "ROW" && from.fields.length === to.fields.length) {
    const fields = from.fields.map((field, index) => member(field.type, to.fields[index]!.type));
    return (value: Value[]) => value.map((field, index) => fields[index]!(field));
  }
  if (from.kind === "MULTISET" && to.kind === "MULTISET") {
    const element = member(from.element, to.element);
    return (value: Map<Value, Value>) => new Map([...value].map(([key, count]) => [element(key), count]));
  }
  if (from.kind === "MAP" && to.kind === "MAP") {
    const [key, mapped] = [member(from.key, to.key), member(from.value, to.value)];
    return (value: Map<Value, Value>) =>
      new Map([...value].map((entry) => [key(entry[0]), mapped(entry[1])]));
  }
  return undefined;
}
