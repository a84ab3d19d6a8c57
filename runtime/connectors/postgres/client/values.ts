// Values in PostgreSQL's text form, which loses no digit.

import { quote } from "../../../../plan/diagnostics.js";
import { typeName } from "../../../../plan/type-text.js";
import {
  type DataType,
  type Field,
  INTEGER_BITS,
  isBinary,
  isFloat,
  isInteger,
  isText,
  isTimestamp,
} from "../../../../plan/types.js";
import { DataError } from "../../../errors.js";
import { missingValue } from "../../../formats/format.js";
import { whenDefined } from "../../../values/conversions.js";
import { parseDecimal, plainDecimal } from "../../../values/decimals.js";
import { withinEnum } from "../../../values/enums.js";
import { parseInteger } from "../../../values/integers.js";
import { DAY, fromMoment, isFine, toMoment, truncateMoment } from "../../../values/time.js";
import {
  parseClock,
  parseMoment,
  printClock,
  printDate,
  printMoment,
  shortestClock,
} from "../../../values/time-text.js";
import type { Exact, Value } from "../../../values/value.js";

const CLOCK = "(\\d\\d):(\\d\\d):(\\d\\d)(?:\\.(\\d+))?";
const TIME = new RegExp(`^${CLOCK}$`);
/** The session's zone is UTC. */
const TIMESTAMP = new RegExp(`^(\\d{4})-(\\d\\d)-(\\d\\d) ${CLOCK}(?:\\+00)?$`);
const FLOAT = /^(NaN|-?Infinity|-?\d+(\.\d+)?(e[+-]?\d+)?)$/;

function momentIn(text: string): ReturnType<typeof parseMoment> {
  return parseMoment(TIMESTAMP, text.length === "2030-12-31".length ? `${text} 00:00:00` : text);
}

function presentParser(type: DataType, label: string): (text: string) => Value | undefined {
  if (isText(type)) return withinEnum(type, label, String);
  if (isInteger(type)) return (text) => parseInteger(text.replace(/\.0+$/, ""), INTEGER_BITS[type.kind]);
  if (isFloat(type))
    return (text) =>
      FLOAT.test(text) ? (type.kind === "FLOAT" ? Math.fround : Number)(Number(text)) : undefined;
  if (isBinary(type))
    return (text) =>
      text.startsWith("\\x") ? Buffer.from(text.slice(2), "hex").toString("latin1") : undefined;
  if (isTimestamp(type))
    return (text) =>
      whenDefined(momentIn(text), (moment) =>
        fromMoment(truncateMoment(moment, type.precision), isFine(type)),
      );
  switch (type.kind) {
    case "BOOLEAN":
      return (text) => (/^(t|f|true|false)$/.test(text) ? text.startsWith("t") : undefined);
    case "DECIMAL":
      return (text) => parseDecimal(text, type.precision, type.scale) ?? undefined;
    case "DATE":
      return (text) =>
        whenDefined(momentIn(text), ({ millis }) => (millis % DAY === 0 ? millis / DAY : undefined));
    case "TIME":
      return (text) => parseClock(TIME, text);
    case "ARRAY": {
      // It is selected as a JSON list of texts.
      const item = valueParser({ name: "", type: type.element }, `an item of ${label}`);
      return (text) => {
        const items: unknown[] = JSON.parse(text);
        return items.some(Array.isArray) ? undefined : (items as (string | null)[]).map(item);
      };
    }
    default:
      return () => undefined;
  }
}

export function valueParser(
  { name, type }: Field,
  label = `column ${quote(name)}`,
): (text: string | null) => Value {
  const parse = presentParser(type, label);
  return (text) => {
    if (text === null && !type.nullable) throw missingValue(label, "it is null");
    const value = text === null ? null : parse(text);
    if (value !== undefined) return value;
    throw new DataError(
      `${label}: cannot read ${quote(text!)} as ${typeName(type)}.`,
      "Declare the type that the column has.",
    );
  };
}

function presentPrinter(type: DataType): (value: never) => string {
  if (isBinary(type)) return (value: string) => `\\x${Buffer.from(value, "latin1").toString("hex")}`;
  if (isTimestamp(type))
    return (value: Exact) => printMoment(toMoment(value, isFine(type)), " ", shortestClock);
  switch (type.kind) {
    case "DECIMAL":
      return (value: Exact) => plainDecimal(value, type.scale);
    case "DATE":
      return printDate;
    case "TIME":
      return (value: number) => printClock(toMoment(value, false), shortestClock);
    case "ARRAY": {
      const item = valuePrinter(type.element);
      return (items: Value[]) =>
        `{${items.map((value) => (value === null ? "NULL" : `"${item(value)!.replace(/["\\]/g, "\\$&")}"`))}}`;
    }
    default:
      return (value: Value) => (Object.is(value, -0) ? "-0" : String(value));
  }
}

export function valuePrinter(type: DataType): (value: Value) => string | null {
  const print = presentPrinter(type);
  return (value) => (value === null ? null : print(value as never));
}
