// The hot path: values straight from bytes, in their commonest spellings. Each scanner leaves the offset after
// its value in `scanned.end`, and gives NaN for whatever it leaves to the general parser.

import type { EpochUnit } from "../../plan/formats/spelling-options.js";
import { type DataType, INTEGER_BITS, isInteger, isTimestamp } from "../../plan/types.js";
import type { Code } from "../codegen/code.js";
import { type Js, js } from "../codegen/js.js";
import { parseDecimal } from "../values/decimals.js";
import { parseInteger } from "../values/integers.js";
import { countingOf } from "../values/spellings/epoch-times.js";
import { DAY, daysInMonth, epochDay } from "../values/time.js";
import type { Exact } from "../values/value.js";
import type { Lines } from "./format.js";

/** `fractionDigits` counts those after the point, in a number that may have one. */
export const scanned = { end: 0, fractionDigits: 0 };

const ZERO = 0x30;
const MINUS = 0x2d;
const PLUS = 0x2b;
const POINT = 0x2e;
const COLON = 0x3a;
const SPACE = 0x20;
const UPPER_T = 0x54;
const UPPER_Z = 0x5a;
const LOWER_E = 0x65;
const CASE_BIT = 0x20;
const EXACT_DIGITS = 15;
export const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, exponent) => 10 ** exponent);
const NOT_A_DIGIT = -100_000;

/** Adds the digits at `start` to the end of `value`. */
function scanDigits(bytes: Buffer, start: number, initial: number): number {
  let at = start;
  let value = initial;
  for (let digit = bytes[at]! - ZERO; digit >>> 0 < 10; digit = bytes[++at]! - ZERO)
    value = value * 10 + digit;
  scanned.end = at;
  return value;
}

/** As JSON demands, there must be a digit, and no zero before another. */
function isWellFormed(bytes: Buffer, first: number, count: number): boolean {
  return count === 1 || (count > 1 && bytes[first] !== ZERO);
}

function scanInteger(bytes: Buffer, start: number): Exact {
  const first = bytes[start] === MINUS ? start + 1 : start;
  const value = scanDigits(bytes, first, 0);
  const count = scanned.end - first;
  if (!isWellFormed(bytes, first, count)) return Number.NaN;
  if (count > EXACT_DIGITS) return parseInteger(scannedText(bytes, start), 64) ?? Number.NaN;
  return first === start ? value : 0 - value;
}

function scannedText(bytes: Buffer, start: number): string {
  return bytes.toString("latin1", start, scanned.end);
}

/** The number of digits after the point in what `scanMantissa` last read, or -1 if its result is not exact. */
const mantissa = { scale: 0 };

/** The digits of a number without their sign or point. */
function scanMantissa(bytes: Buffer, start: number): number {
  const first = bytes[start] === MINUS ? start + 1 : start;
  let value = scanDigits(bytes, first, 0);
  const wholeCount = scanned.end - first;
  if (!isWellFormed(bytes, first, wholeCount)) return Number.NaN;
  let scale = 0;
  if (bytes[scanned.end] === POINT) {
    value = scanDigits(bytes, scanned.end + 1, value);
    scale = scanned.end - first - wholeCount - 1;
    if (scale === 0) return Number.NaN;
  }
  scanned.fractionDigits = scale;
  mantissa.scale = wholeCount + scale > EXACT_DIGITS ? -1 : scale;
  if ((bytes[scanned.end]! | CASE_BIT) !== LOWER_E) return value;
  const sign = bytes[scanned.end + 1];
  const exponentStart = scanned.end + (sign === MINUS || sign === PLUS ? 2 : 1);
  scanDigits(bytes, exponentStart, 0);
  mantissa.scale = -1;
  return scanned.end > exponentStart ? value : Number.NaN;
}

function finite(value: number): number {
  return Number.isFinite(value) ? value : Number.NaN;
}

function scanDouble(bytes: Buffer, start: number): number {
  const digits = scanMantissa(bytes, start);
  if (Number.isNaN(digits)) return digits;
  if (mantissa.scale < 0) return finite(Number(scannedText(bytes, start)));
  // Both operands are exact, so the one division rounds correctly.
  return (bytes[start] === MINUS ? -digits : digits) / POWERS_OF_TEN[mantissa.scale]!;
}

function scanDecimal(bytes: Buffer, start: number, precision: number, scale: number): Exact {
  const digits = scanMantissa(bytes, start);
  if (Number.isNaN(digits)) return digits;
  const shift = scale - mantissa.scale;
  if (mantissa.scale >= 0 && shift >= 0 && shift <= EXACT_DIGITS) {
    const value = digits * POWERS_OF_TEN[shift]!;
    if (value < POWERS_OF_TEN[Math.min(precision, EXACT_DIGITS)]!)
      return bytes[start] === MINUS ? 0 - value : value;
  }
  return parseDecimal(scannedText(bytes, start), precision, scale) ?? Number.NaN;
}

function twoDigits(bytes: Buffer, at: number): number {
  const tens = bytes[at]! - ZERO;
  const ones = bytes[at + 1]! - ZERO;
  return tens >>> 0 < 10 && ones >>> 0 < 10 ? tens * 10 + ones : NOT_A_DIGIT;
}

function scanDate(bytes: Buffer, at: number): number {
  const year = twoDigits(bytes, at) * 100 + twoDigits(bytes, at + 2);
  const month = twoDigits(bytes, at + 5);
  const day = twoDigits(bytes, at + 8);
  const hasDashes = bytes[at + 4] === MINUS && bytes[at + 7] === MINUS;
  if (!hasDashes || year < 0 || month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month))
    return Number.NaN;
  scanned.end = at + 10;
  return epochDay(year, month, day);
}

/** The first 16 bytes of the last timestamp, and the minute that they spell. Neighbours mostly share it. */
const lastMinute = { a: 0, b: 0, c: 0, d: 0, millis: Number.NaN };

function scanMinute(bytes: Buffer, view: DataView, at: number): number {
  const hour = twoDigits(bytes, at + 11);
  const minute = twoDigits(bytes, at + 14);
  const isClock = hour >>> 0 < 24 && minute >>> 0 < 60 && bytes[at + 13] === COLON;
  lastMinute.a = view.getInt32(at, true);
  lastMinute.b = view.getInt32(at + 4, true);
  lastMinute.c = view.getInt32(at + 8, true);
  lastMinute.d = view.getInt32(at + 12, true);
  lastMinute.millis = isClock ? scanDate(bytes, at) * DAY + (hour * 60 + minute) * 60_000 : Number.NaN;
  return lastMinute.millis;
}

/** Milliseconds from up to nine digits. */
function scanFraction(bytes: Buffer, at: number): number {
  const digits = scanDigits(bytes, at, 0);
  const count = scanned.end - at;
  if (count === 3) return digits;
  return count > 9 ? Number.NaN : Math.floor((digits * 1000) / POWERS_OF_TEN[count]!);
}

function scanTimestamp(bytes: Buffer, view: DataView, at: number): number {
  const isSameMinute =
    view.getInt32(at + 12, true) === lastMinute.d &&
    view.getInt32(at + 8, true) === lastMinute.c &&
    view.getInt32(at + 4, true) === lastMinute.b &&
    view.getInt32(at, true) === lastMinute.a;
  const minute = isSameMinute ? lastMinute.millis : scanMinute(bytes, view, at);
  const second = twoDigits(bytes, at + 17);
  if (
    (bytes[at + 10] !== SPACE && bytes[at + 10] !== UPPER_T) ||
    bytes[at + 16] !== COLON ||
    second >>> 0 >= 60
  )
    return Number.NaN;
  scanned.end = at + 19;
  const millis = minute + second * 1000 + (bytes[at + 19] === POINT ? scanFraction(bytes, at + 20) : 0);
  return millis - scanOffset(bytes, scanned.end);
}

/** In milliseconds, from `Z`, `+02`, `+02:00` or nothing. */
function scanOffset(bytes: Buffer, at: number): number {
  const sign = bytes[at];
  if (sign === UPPER_Z) scanned.end++;
  if (sign !== PLUS && sign !== MINUS) return 0;
  const hasMinutes = bytes[at + 3] === COLON;
  const [hours, minutes] = [twoDigits(bytes, at + 1), hasMinutes ? twoDigits(bytes, at + 4) : 0];
  scanned.end = at + (hasMinutes ? 6 : 3);
  if (hours >>> 0 > 18 || minutes >>> 0 > 59) return Number.NaN;
  return (sign === PLUS ? 60_000 : -60_000) * (60 * hours + minutes);
}

function scanBoolean(bytes: Buffer, view: DataView, at: number): boolean | number {
  const word = view.getInt32(at, true);
  const isFalse = word === FALS && bytes[at + 4] === LOWER_E;
  scanned.end = at + (isFalse ? 5 : 4);
  return word === TRUE || (isFalse ? false : Number.NaN);
}

const TRUE = Buffer.from("true").readInt32LE();
const FALS = Buffer.from("fals").readInt32LE();

export function sliceText({ bytes, text, start }: Lines, from: number, to: number): string {
  return text === undefined ? bytes.toString("utf8", from, to) : text.substring(from - start, to - start);
}

export interface Scanner {
  /** Code that reads a value at the offset `at`, from the variables `bytes` and `view`. */
  scan(at: Js): Js;
  /** Code that tests the result. */
  succeeded(value: Js): Js;
  /** Whether JSON puts such a value in quotes. */
  readonly isQuoted: boolean;
}

export function scannerOf(type: DataType, code: Code): Scanner | undefined {
  const plain = (scan: Scanner["scan"]): Scanner => ({
    scan,
    succeeded: (value) => js`${value} === ${value}`,
    isQuoted: false,
  });
  if (isInteger(type)) {
    const scanner = plain((at) => code.call(scanInteger, js`bytes`, at));
    const limit = 2 ** (INTEGER_BITS[type.kind] - 1);
    if (type.kind === "BIGINT") return scanner;
    return { ...scanner, succeeded: (value) => js`${value} >= -${limit} && ${value} < ${limit}` };
  }
  switch (type.kind) {
    case "BOOLEAN":
      return plain((at) => code.call(scanBoolean, js`bytes`, js`view`, at));
    case "DOUBLE":
      return plain((at) => code.call(scanDouble, js`bytes`, at));
    case "FLOAT":
      return plain((at) => code.call(finite, js`Math.fround(${code.call(scanDouble, js`bytes`, at)})`));
    case "DECIMAL":
      return plain((at) => code.call(scanDecimal, js`bytes`, at, type.precision, type.scale));
    case "DATE":
      return { ...plain((at) => code.call(scanDate, js`bytes`, at)), isQuoted: true };
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ": {
      if (type.precision > 3) return undefined;
      const unit = 10 ** (3 - type.precision);
      const scan = (at: Js): Js => code.call(scanTimestamp, js`bytes`, js`view`, at);
      const truncated = (at: Js): Js => js`Math.floor(${scan(at)} / ${unit}) * ${unit}`;
      return { ...plain(unit === 1 ? scan : truncated), isQuoted: true };
    }
    default:
      return undefined;
  }
}

/** For a timestamp that is written as a whole number of seconds or milliseconds. */
export function epochScannerOf(type: DataType, unit: EpochUnit | undefined, code: Code): Scanner | undefined {
  const { digits, span } = countingOf(type, unit);
  if (!isTimestamp(type) || type.precision > 3 || digits === undefined || digits > type.precision)
    return undefined;
  const scanCount = (bytes: Buffer, at: number): number => {
    const count = Number(scanInteger(bytes, at));
    const goesOn = bytes[scanned.end] === POINT || (bytes[scanned.end]! | CASE_BIT) === LOWER_E;
    return goesOn ? Number.NaN : count * 10 ** (3 - digits);
  };
  return {
    scan: (at) => code.call(scanCount, js`bytes`, at),
    succeeded: (value) => js`${value} >= ${span[0]} && ${value} < ${span[1]}`,
    isQuoted: false,
  };
}
