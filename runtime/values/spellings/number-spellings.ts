// Numbers as programs and people write them.
import { quote } from "../../../plan/diagnostics.js";
import { type DataType, INTEGER_BITS, isFloat, isInteger, MAX_PRECISION } from "../../../plan/types.js";
import { DataError, FatalDataError } from "../../errors.js";
import { parseDecimal } from "../decimals.js";
import { parseInteger } from "../integers.js";
import type { Exact } from "../value.js";
import type { TextDialect, TextParser } from "./dialect.js";
import { type ColumnSpelling, LIKELY_POINT, POINT } from "./spellings.js";

/** Only a plain number is longer, and the other patterns need not then be careful of their speed. */
const LONGEST_SPELLING = 80;
const PLAIN = /^[-+]?(?=\.?\d)\d*(?:\.(\d*))?(?:e([-+]?\d+))?$/i;
const NOT_FINITE = /^([-+]?)(?:(nan)|inf|infinity)$/i;
const SETTLE_IT = 'Say which mark starts a fraction with decimalSeparator: "." or ",".';

/** Undefined for a number with a fraction. */
function wholeNumber(plain: string, bits: number): Exact | undefined {
  const [, fraction, exponent] = PLAIN.exec(plain) ?? [];
  if (fraction === undefined && exponent === undefined) return parseInteger(plain, bits);
  const digits = plain.replace(/e.*|\D/gi, "");
  const past = (fraction ?? "").length - Number(exponent ?? 0);
  if (past > 0 && /[1-9]/.test(digits.slice(-past))) return undefined;
  return parseInteger(String(parseDecimal(plain, MAX_PRECISION, 0)), bits);
}

/** For a number with a point and no marks between its digits, as JSON has. One that is too large is undefined. */
export function plainNumberParser(type: DataType): TextParser {
  if (isInteger(type)) return (text) => wholeNumber(text, INTEGER_BITS[type.kind]);
  if (type.kind === "DECIMAL") return (text) => parseDecimal(text, type.precision, type.scale) ?? undefined;
  const round = type.kind === "FLOAT" ? Math.fround : Number;
  return (text) => {
    const value = round(Number(text));
    if (Number.isFinite(value)) return value;
    const [word, sign, nan] = NOT_FINITE.exec(text) ?? [];
    if (word === undefined) return undefined;
    return nan ? Number.NaN : Number(`${sign}Infinity`);
  };
}

function isGrouped(digits: string, mark: string): boolean {
  const [first, ...rest] = digits.split(mark);
  return /^[1-9]\d{0,2}$/.test(first!) && rest.every((group) => /^\d{3}$/.test(group));
}

interface Parts {
  readonly sign: string;
  /** The digits, with their marks. */
  readonly body: string;
  readonly exponent: string;
}

function partsOf(text: string): Parts | undefined {
  if (text.length > LONGEST_SPELLING && !PLAIN.test(text)) return undefined;
  const signed = text
    .replace(/[$€£¥]\s?(?=[-−(]?[\d.,])(?<!\d.*)|\s?[$€£¥]$/, "")
    .replace("−", "-")
    .replace(/^\((.*)\)$|^(.*\d)-$/, "-$1$2");
  const [, sign = "", body, exponent = ""] =
    /^([-+]?)(\d[\d.,'’\s]*|[.,]\d+)(e[-+]?\d+)?$/i.exec(signed) ?? [];
  return body === undefined ? undefined : { sign, body, exponent };
}

/** The number in its plain spelling, if it makes sense with that mark before its fraction. */
function withMark({ sign, body, exponent }: Parts, mark: string): string | undefined {
  const [whole = "", fraction, ...more] = body.split(mark);
  const [groupMark] = /\D/.exec(whole) ?? [];
  if (more.length > 0 || /\D/.test(fraction ?? "") || (groupMark && !isGrouped(whole, groupMark)))
    return undefined;
  return `${sign}${whole.replace(/\D/g, "") || "0"}${fraction ? `.${fraction}` : ""}${exponent}`;
}

/** Goes by the column's other values where it must, and tells them what this one shows. */
function settled(text: string, parts: Parts, isWhole: boolean, column: ColumnSpelling): string | undefined {
  const [byPoint, byComma] = [withMark(parts, POINT), withMark(parts, ",")];
  if (byPoint === byComma) return byPoint;
  const { shown } = column;
  if (shown === POINT || shown === ",") {
    const plain = shown === POINT ? byPoint : byComma;
    if (plain !== undefined) return plain;
    throw new DataError(column.clash(text, `a decimal ${shown === POINT ? "comma" : "point"}`), SETTLE_IT);
  }
  if (byPoint === undefined) {
    // The rows above have been read with a point, so to skip this one would not put them right.
    if (shown === LIKELY_POINT) throw new FatalDataError(column.clash(text, "a decimal comma"), SETTLE_IT);
    column.shown = ",";
    return byComma;
  }
  if (byComma !== undefined && (isWhole || parts.body.includes(",")))
    throw column.ambiguous(text, `Its mark may group digits or start a fraction. ${SETTLE_IT}`);
  column.shown = /^\d*\.\d{3}$/.test(parts.body) ? LIKELY_POINT : POINT;
  return byPoint;
}

/** A spreadsheet writes a long integer with an exponent, and has then lost its last digits. */
function lacksDigits(plain: string): boolean {
  const [, fraction = "", exponent = 0] = PLAIN.exec(plain)!;
  return Number(exponent) > fraction.length;
}

export function numberParser(type: DataType, column: ColumnSpelling, dialect: TextDialect): TextParser {
  const parse = plainNumberParser(type);
  const { decimalSeparator } = dialect;
  return (text) => {
    if (/^[-+]?\d+$/.test(text) || (isFloat(type) && NOT_FINITE.test(text))) return parse(text);
    const parts = partsOf(text);
    const plain =
      parts &&
      (decimalSeparator ? withMark(parts, decimalSeparator) : settled(text, parts, isInteger(type), column));
    const value = plain === undefined || (isInteger(type) && lacksDigits(plain)) ? undefined : parse(plain);
    if (value !== undefined && !decimalSeparator && (isInteger(type) || !PLAIN.test(text)))
      dialect.forgive(
        `spelling of ${column.label}`,
        `${column.label}: ${quote(text)} is another spelling of ${isInteger(type) ? value : plain}`,
        "decimalSeparator says that such spellings are expected.",
      );
    return value;
  };
}
