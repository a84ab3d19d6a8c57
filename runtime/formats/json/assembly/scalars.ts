// AssemblyScript. Each reader stores a value as a double in `cell`, and gives the address after it, or DECLINED.
import {
  byteAt,
  digitAt,
  EXACT_DIGITS,
  MINUS,
  NO_DAY,
  POINT,
  readDay,
  twoDigits,
  ZERO,
} from "../../assembly/digits";
import { COLON, DECLINED, findStringStop, QUOTE } from "./json-values";

const CASE_BIT: u32 = 0x20;

const MINUTE: i64 = 60_000;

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

/** The first 16 bytes of the last timestamp, and the minute that they spell. Neighbours mostly share it. */
let lastText = i8x16.splat(-1);
let lastMinute: i64 = 0;

function readMinute(at: usize): bool {
  const days = readDay(at);
  const hour = twoDigits(at + 11);
  const minute = twoDigits(at + 14);
  if (days === NO_DAY || byteAt(at + 13) !== COLON || u32(hour) >= 24 || u32(minute) >= 60) return false;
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
