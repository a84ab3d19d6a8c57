// Passes over JSON in a line of bytes, checking its syntax. -1 leaves the line to the general parser.

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const SPACE = 0x20;
const COMMA = 0x2c;
const COLON = 0x3a;
const OPEN_BRACE = 0x7b;
const OPEN_BRACKET = 0x5b;
/** A closing bracket of either kind is two past its opening one. */
const TO_CLOSING = 2;
const MAX_DEPTH = 64;

/** The offset of the first quote, backslash or control character. A line's newline always ends the search. */
export function findStringStop(view: DataView, start: number): number {
  for (let at = start; ; at += 4) {
    const word = view.getInt32(at, true);
    // Flipping bit 1 turns a quote into 0x20 and a space into 0x22, so one test finds quotes and controls.
    const low = ((word ^ 0x02020202) - 0x21212121) | 0;
    const backslash = ((word ^ 0x5c5c5c5c) - 0x01010101) | 0;
    const found = (low | backslash) & ~word & 0x80808080;
    if (found !== 0) return at + ((31 - Math.clz32(found & -found)) >> 3);
  }
}

const ESCAPE = /^(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/;

/** `start` is just after the opening quote. */
function skipString(bytes: Buffer, view: DataView, start: number): number {
  let at = findStringStop(view, start);
  while (bytes[at] === BACKSLASH && ESCAPE.test(bytes.toString("latin1", at + 1, at + 6))) {
    at = findStringStop(view, at + 2);
  }
  return bytes[at] === QUOTE ? at + 1 : -1;
}

function skipSpaces(bytes: Buffer, start: number): number {
  let at = start;
  while (bytes[at] === SPACE) at++;
  return at;
}

function skipDigits(bytes: Buffer, start: number): number {
  let at = start;
  while ((bytes[at]! - 0x30) >>> 0 < 10) at++;
  return at > start ? at : -1;
}

function skipNumber(bytes: Buffer, start: number): number {
  const first = bytes[start] === 0x2d ? start + 1 : start;
  let at = bytes[first] === 0x30 ? first + 1 : skipDigits(bytes, first);
  if (at >= 0 && bytes[at] === 0x2e) at = skipDigits(bytes, at + 1);
  if (at < 0 || (bytes[at]! | 0x20) !== 0x65) return at;
  return skipDigits(bytes, bytes[at + 1] === 0x2b || bytes[at + 1] === 0x2d ? at + 2 : at + 1);
}

export const NULL_WORD = Buffer.from("null").readInt32LE();
const TRUE_WORD = Buffer.from("true").readInt32LE();
const ALSE_WORD = Buffer.from("alse").readInt32LE();

export function skipValue(bytes: Buffer, view: DataView, at: number, depth: number): number {
  const first = bytes[at]!;
  if (first === QUOTE) return skipString(bytes, view, at + 1);
  if (first <= 0x39) return skipNumber(bytes, at);
  if (first === OPEN_BRACE || first === OPEN_BRACKET) return skipNested(bytes, view, at, depth + 1);
  if (first === 0x66) return view.getInt32(at + 1, true) === ALSE_WORD ? at + 5 : -1;
  const word = view.getInt32(at, true);
  return word === NULL_WORD || word === TRUE_WORD ? at + 4 : -1;
}

function skipNested(bytes: Buffer, view: DataView, start: number, depth: number): number {
  if (depth > MAX_DEPTH) return -1;
  const closing = bytes[start]! + TO_CLOSING;
  let at = skipSpaces(bytes, start + 1);
  if (bytes[at] === closing) return at + 1;
  for (;;) {
    at = bytes[start] === OPEN_BRACE ? skipMember(bytes, view, at, depth) : skipValue(bytes, view, at, depth);
    if (at < 0) return -1;
    at = skipSpaces(bytes, at);
    if (bytes[at] !== COMMA) return bytes[at] === closing ? at + 1 : -1;
    at = skipSpaces(bytes, at + 1);
  }
}

/** A name with an escape, or a space before its colon, may be a column's in disguise, so it is not skipped. */
export function skipMember(bytes: Buffer, view: DataView, at: number, depth: number): number {
  if (bytes[at] !== QUOTE) return -1;
  const nameEnd = findStringStop(view, at + 1);
  if (bytes[nameEnd] !== QUOTE || bytes[nameEnd + 1] !== COLON) return -1;
  return skipValue(bytes, view, skipSpaces(bytes, nameEnd + 2), depth);
}
