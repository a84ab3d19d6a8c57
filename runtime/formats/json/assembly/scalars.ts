// AssemblyScript. Each reader stores a value as a double in `cell`, and gives the address after it, or DECLINED.
import { byteAt, COLON, DECLINED, digitAt, findStringStop, MINUS, POINT, QUOTE, ZERO } from "./json-values";

const EXACT_DIGITS: usize = 15;
const CASE_BIT: u32 = 0x20;
const NOT_A_DIGIT = -100_000;
const MINUTE: i64 = 60_000;
const DAYS_TO_1970 = 719_468;

/** The value of text is the address of its closing quote. */
export function readText(at: usize, cell: usize): usize {
  if (byteAt(at) !== QUOTE) return DECLINED;
  const stop = inline.always(findStringStop(at + 1));
  store<f64>(cell, f64(i32(stop)));
  return byteAt(stop) === QUOTE ? stop + 1 : DECLINED;
}

export function readInteger(start: usize, cell: usize): usize {
  const first = byteAt(start) === MINUS ? start + 1 : start;
  let at = first;
  let value: i64 = 0;
  for (let digit = digitAt(at); digit < 10; digit = digitAt(++at)) value = value * 10 + digit;
  const isWellFormed =
    at - first === 1 || (at > first && at - first <= EXACT_DIGITS && byteAt(first) !== ZERO);
  if (!isWellFormed || byteAt(at) === POINT || (byteAt(at) | CASE_BIT) === 0x65) return DECLINED;
  store<f64>(cell, f64(first === start ? value : -value));
  return at;
}

function twoDigits(at: usize): i32 {
  return digitAt(at) < 10 && digitAt(at + 1) < 10 ? digitAt(at) * 10 + digitAt(at + 1) : NOT_A_DIGIT;
}

function daysInMonth(year: i32, month: i32): i32 {
  if (month !== 2) return 30 + ((month + (month >> 3)) & 1);
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

/** The first 16 bytes of the last timestamp, and the minute that they spell. Neighbours mostly share it. */
let lastText = i8x16.splat(-1);
let lastMinute: i64 = 0;

function readMinute(at: usize): bool {
  const year = twoDigits(at) * 100 + twoDigits(at + 2);
  const month = twoDigits(at + 5);
  const day = twoDigits(at + 8);
  const hour = twoDigits(at + 11);
  const minute = twoDigits(at + 14);
  const isDate = year > 0 && month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
  const hasMarks = byteAt(at + 4) === MINUS && byteAt(at + 7) === MINUS && byteAt(at + 13) === COLON;
  if (!isDate || !hasMarks || u32(hour) >= 24 || u32(minute) >= 60) return false;
  // Years start in March here, so that a leap day comes last.
  const years = month > 2 ? year : year - 1;
  const daysOfYear = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
  const days = years * 365 + years / 4 - years / 100 + years / 400 + daysOfYear - DAYS_TO_1970;
  lastText = v128.load(at);
  lastMinute = ((i64(days) * 24 + hour) * 60 + minute) * MINUTE;
  return true;
}

/** It takes whole seconds and milliseconds. `suffix` is the byte before the closing quote, if there must be one. */
export function readTimestamp(quote: usize, cell: usize, separator: u32, suffix: u32): usize {
  const start = quote + 1;
  if (byteAt(quote) !== QUOTE || byteAt(start + 10) !== separator || byteAt(start + 16) !== COLON)
    return DECLINED;
  if (!i8x16.all_true(i8x16.eq(v128.load(start), lastText)) && !readMinute(start)) return DECLINED;
  const second = inline.always(twoDigits(start + 17));
  const hasFraction = byteAt(start + 19) === POINT;
  const millis = hasFraction ? inline.always(twoDigits(start + 20)) * 10 + digitAt(start + 22) : 0;
  if (u32(second) >= 60 || u32(millis) >= 1000 || (hasFraction && digitAt(start + 22) >= 10)) return DECLINED;
  let at = start + (hasFraction ? 23 : 19);
  if (suffix !== 0 && byteAt(at++) !== suffix) return DECLINED;
  store<f64>(cell, f64(lastMinute + second * 1000 + millis));
  return byteAt(at) === QUOTE ? at + 1 : DECLINED;
}
