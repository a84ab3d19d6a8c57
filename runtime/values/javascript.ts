// Between the runtime's values and those that user functions and tests see.

import { inspect } from "node:util";
import { isDate, isMap, isUint8Array } from "node:util/types";
import { CLOCK_TEXT, typeName } from "../../plan/type-text.js";
import {
  type DataType,
  type DecimalType,
  INTEGER_BITS,
  isBinary,
  isInteger,
  isText,
  isTimestamp,
  MAX_PRECISION,
  type TimestampType,
} from "../../plan/types.js";
import { whenDefined } from "./conversions.js";
import { parseDecimal, plainDecimal, rescale } from "./decimals.js";
import { exact } from "./integers.js";
import { DAY, fromMoment, isFine, type Moment, NANOS_PER_MILLI, toMoment, truncateMoment } from "./time.js";
import { fixedClock, parseSqlTimestamp, printClock, printDate, printMoment } from "./time-text.js";
import type { Exact, Row, Value } from "./value.js";

/**
 * How the values that JavaScript cannot always hold come out.
 * `function`: BIGINT as bigint, and DECIMAL and fine timestamps as text. `rounded`: as numbers and Dates, if no digit
 * is lost but the far places of a decimal. `exact`: all three, and every other time, as text.
 */
export type Style = "function" | "rounded" | "exact";

/** A value that does not fit its type. The caller says whose it is. */
export class Misfit extends Error {
  constructor(
    readonly problem: string,
    /** The way to it within a nested value, such as `.items[2]`. */
    readonly path = "",
  ) {
    super(problem);
  }
}

export function shown(value: unknown): string {
  return inspect(value, {
    depth: 2,
    breakLength: Number.POSITIVE_INFINITY,
    maxStringLength: 80,
    maxArrayLength: 8,
  });
}

function within<T>(step: string | number, convert: (value: never) => T, value: unknown): T {
  try {
    return convert(value as never);
  } catch (error) {
    throw error instanceof Misfit
      ? new Misfit(error.problem, (typeof step === "number" ? `[${step}]` : `.${step}`) + error.path)
      : error;
  }
}

function wouldLose(text: string, form: string): never {
  throw new Misfit(`is ${text}, which ${form} cannot hold. Pass exact: true to get it as text`);
}

/** A quotient has more places than a number holds. It may lose those after so many. */
const SURE_PLACES = 4;

function decimalOut({ scale }: DecimalType, style: Style): (value: Exact) => unknown {
  return (value) => {
    const text = plainDecimal(value, scale);
    if (style !== "rounded") return text;
    const kept = parseDecimal(String(Number(text)), MAX_PRECISION, scale)!;
    return kept === value ||
      (scale > SURE_PLACES && rescale(kept, scale, SURE_PLACES) === rescale(value, scale, SURE_PLACES))
      ? Number(text)
      : wouldLose(text, "a number");
  };
}

function timestampOut(type: TimestampType, style: Style): (value: Exact) => unknown {
  const fine = isFine(type);
  return (value) => {
    const moment = toMoment(value, fine);
    const text = (): string => `${printMoment(moment, "T", fixedClock(type.precision))}Z`;
    if (style === "exact" || (style === "function" && fine)) return text();
    return moment.nanos % NANOS_PER_MILLI === 0 ? new Date(moment.millis) : wouldLose(text(), "a Date");
  };
}

function presentOut(type: DataType, style: Style): (value: never) => unknown {
  if (isBinary(type)) return (value: string) => Uint8Array.from(Buffer.from(value, "latin1"));
  if (isTimestamp(type)) return timestampOut(type, style);
  switch (type.kind) {
    case "BIGINT":
      if (style !== "rounded") return style === "exact" ? String : BigInt;
      return (value: Exact) => (typeof value === "number" ? value : wouldLose(String(value), "a number"));
    case "DECIMAL":
      return decimalOut(type, style);
    case "DATE":
      return style === "exact" ? printDate : (days: number) => new Date(days * DAY);
    case "TIME":
      return (millis: number) => printClock(toMoment(millis, false), fixedClock(type.precision));
    case "ARRAY": {
      const element = toJavaScript(type.element, style);
      return (items: Row) => items.map((item, index) => within(index, element, item));
    }
    case "MAP":
    case "MULTISET": {
      const key = toJavaScript("key" in type ? type.key : type.element, style);
      const member = "value" in type ? toJavaScript(type.value, style) : Number;
      return (entries: Map<Value, Value>) =>
        new Map(Array.from(entries, ([name, value]) => [key(name), member(value)]));
    }
    case "ROW": {
      const fields = type.fields.map(({ name, type: own }) => [name, toJavaScript(own, style)] as const);
      return (row: Row) =>
        Object.fromEntries(fields.map(([name, convert], index) => [name, within(name, convert, row[index])]));
    }
    default:
      return (value) => value;
  }
}

export function toJavaScript(type: DataType, style: Style): (value: Value) => unknown {
  const convert = presentOut(type, style);
  return (value) => (value === null ? null : convert(value as never));
}

/** Undefined for a value that does not fit. */
type Reader = (value: unknown) => Value | undefined;

function wholeIn(bits: number): Reader {
  return (value) => {
    if (bits >= 32 && typeof value === "number" && (value | 0) === value) return value | 0;
    const isWhole =
      typeof value === "bigint" ||
      Number.isSafeInteger(value) ||
      (typeof value === "string" && /^-?\d{1,19}$/.test(value));
    const whole = isWhole ? BigInt(value as string) : undefined;
    return whole !== undefined && BigInt.asIntN(bits, whole) === whole ? exact(whole) : undefined;
  };
}

function momentIn(value: unknown): Moment | undefined {
  if (isDate(value))
    return /^\d{4}-/.test(value.toJSON() ?? "") ? toMoment(value.getTime(), false) : undefined;
  if (typeof value !== "string") return undefined;
  const [, local = "", sign, hours, minutes] =
    /^(.*?)(?:Z|(?<=:\d\d(?:\.\d+)?)([+-])(\d\d):(\d\d))?$/s.exec(value) ?? [];
  const moment = /^\d{4}-\d\d-\d\d/.test(local)
    ? parseSqlTimestamp(local.replace("T", " ").replace(/ \d\d:\d\d$/, "$&:00"))
    : undefined;
  if (!moment || !printDate(Math.floor(moment.millis / DAY)).startsWith(local.slice(0, 10))) return undefined;
  const offset = sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000 : 0;
  return { ...moment, millis: moment.millis - offset };
}

function rowIn(fields: readonly { name: string; type: DataType }[]): Reader {
  const readers = fields.map(({ name, type }) => [name, fromJavaScript(type)] as const);
  const names = new Set(fields.map(({ name }) => name));
  return (value) => {
    if (typeof value !== "object" || Array.isArray(value) || isMap(value) || isDate(value)) return undefined;
    const stray = Object.keys(value as object).find((name) => !names.has(name));
    if (stray !== undefined) throw new Misfit("is not in its type", `.${stray}`);
    return readers.map(([name, read]) => within(name, read, (value as Record<string, unknown>)[name]));
  };
}

function presentIn(type: DataType): Reader {
  if (isInteger(type)) return wholeIn(INTEGER_BITS[type.kind]);
  if (isText(type))
    return (value) =>
      typeof value === "string" &&
      !/\p{Surrogate}/u.test(value) &&
      type.values?.includes(value) !== false &&
      (value.length <= type.length || [...value].length <= type.length)
        ? value
        : undefined;
  if (isBinary(type))
    return (value) => (isUint8Array(value) ? Buffer.from(value).toString("latin1") : undefined);
  if (isTimestamp(type))
    return (value) =>
      whenDefined(momentIn(value), (moment) =>
        fromMoment(truncateMoment(moment, type.precision), isFine(type)),
      );
  switch (type.kind) {
    case "BOOLEAN":
      return (value) => (typeof value === "boolean" ? value : undefined);
    case "FLOAT":
    case "DOUBLE":
      return (value) => {
        const isSpelt =
          typeof value === "bigint" || (typeof value === "string" && /^-?[\d.]+(e[+-]?\d+)?$/i.test(value));
        const number =
          typeof value === "number"
            ? value
            : isSpelt && !Number.isNaN(Number(value))
              ? Number(value)
              : undefined;
        return type.kind === "FLOAT" ? whenDefined(number, Math.fround) : number;
      };
    case "DECIMAL":
      return (value) =>
        /^(string|number|bigint)$/.test(typeof value)
          ? (parseDecimal(String(value), type.precision, type.scale) ?? undefined)
          : undefined;
    case "DATE":
      return (value) =>
        whenDefined(momentIn(value), ({ millis }) => (millis % DAY === 0 ? millis / DAY : undefined));
    case "TIME":
      return (value) => (CLOCK_TEXT.test(String(value)) ? Date.parse(`1970-01-01T${value}Z`) : undefined);
    case "ARRAY": {
      const element = fromJavaScript(type.element);
      return (value) =>
        Array.isArray(value) ? Array.from(value, (item, index) => within(index, element, item)) : undefined;
    }
    case "MAP": {
      const [key, member] = [fromJavaScript(type.key), fromJavaScript(type.value)];
      return (value) =>
        isMap(value)
          ? new Map(
              Array.from(value, ([name, own]) => [key(name), within(`get(${shown(name)})`, member, own)]),
            )
          : undefined;
    }
    case "ROW":
      return rowIn(type.fields);
    default:
      return () => undefined;
  }
}

/** Takes a value in any of the styles. Digits past a decimal's scale, or a timestamp's precision, are dropped as by a cast. */
export function fromJavaScript(type: DataType): (value: unknown) => Value {
  const read = presentIn(type);
  return (value) => {
    const isAbsent = value === null || value === undefined;
    if (isAbsent && type.nullable) return null;
    const converted = isAbsent ? undefined : read(value);
    if (converted !== undefined) return converted;
    throw new Misfit(`is ${shown(value)}, which is no ${typeName(type)}${isAbsent ? " NOT NULL" : ""}`);
  };
}
