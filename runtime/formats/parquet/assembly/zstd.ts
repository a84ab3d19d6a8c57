// AssemblyScript. Zstandard frames without a dictionary, as RFC 8878 defines them.
import {
  bitsLeft,
  buildStateTable,
  decodeSymbols,
  firstState,
  forgetCodes,
  nextState,
  openStream,
  readBits,
  readCodes,
  readStateTable,
  SHARES,
  STATE_TABLE_BYTES,
  symbolOf,
} from "./entropy";
import { check, copyMatch, copyWide } from "./memory";

const FRAME_MARK: u32 = 0xfd2fb528;
const SKIPPABLE_MARK: u32 = 0x184d2a50;
const LONGEST_BLOCK: u32 = 128 << 10;
const RAW = 0;
const REPEATED_BYTE = 1;
const COMPRESSED = 2;

const LITERAL_TABLE = memory.data(STATE_TABLE_BYTES);
const OFFSET_TABLE = memory.data(STATE_TABLE_BYTES);
const MATCH_TABLE = memory.data(STATE_TABLE_BYTES);
const NO_TABLE = -1;

const USUAL_LITERAL_SHARES = memory.data<i16>([
  4, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 2, 1, 1, 1, 1, 1, -1, -1, -1,
  -1,
]);
const USUAL_OFFSET_SHARES = memory.data<i16>([
  1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1,
]);
const USUAL_MATCH_SHARES = memory.data<i16>([
  1, 4, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
  1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1,
]);

/** For the codes of the longer lengths: the least length, and the number of bits to add to it. */
const LITERAL_LENGTHS = memory.data<u32>([
  16, 1, 18, 1, 20, 1, 22, 1, 24, 2, 28, 2, 32, 3, 40, 3, 48, 4, 64, 6, 128, 7, 256, 8, 512, 9, 1024, 10,
  2048, 11, 4096, 12, 8192, 13, 16384, 14, 32768, 15, 65536, 16,
]);
const MATCH_LENGTHS = memory.data<u32>([
  35, 1, 37, 1, 39, 1, 41, 1, 43, 2, 47, 2, 51, 3, 59, 3, 67, 4, 83, 4, 99, 5, 131, 7, 259, 8, 515, 9, 1027,
  10, 2051, 11, 4099, 12, 8195, 13, 16387, 14, 32771, 15, 65539, 16,
]);

let literals: usize = 0;
let literalsEnd: usize = 0;
/** The three offsets that were last used. */
let newest: u32 = 0;
let older: u32 = 0;
let oldest: u32 = 0;

function decodeLiterals(start: usize, end: usize, isSingle: bool): void {
  if (isSingle) {
    decodeSymbols(start, end, literals, literalsEnd);
    return;
  }
  const share = (literalsEnd - literals + 3) >> 2;
  check(literals + 3 * share <= literalsEnd);
  let at = start + 6;
  for (let stream: usize = 0; stream < 4; stream++) {
    const stop = stream < 3 ? at + load<u16>(start + 2 * stream) : end;
    check(stop <= end);
    decodeSymbols(at, stop, literals + stream * share, min(literals + (stream + 1) * share, literalsEnd));
    at = stop;
  }
}

/** Gives the address after the section. */
function readLiterals(start: usize, end: usize, spare: usize): usize {
  const head = load<u64>(start);
  const kind = i32(head & 3);
  const form = i32(head >> 2) & 3;
  const isCoded = kind >= COMPRESSED;
  const isShort = !isCoded && (form & 1) === 0;
  const sizeBits = isCoded ? 6 + 4 * max(form, 1) : isShort ? 5 : 8 + 4 * form;
  const sizes = head >> (isShort ? 3 : 4);
  const mask = (u32(1) << sizeBits) - 1;
  const size = u32(sizes) & mask;
  const at = start + ((isCoded ? 2 * sizeBits + 4 : sizeBits + 4) >> 3);
  const after = at + (isCoded ? u32(sizes >> sizeBits) & mask : kind === RAW ? size : 1);
  check(size <= LONGEST_BLOCK && after <= end);
  literals = kind === RAW ? at : spare;
  literalsEnd = literals + size;
  if (kind === REPEATED_BYTE) memory.fill(spare, load<u8>(at), size);
  if (isCoded) decodeLiterals(kind === COMPRESSED ? readCodes(at, after) : at, after, form === 0);
  return after;
}

/** The modes are the usual table, one symbol, a described table, and the table of the block before. */
function chooseTable(table: usize, mode: u32, at: usize, end: usize, usual: usize, symbols: i32): usize {
  const isOfOffsets = table === OFFSET_TABLE;
  const mostSymbols = isOfOffsets ? 32 : symbols;
  if (mode === 2) return readStateTable(table, at, end, isOfOffsets ? 8 : 9, mostSymbols);
  if (mode === 0) {
    memory.copy(SHARES, usual, 2 * symbols);
    buildStateTable(table, isOfOffsets ? 5 : 6, symbols);
  } else if (mode === 1) {
    check(i32(load<u8>(at)) < mostSymbols);
    store<i32>(table, 0);
    store<u32>(table, load<u8>(at), 4);
  }
  check(load<i32>(table) !== NO_TABLE);
  return mode === 1 ? at + 1 : at;
}

function longLength(lengths: usize, index: u32): u32 {
  return load<u32>(lengths + 8 * index) + readBits(load<u32>(lengths + 8 * index, 4));
}

/** Values up to 3 stand for recent offsets. */
function offsetOf(value: u32, hasLiterals: bool): u32 {
  const choice = value > 3 ? 4 : value - u32(hasLiterals);
  if (choice === 0) return newest;
  const offset = choice === 4 ? value - 3 : choice === 1 ? older : choice === 2 ? oldest : newest - 1;
  if (choice > 1) oldest = older;
  older = newest;
  newest = offset;
  return offset;
}

/** Gives the address after what it wrote. */
function runSequences(count: u32, frameStart: usize, out: usize, outEnd: usize): usize {
  let literalState = firstState(LITERAL_TABLE);
  let offsetState = firstState(OFFSET_TABLE);
  let matchState = firstState(MATCH_TABLE);
  let to = out;
  for (let left = count; left > 0; left--) {
    const offsetCode = symbolOf(OFFSET_TABLE, offsetState);
    const matchCode = symbolOf(MATCH_TABLE, matchState);
    const literalCode = symbolOf(LITERAL_TABLE, literalState);
    const offsetValue = (u32(1) << offsetCode) + inline.always(readBits(offsetCode));
    const matched: usize = matchCode < 32 ? matchCode + 3 : longLength(MATCH_LENGTHS, matchCode - 32);
    const copied: usize = literalCode < 16 ? literalCode : longLength(LITERAL_LENGTHS, literalCode - 16);
    const offset: usize = inline.always(offsetOf(offsetValue, copied > 0));
    check(
      copied <= literalsEnd - literals &&
        copied + matched <= outEnd - to &&
        offset - 1 < to + copied - frameStart,
    );
    inline.always(copyWide(to, literals, copied));
    inline.always(copyMatch(to + copied, offset, matched));
    literals += copied;
    to += copied + matched;
    if (left === 1) break;
    literalState = inline.always(nextState(LITERAL_TABLE, literalState));
    matchState = inline.always(nextState(MATCH_TABLE, matchState));
    offsetState = inline.always(nextState(OFFSET_TABLE, offsetState));
  }
  check(bitsLeft === 0);
  return to;
}

function unpackBlock(
  start: usize,
  end: usize,
  frameStart: usize,
  out: usize,
  outEnd: usize,
  spare: usize,
): usize {
  let at = readLiterals(start, end, spare);
  const head: u32 = load<u8>(at);
  const count =
    head < 128 ? head : head < 255 ? ((head - 128) << 8) + load<u8>(at + 1) : u32(load<u16>(at + 1)) + 0x7f00;
  at += head < 128 ? 1 : head < 255 ? 2 : 3;
  let to = out;
  if (count > 0) {
    const modes: u32 = load<u8>(at);
    at = chooseTable(LITERAL_TABLE, modes >> 6, at + 1, end, USUAL_LITERAL_SHARES, 36);
    at = chooseTable(OFFSET_TABLE, (modes >> 4) & 3, at, end, USUAL_OFFSET_SHARES, 29);
    openStream(chooseTable(MATCH_TABLE, (modes >> 2) & 3, at, end, USUAL_MATCH_SHARES, 53), end);
    to = runSequences(count, frameStart, out, outEnd);
  }
  const rest = literalsEnd - literals;
  check(rest <= outEnd - to);
  memory.copy(to, literals, rest);
  return to + rest;
}

let frameEnd: usize = 0;

/** `start` is after the frame's mark. Gives the address after what it wrote. */
function unpackFrame(start: usize, end: usize, out: usize, outEnd: usize, spare: usize): usize {
  const flags: u32 = load<u8>(start);
  const hasWindow = (flags & 0x20) === 0;
  check((flags & 0x0b) === 0);
  let at = start + 1 + u32(hasWindow) + (flags >> 6 === 0 ? u32(!hasWindow) : 1 << (flags >> 6));
  newest = 1;
  older = 4;
  oldest = 8;
  forgetCodes();
  store<i32>(LITERAL_TABLE, NO_TABLE);
  store<i32>(OFFSET_TABLE, NO_TABLE);
  store<i32>(MATCH_TABLE, NO_TABLE);
  let to = out;
  for (let isLast = false; !isLast; ) {
    const head = load<u32>(at) & 0xffffff;
    const kind = i32(head >> 1) & 3;
    const size: usize = head >> 3;
    const body = at + 3;
    isLast = (head & 1) === 1;
    at = body + (kind === REPEATED_BYTE ? 1 : size);
    check(at <= end && kind <= COMPRESSED && (kind === COMPRESSED || size <= outEnd - to));
    if (kind === RAW) memory.copy(to, body, size);
    if (kind === REPEATED_BYTE) memory.fill(to, load<u8>(body), size);
    to = kind === COMPRESSED ? unpackBlock(body, at, out, to, outEnd, spare) : to + size;
  }
  frameEnd = at + (flags & 4);
  return to;
}

/** Fills exactly the bytes from `out` up to `outEnd`, or traps. `spare` has room for one block. */
export function unpackZstd(start: usize, end: usize, out: usize, outEnd: usize, spare: usize): void {
  let to = out;
  let at = start;
  while (at < end) {
    if ((load<u32>(at) & ~15) === SKIPPABLE_MARK) {
      check(load<u32>(at + 4) <= end - at);
      at += 8 + load<u32>(at + 4);
    } else {
      check(load<u32>(at) === FRAME_MARK);
      to = unpackFrame(at + 4, end, to, outEnd, spare);
      at = frameEnd;
    }
  }
  check(at === end && to === outEnd);
}
