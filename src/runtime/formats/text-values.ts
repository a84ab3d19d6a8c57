// Values as CSV and JSON files spell them. This follows Flink's converters, odd corners included.
import { quote } from "../../plan/diagnostics.js";
import { type DataType, INTEGER_BITS, isInteger, type TimestampType } from "../../plan/types.js";
import { whenDefined } from "../values/conversions.js";
import { parseDecimal, plainDecimal, strippedDecimal } from "../values/decimals.js";
import { javaDouble, javaFloat, parseDouble } from "../values/floats.js";
import { parseInteger } from "../values/integers.js";
import { DAY, daysInMonth, epochDay, fromMoment, isFine, toMoment } from "../values/time.js";
import {
  fixedClock,
  parseClock,
  parseMoment,
  printClock,
  printDate,
  printMoment,
  shortestClock,
} from "../values/time-text.js";
import type { Exact, Value } from "../values/value.js";

export type TimestampStandard = "SQL" | "ISO-8601";

export interface TextDialect {
  readonly format: "csv" | "json";
  readonly timestamps: TimestampStandard;
  /** Told of text that Flink reads as something that its writer may not have meant. */
  readonly doubt: (message: string) => void;
}

/** Gives undefined for text that is no such value. */
export type TextParser = (text: string) => Value | undefined;

const DATE = "(\\d{4})-(\\d\\d)-(\\d\\d)";
const SECONDS = ":(\\d\\d)(?:\\.(\\d{0,9}))?";
const CLOCKS = {
  SQL: ` (\\d\\d):(\\d\\d)${SECONDS}`,
  "ISO-8601": `T(\\d\\d):(\\d\\d)(?:${SECONDS})?`,
} as const;
const JSON_TIME = new RegExp(`^(\\d\\d):(\\d\\d)${SECONDS}$`);
const CSV_TIME = new RegExp(`^(\\d\\d):(\\d\\d)(?:${SECONDS})?$`);

export function textParser(type: DataType, dialect: TextDialect): TextParser {
  if (isInteger(type)) return (text) => parseInteger(text.trim(), INTEGER_BITS[type.kind]);
  switch (type.kind) {
    case "BOOLEAN":
      return (text) => {
        const word = text.trim().toLowerCase();
        if (word !== "true" && word !== "false")
          dialect.doubt(`${quote(text)} is read as false, as Flink reads it`);
        return word === "true";
      };
    case "DOUBLE":
      return parseDouble;
    case "FLOAT":
      return (text) => whenDefined(parseDouble(text), Math.fround);
    case "DECIMAL":
      return (text) => {
        const value = parseDecimal(text.trim(), type.precision, type.scale);
        if (value === null)
          dialect.doubt(`${quote(text)} has too many digits and is read as null, as Flink reads it`);
        return value;
      };
    case "BINARY":
    case "VARBINARY":
      return (text) => (isBase64(text) ? Buffer.from(text, "base64").toString("latin1") : undefined);
    case "DATE":
      return dateParser(dialect);
    case "TIME": {
      const pattern = dialect.format === "csv" ? CSV_TIME : JSON_TIME;
      // Flink's formats keep whole seconds only.
      return (text) => whenDefined(parseClock(pattern, text), (millis) => millis - (millis % 1000));
    }
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ":
      return timestampParser(type, dialect);
    default:
      return (text) => text;
  }
}

function isBase64(text: string): boolean {
  return text.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(text);
}

function noSuchDay(text: string, days: number): string {
  return `${quote(text)} is no day of the calendar and is read as ${printDate(days)}, as Flink reads it`;
}

function dateParser({ format, doubt }: TextDialect): TextParser {
  const pattern = format === "csv" ? /^(\d{4})-(\d\d?)-(\d\d?)$/ : new RegExp(`^${DATE}$`);
  return (text) => {
    const [year, month = 0, day = 0] = pattern.exec(text)?.slice(1).map(Number) ?? [];
    if (year === undefined || month < 1 || month > 12 || day < 1 || day > 31) return undefined;
    const days = epochDay(year, month, day);
    if (day <= daysInMonth(year, month)) return days;
    if (format === "json") return undefined;
    doubt(noSuchDay(text, days));
    return days;
  };
}

function timestampParser(type: TimestampType, { timestamps, doubt }: TextDialect): TextParser {
  const pattern = new RegExp(`^${DATE}${CLOCKS[timestamps]}${type.kind === "TIMESTAMP_LTZ" ? "Z" : ""}$`);
  return (text) =>
    whenDefined(parseMoment(pattern, text), (moment) => {
      if (moment.adjusted) doubt(noSuchDay(text, Math.floor(moment.millis / DAY)));
      return fromMoment(moment, isFine(type));
    });
}

/** An example of how a value of the type is spelt, for the types that people get wrong. */
export function spellingHint(type: DataType, timestamps: TimestampStandard): string | undefined {
  const moment = `2030-12-31${timestamps === "SQL" ? " " : "T"}23:59:59.123`;
  const examples: Partial<Record<DataType["kind"], string>> = {
    DATE: "2030-12-31",
    TIME: "23:59:59",
    TIMESTAMP: moment,
    TIMESTAMP_LTZ: `${moment}Z`,
  };
  return whenDefined(examples[type.kind], (example) => `It is written like "${example}".`);
}

/** For a value that is neither null nor nested. */
export function textPrinter(
  type: DataType,
  timestamps: TimestampStandard,
  plainDecimals: boolean,
): (value: never) => string {
  switch (type.kind) {
    case "FLOAT":
      return javaFloat;
    case "DOUBLE":
      return javaDouble;
    case "DECIMAL":
      return (value: Exact) => (plainDecimals ? plainDecimal : strippedDecimal)(value, type.scale);
    case "BINARY":
    case "VARBINARY":
      return (value: string) => Buffer.from(value, "latin1").toString("base64");
    case "DATE":
      return printDate;
    case "TIME":
      return (value: number) =>
        printClock(toMoment(value, false), type.precision > 0 ? shortestClock : fixedClock(0));
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ": {
      const [separator, zone] = [timestamps === "SQL" ? " " : "T", type.kind === "TIMESTAMP" ? "" : "Z"];
      return (value: Exact) => printMoment(toMoment(value, isFine(type)), separator, shortestClock) + zone;
    }
    default:
      return String;
  }
}
