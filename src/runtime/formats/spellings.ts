// Dates and numbers as people write them. What can mean only one thing is respelt, and what could mean two is refused.
import { quote } from "../../plan/diagnostics.js";
import { type DataType, isInteger, isNumber, isTimestamp } from "../../plan/types.js";
import { DataError } from "../errors.js";
import type { ReaderContext } from "./format.js";
import type { TimestampStandard } from "./text-values.js";

export interface Conventions {
  readonly dateOrder: "DMY" | "MDY" | undefined;
  readonly decimalSeparator: "." | "," | undefined;
  readonly timestamps: TimestampStandard;
}

/** Says how a text could be read, and the option that would settle it. */
class Ambiguity {
  constructor(readonly hint: string) {}
}

type Respelt = string | Ambiguity | undefined;

const MONTHS = [
  "january",
  "february",
  "march",
  "april",
  "may",
  "june",
  "july",
  "august",
  "september",
  "october",
  "november",
  "december",
];
/** No spelling is longer, and the patterns need not then be careful of their speed. */
const LONGEST_SPELLING = 80;

function isGrouped(digits: string, mark: string): boolean {
  const [first, ...rest] = digits.split(mark);
  return /^[1-9]\d{0,2}$/.test(first!) && rest.every((group) => /^\d{3}$/.test(group));
}

function decimalMarkIn(body: string): "." | "," | Ambiguity {
  const marks = body.replace(/[^.,]/g, "");
  const last = marks.at(-1) as "." | "," | undefined;
  if (last === undefined) return ".";
  if (marks.length > 1) return marks[0] !== last ? last : last === "." ? "," : ".";
  return isGrouped(body, last)
    ? new Ambiguity(
        `Its ${quote(last)} may group digits or start a fraction. Say which with decimalSeparator.`,
      )
    : last;
}

function respeltNumber(text: string, isWhole: boolean, { decimalSeparator }: Conventions): Respelt {
  const signed = text
    .replace(/[$€£¥]\s?|\s?[$€£¥]$/, "")
    .replace("−", "-")
    .replace(/^\((.*)\)$|^(.*\d)-$/, "-$1$2");
  const [, sign, body, exponent = ""] = /^([-+]?)(\d[\d.,'’\s]*|[.,]\d+)(e[-+]?\d+)?$/i.exec(signed) ?? [];
  if (body === undefined) return undefined;
  const mark = decimalSeparator ?? decimalMarkIn(body);
  if (mark instanceof Ambiguity) return mark;
  const [whole = "", fraction = "", ...more] = body.split(mark);
  const [groupMark] = /\D/.exec(whole) ?? [];
  if (more.length > 0 || /\D/.test(fraction) || (groupMark && !isGrouped(whole, groupMark))) return undefined;
  const digits = sign + (whole.replace(/\D/g, "") || "0");
  if (!isWhole) return `${digits}.${fraction || "0"}${exponent}`;
  // A spreadsheet writes a long integer with an exponent, and has then lost its last digits.
  const shift = Number(exponent.slice(1));
  const isExact = shift >= 0 && shift <= fraction.length && /^0*$/.test(fraction.slice(shift));
  return isExact ? digits + fraction.slice(0, shift) : undefined;
}

function monthNamed(word: string): number {
  return MONTHS.findIndex((name) => name.startsWith(word.toLowerCase())) + 1;
}

function partsOfDate(
  text: string,
  order: Conventions["dateOrder"],
): [year: number, month: number, day: number] | Ambiguity | undefined {
  const [, ...compact] = /^(\d{4})(\d\d)(\d\d)$/.exec(text) ?? [];
  const words = compact.length > 0 ? compact : text.replace(/(?<=\d)(st|nd|rd|th)\b/, "").split(/[-/.,\s]+/);
  const [first = "", second = "", third = ""] = words;
  const monthIn = (word: string): number => (/^[a-z]{3,}$/i.test(word) ? monthNamed(word) : Number(word));
  if (words.length !== 3) return undefined;
  if (/^\d{4}$/.test(first)) return [Number(first), monthIn(second), Number(third)];
  if (!/^\d{4}$/.test(third)) return undefined;
  const [year, a, b] = [Number(third), monthIn(first), monthIn(second)];
  if (/\D/.test(first + second)) return /\D/.test(first) ? [year, a, Number(second)] : [year, b, a];
  const plain = a > 12 || a === b ? "DMY" : b > 12 ? "MDY" : undefined;
  if (!order && !plain)
    return new Ambiguity('Its day may come first or second. Say which with dateOrder: "DMY" or "MDY".');
  return (order ?? plain) === "DMY" ? [year, b, a] : [year, a, b];
}

const CLOCK =
  /(?:^|T|,?\s+)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|[-+]\d\d(?::?\d\d)?)?$/i;

function minutesAhead(zone: string): number {
  const [, sign, hours, minutes = 0] = /^([-+])(\d\d):?(\d\d)?$/.exec(zone) ?? [];
  return sign ? Number(`${sign}1`) * (60 * Number(hours) + Number(minutes)) : 0;
}

function respeltTime(text: string, type: DataType, { dateOrder, timestamps }: Conventions): Respelt {
  const [clock = "", hours = "0", minutes = "0", seconds = "0", fraction = "", half, zone] =
    CLOCK.exec(text) ?? [];
  const dateText = text.slice(0, text.length - clock.length);
  const date =
    type.kind === "TIME"
      ? clock && dateText === "" && ([1970, 1, 1] as const)
      : partsOfDate(dateText, dateOrder);
  if (!date || date instanceof Ambiguity) return date || undefined;
  if (half && (Number(hours) < 1 || Number(hours) > 12)) return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : Number(hours);
  const [year, month, day] = date;
  const moment = new Date(Date.UTC(year, month - 1, day, hour, Number(minutes), Number(seconds)));
  const exists =
    moment.getUTCFullYear() === year && moment.getUTCMonth() === month - 1 && moment.getUTCDate() === day;
  if (!exists || Number(minutes) > 59 || Number(seconds) > 59) return undefined;
  // An instant needs a zone, and a local time has no place for one.
  const ahead = minutesAhead(zone ?? "");
  if (type.kind === "TIMESTAMP_LTZ" ? zone === undefined : ahead !== 0) return undefined;
  const [isoDate, isoClock] = new Date(moment.getTime() - ahead * 60_000)
    .toISOString()
    .slice(0, 19)
    .split("T");
  const time = isoClock + (fraction && `.${fraction}`);
  if (type.kind === "DATE") return /^[0:.]*$/.test(time) ? isoDate : undefined;
  if (type.kind === "TIME") return time;
  return `${isoDate}${timestamps === "SQL" ? " " : "T"}${time}${type.kind === "TIMESTAMP_LTZ" ? "Z" : ""}`;
}

/** A column's text in Flink's spelling, if it plainly has one. `label` says which column. */
export function respelt(
  text: string,
  type: DataType,
  label: string,
  conventions: Conventions,
  context: ReaderContext,
): string | undefined {
  const isTime = isTimestamp(type) || type.kind === "DATE" || type.kind === "TIME";
  if (text.length > LONGEST_SPELLING || !(isTime || isNumber(type))) return undefined;
  const result = isTime
    ? respeltTime(text.trim(), type, conventions)
    : respeltNumber(text.trim(), isInteger(type), conventions);
  if (result instanceof Ambiguity) throw new DataError(`${label}: ${quote(text)} is ambiguous.`, result.hint);
  const isExpected = (isTime ? conventions.dateOrder : conventions.decimalSeparator) !== undefined;
  if (result !== undefined && !isExpected) {
    const remedy = `${isTime ? "dateOrder" : "decimalSeparator"} says that such spellings are expected.`;
    context.forgive(
      `spelling of ${label}`,
      `${label}: ${quote(text)} is another spelling of ${quote(result)}`,
      remedy,
    );
  }
  return result;
}
