// AssemblyScript. Each function takes the address of a JSON value and gives the one after it, or DECLINED.
// A line's newline ends every search, and there is room to read 16 bytes past it.

import { byteAt, digitAt, MINUS, POINT, ZERO } from "../../assembly/digits";

export const DECLINED: usize = 0;
export const QUOTE: u32 = 0x22;
export const COMMA: u32 = 0x2c;
export const OPEN_BRACE: u32 = 0x7b;
export const CLOSE_BRACE: u32 = 0x7d;

export const COLON: u32 = 0x3a;

const SPACE: u32 = 0x20;
const BACKSLASH: u32 = 0x5c;
const OPEN_BRACKET: u32 = 0x5b;
const CASE_BIT: u32 = 0x20;
/** A closing bracket of either kind is two past its opening one. */
const TO_CLOSING: u32 = 2;
const MAX_DEPTH = 64;

const NULL_WORD: u32 = 0x6c6c756e;
const TRUE_WORD: u32 = 0x65757274;
const ALSE_WORD: u32 = 0x65736c61;

export function afterSpace(at: usize): usize {
  return byteAt(at) === SPACE ? at + 1 : at;
}

/** The address of the first quote, backslash or control character. */
export function findStringStop(start: usize): usize {
  let at = start;
  let found = 0;
  do {
    const bytes = v128.load(at);
    // Flipping bit 1 turns a quote into 0x20 and a space into 0x22, so one test finds quotes and controls.
    const isLow = i8x16.eq(
      i8x16.sub_sat_u(v128.xor(bytes, i8x16.splat(2)), i8x16.splat(0x20)),
      i8x16.splat(0),
    );
    found = i8x16.bitmask(v128.or(isLow, i8x16.eq(bytes, i8x16.splat(0x5c))));
    at += 16;
  } while (found === 0);
  return at - 16 + ctz(found);
}

function isHex(at: usize): bool {
  return digitAt(at) < 10 || (byteAt(at) | CASE_BIT) - 0x61 < 6;
}

/** `at` is just after the backslash. */
function isEscape(at: usize): bool {
  const letter = byteAt(at);
  if (letter === 0x75) return isHex(at + 1) && isHex(at + 2) && isHex(at + 3) && isHex(at + 4);
  const isControl =
    letter === 0x62 || letter === 0x66 || letter === 0x6e || letter === 0x72 || letter === 0x74;
  return isControl || letter === QUOTE || letter === BACKSLASH || letter === 0x2f;
}

function skipString(start: usize): usize {
  let at = findStringStop(start + 1);
  while (byteAt(at) === BACKSLASH && isEscape(at + 1)) at = findStringStop(at + 2);
  return byteAt(at) === QUOTE ? at + 1 : DECLINED;
}

function skipDigits(start: usize): usize {
  let at = start;
  while (digitAt(at) < 10) at++;
  return at > start ? at : DECLINED;
}

function skipNumber(start: usize): usize {
  const first = byteAt(start) === MINUS ? start + 1 : start;
  let at = byteAt(first) === ZERO ? first + 1 : skipDigits(first);
  if (at !== DECLINED && byteAt(at) === POINT) at = skipDigits(at + 1);
  if (at === DECLINED || (byteAt(at) | CASE_BIT) !== 0x65) return at;
  return skipDigits(byteAt(at + 1) === 0x2b || byteAt(at + 1) === MINUS ? at + 2 : at + 1);
}

/** A name with an escape, or a space before its colon, may be a column's in disguise, so it is not skipped. */
export function skipName(at: usize): usize {
  if (byteAt(at) !== QUOTE) return DECLINED;
  const end = findStringStop(at + 1);
  return byteAt(end) === QUOTE && byteAt(end + 1) === COLON ? afterSpace(end + 2) : DECLINED;
}

function skipNested(start: usize, depth: i32): usize {
  const closing = byteAt(start) + TO_CLOSING;
  let at = start + 1;
  if (byteAt(at) === closing) return at + 1;
  while (depth <= MAX_DEPTH) {
    if (closing === CLOSE_BRACE) at = skipName(at);
    if (at !== DECLINED) at = skipValue(at, depth);
    if (at === DECLINED) break;
    if (byteAt(at) !== COMMA) return byteAt(at) === closing ? at + 1 : DECLINED;
    at = afterSpace(at + 1);
  }
  return DECLINED;
}

export function skipValue(at: usize, depth: i32): usize {
  const first = byteAt(at);
  if (first === QUOTE) return skipString(at);
  if (first <= 0x39) return skipNumber(at);
  if (first === OPEN_BRACE || first === OPEN_BRACKET) return skipNested(at, depth + 1);
  if (first === 0x66) return load<u32>(at + 1) === ALSE_WORD ? at + 5 : DECLINED;
  return load<u32>(at) === NULL_WORD || load<u32>(at) === TRUE_WORD ? at + 4 : DECLINED;
}
