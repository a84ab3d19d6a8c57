// Dates and times as programs and people write them.
import { quote } from "../../../plan/diagnostics.js";
import { type DataType, isTimestamp } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { DAY, daysInMonth, epochDay, fromMoment, isFine, toMoment, truncateMoment } from "../time.js";
import { printDate } from "../time-text.js";
import type { Exact, Value } from "../value.js";
import type { TextDialect, TextParser } from "./dialect.js";
import { epochParser, NUMBER } from "./epoch-times.js";
import type { ColumnSpelling } from "./spellings.js";

/** No spelling is longer, and the patterns need not then be careful of their speed. */
const LONGEST_SPELLING = 80;
const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);

const ZONE = String.raw`(Z|UTC|GMT|[-+]\d\d(?::?\d\d(?::\d\d)?)?)?`;
const FRACTION = String.raw`(?:[.,](\d*))?`;
const ISO_EXTENDED = new RegExp(
  String.raw`^([-+]\d{4,5}|\d{4})-(\d\d?)-(\d\d?)(?:[T ](\d\d?):(\d\d?)(?::(\d\d?)${FRACTION})? ?${ZONE})?$`,
  "i",
);
const ISO_BASIC = new RegExp(
  String.raw`^(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(?:(\d\d)${FRACTION})?${ZONE})?$`,
  "i",
);
const CLOCK = new RegExp(
  String.raw`(?:^|T|,?\s+)(\d\d?):(\d\d)(?::(\d\d)${FRACTION})?\s*(?:([ap])\.?m\.?)?\s*${ZONE}$`,
  "i",
);
const SETTLE_IT = 'Say whether the day or the month comes first with dateOrder: "DMY" or "MDY".';

/** As written: the hour, minute, second, fraction and zone. */
type Clock = readonly (string | undefined)[];

function dayOf(year: number, month: number, day: number): number | undefined {
  const exists = month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
  return exists ? epochDay(year, month, day) : undefined;
}

/** In milliseconds. NaN for one that no place has. */
function offsetOf(zone = ""): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /^([-+])(\d\d):?(\d\d)?:?(\d\d)?$/.exec(zone) ?? [];
  if (Number(hours) > 18 || Number(minutes) > 59 || Number(seconds) > 59) return Number.NaN;
  return (sign === "-" ? -1000 : 1000) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
}

function valueAt(days: number | undefined, clock: Clock, type: DataType): Exact | undefined {
  const [hour = 0, minute = 0, second = 0, fraction = "", zone] = clock;
  const whole = 1000 * (3600 * Number(hour) + 60 * Number(minute) + Number(second));
  const nanos = Number(fraction.slice(0, 9).padEnd(9, "0"));
  const offset = offsetOf(zone);
  // ISO 8601 lets a day end at 24:00.
  const exists = whole < DAY || (whole === DAY && nanos === 0 && isTimestamp(type));
  if (days === undefined || !exists || Number(minute) > 59 || Number(second) > 59 || Number.isNaN(offset))
    return undefined;
  if (!("precision" in type)) return whole === 0 && nanos === 0 ? days : undefined;
  if (type.kind === "TIME" && offset !== 0) return undefined;
  const millis = days * DAY + whole - offset + Math.floor(nanos / 1e6);
  return fromMoment(truncateMoment({ millis, nanos }, type.precision), isTimestamp(type) && isFine(type));
}

/** Splits off the clock at the end of a text, with its hour counted to 24. */
function splitClock(text: string): [date: string, clock: Clock] | undefined {
  const [found = "", hour, minute, second, fraction, half, zone] = CLOCK.exec(text) ?? [];
  if (half && (Number(hour) < 1 || Number(hour) > 12)) return undefined;
  const fullHour = half ? String((Number(hour) % 12) + (half.toLowerCase() === "p" ? 12 : 0)) : hour;
  return [text.slice(0, text.length - found.length), [fullHour, minute, second, fraction, zone]];
}

function monthIn(word: string): number {
  if (/^\d\d?$/.test(word)) return Number(word);
  return word.length < 3 ? 0 : MONTHS.findIndex((name) => name.startsWith(word.toLowerCase())) + 1;
}

/** For a date such as 03/04/2001. Goes by the column's other values where it must, and tells them what this one shows. */
function settled(
  text: string,
  readings: Readonly<Record<string, number | undefined>>,
  column: ColumnSpelling,
): number | undefined {
  const { DMY: dayFirst, MDY: monthFirst } = readings;
  if (dayFirst === monthFirst) return dayFirst;
  if (column.shown === undefined) {
    if (dayFirst !== undefined && monthFirst !== undefined) throw column.ambiguous(text, SETTLE_IT);
    column.shown = dayFirst === undefined ? "MDY" : "DMY";
  }
  const days = readings[column.shown];
  if (days !== undefined) return days;
  throw new DataError(column.clash(text, `its ${dayFirst === undefined ? "month" : "day"} first`), SETTLE_IT);
}

function writtenDay(text: string, column: ColumnSpelling, { dateOrder }: TextDialect): number | undefined {
  const words = text.replace(/(?<=\d)(st|nd|rd|th)\b/, "").split(/[-/.,\s]+/);
  if (words.length !== 3) return undefined;
  const [first, second, third] = words as [string, string, string];
  const dayIn = (year: string, month: string, day: string): number | undefined =>
    /^\d{4}$/.test(year) && /^\d\d?$/.test(day)
      ? dayOf(Number(year), monthIn(month), Number(day))
      : undefined;
  if (/^\d{4}$/.test(first)) return dayIn(first, second, third);
  const readings = { DMY: dayIn(third, second, first), MDY: dayIn(third, first, second) };
  if (/\D/.test(first + second)) return readings.DMY ?? readings.MDY;
  return dateOrder ? readings[dateOrder] : settled(text, readings, column);
}

/** Text with no offset is in UTC, unless `instantOf` is there to place it. */
export function isoTime(
  text: string,
  type: DataType,
  instantOf?: (local: number) => number,
): Exact | undefined {
  const [, year, month, day, ...clock] = ISO_EXTENDED.exec(text) ?? ISO_BASIC.exec(text) ?? [];
  const value =
    year === undefined ? undefined : valueAt(dayOf(Number(year), Number(month), Number(day)), clock, type);
  if (value === undefined || !instantOf || clock[4] !== undefined) return value;
  const { millis, nanos } = toMoment(value, isFine(type));
  return fromMoment({ millis: instantOf(millis), nanos }, isFine(type));
}

export function timeParser(type: DataType, column: ColumnSpelling, dialect: TextDialect): TextParser {
  if (type.kind === "TIME")
    return (text) => {
      const [date, clock] = (text.length <= LONGEST_SPELLING && splitClock(text)) || [];
      return date === "" && clock![0] !== undefined ? valueAt(0, clock!, type) : undefined;
    };
  const parseEpoch = epochParser(type, dialect.epochUnit, column.label);

  function parseWritten(text: string): Value | undefined {
    const [date, clock] = splitClock(text) ?? [];
    // People write the time of the place where they are, which an instant would have to guess.
    if (!clock || (type.kind === "TIMESTAMP_LTZ" && clock[4] === undefined)) return undefined;
    const days = writtenDay(date!, column, dialect);
    const value = valueAt(days, clock, type);
    if (value !== undefined && !dialect.dateOrder)
      dialect.forgive(
        `spelling of ${column.label}`,
        `${column.label}: ${quote(date!)} is another spelling of ${printDate(days!)}`,
        "dateOrder says that such spellings are expected.",
      );
    return value;
  }

  return (text) => {
    if (text.length > LONGEST_SPELLING) return undefined;
    const isCompactDate = type.kind === "DATE" && /^\d{8}$/.test(text) && !dialect.epochUnit;
    if (NUMBER.test(text) && !isCompactDate) return parseEpoch(text);
    return isoTime(text, type) ?? parseWritten(text);
  };
}
