// AssemblyScript. The two entropy codes of Zstandard, as RFC 8878 defines them: finite state entropy, and Huffman's.
import { check } from "./memory";

const MOST_SYMBOLS = 256;
const LONGEST_CODE = 11;

export function highBit(value: u32): i32 {
  return 31 - clz(value);
}

/** A stream that is read from its last bit to its first. Past that it gives zeros, and `bitsLeft` is negative. */
let streamStart: usize = 0;
export let bitsLeft: i32 = 0;

export function openStream(start: usize, end: usize): void {
  check(start < end && load<u8>(end - 1) !== 0);
  streamStart = start;
  bitsLeft = 8 * i32(end - start - 1) + highBit(load<u8>(end - 1));
}

function bitsAt(position: i32, count: i32): u32 {
  const word =
    position >= 0
      ? load<u64>(streamStart + (position >> 3)) >> (position & 7)
      : load<u64>(streamStart) << min(-position, 63);
  return u32(word & ((u64(1) << count) - 1));
}

export function readBits(count: i32): u32 {
  bitsLeft -= count;
  return inline.always(bitsAt(bitsLeft, count));
}

/** A table is its accuracy, and then for each state its symbol, the bits to read, and the base of the next state. */
export const STATE_TABLE_BYTES = 4 + 4 * 512;
/** Each symbol's share of the states, where -1 is less than one. */
export const SHARES = memory.data(2 * MOST_SYMBOLS);
const NEXT_STATES = memory.data(2 * MOST_SYMBOLS);

export function symbolOf(table: usize, state: u32): u32 {
  return load<u8>(table + 4 * state, 4);
}

export function firstState(table: usize): u32 {
  return readBits(load<i32>(table));
}

export function nextState(table: usize, state: u32): u32 {
  return load<u16>(table + 4 * state, 6) + inline.always(readBits(load<u8>(table + 4 * state, 5)));
}

export function buildStateTable(table: usize, accuracy: i32, symbols: i32): void {
  const size = 1 << accuracy;
  let rare = size;
  store<i32>(table, accuracy);
  for (let symbol = 0; symbol < symbols; symbol++) {
    const share = load<i16>(SHARES + 2 * symbol);
    if (share < 0) store<u8>(table + 4 * --rare, symbol, 4);
    store<u16>(NEXT_STATES + 2 * symbol, abs(share));
  }
  const step = (size >> 1) + (size >> 3) + 3;
  let place = 0;
  for (let symbol = 0; symbol < symbols; symbol++)
    for (let left: i32 = load<i16>(SHARES + 2 * symbol); left > 0; left--) {
      store<u8>(table + 4 * place, symbol, 4);
      do place = (place + step) & (size - 1);
      while (place >= rare);
    }
  for (let state = 0; state < size; state++) {
    const counter = NEXT_STATES + 2 * symbolOf(table, state);
    const next: u32 = load<u16>(counter);
    const bits = accuracy - highBit(next);
    store<u16>(counter, next + 1);
    store<u8>(table + 4 * state, bits, 5);
    store<u16>(table + 4 * state, (next << bits) - size, 6);
  }
}

function bitsForward(start: usize, position: i32): u32 {
  return load<u32>(start + (position >> 3)) >> (position & 7);
}

/** Gives the address after the table's description. */
export function readStateTable(
  table: usize,
  start: usize,
  end: usize,
  mostAccuracy: i32,
  mostSymbols: i32,
): usize {
  const accuracy = 5 + (load<u8>(start) & 15);
  check(accuracy <= mostAccuracy);
  memory.fill(SHARES, 0, 2 * MOST_SYMBOLS);
  let position = 4;
  let symbols = 0;
  let left = 1 << accuracy;
  while (left > 0) {
    check(symbols < mostSymbols && start + (position >> 3) < end);
    const bits = highBit(left + 1);
    const lowMask = (1 << bits) - 1;
    const spare = 2 * lowMask - left;
    let value = i32(bitsForward(start, position)) & (2 * lowMask + 1);
    const isShort = (value & lowMask) < spare;
    position += isShort ? bits : bits + 1;
    value = isShort || value <= lowMask ? value & lowMask : value - spare;
    store<i16>(SHARES + 2 * symbols++, value - 1);
    left -= abs(value - 1);
    for (let zeros = value === 1 ? 3 : 0; zeros === 3 && symbols < mostSymbols; position += 2) {
      zeros = bitsForward(start, position) & 3;
      symbols += zeros;
    }
  }
  const after = start + ((position + 7) >> 3);
  check(left === 0 && after <= end);
  buildStateTable(table, accuracy, symbols);
  return after;
}

const WEIGHTS = memory.data(MOST_SYMBOLS + 2);
const WEIGHT_TABLE = memory.data(STATE_TABLE_BYTES);
/** For each value of the next `codeBits` bits: a symbol, and the length of its code. */
const CODES = memory.data(2 << LONGEST_CODE);
let codeBits = 0;

export function forgetCodes(): void {
  codeBits = 0;
}

/** Two states take turns, until the stream runs out. Gives the number of weights. */
function readCodedWeights(start: usize, end: usize): i32 {
  openStream(readStateTable(WEIGHT_TABLE, start, end, 6, LONGEST_CODE + 2), end);
  let state = firstState(WEIGHT_TABLE);
  let other = firstState(WEIGHT_TABLE);
  let count = 0;
  do {
    check(count < MOST_SYMBOLS - 2);
    store<u8>(WEIGHTS + count++, symbolOf(WEIGHT_TABLE, state));
    const next = nextState(WEIGHT_TABLE, state);
    state = other;
    other = next;
  } while (bitsLeft >= 0);
  store<u8>(WEIGHTS + count, symbolOf(WEIGHT_TABLE, state));
  return count + 1;
}

/** Gives the address after the description of the codes. */
export function readCodes(start: usize, end: usize): usize {
  const head: i32 = load<u8>(start);
  const after = start + 1 + (head < 128 ? head : (head - 126) >> 1);
  check(after <= end);
  const count = head < 128 ? readCodedWeights(start + 1, after) : head - 127;
  let total: u32 = 0;
  for (let symbol = 0; symbol < count; symbol++) {
    if (head >= 128)
      store<u8>(WEIGHTS + symbol, (load<u8>(start + 1 + (symbol >> 1)) >> (symbol & 1 ? 0 : 4)) & 15);
    total += (u32(1) << load<u8>(WEIGHTS + symbol)) >> 1;
  }
  // The last weight is the one that brings the total to a power of two.
  const bits = highBit(total) + 1;
  const rest = (u32(1) << bits) - total;
  check(total > 0 && bits <= LONGEST_CODE && popcnt(rest) === 1);
  store<u8>(WEIGHTS + count, highBit(rest) + 1);
  let at = CODES;
  for (let weight = 1; weight <= bits; weight++)
    for (let symbol = 0; symbol <= count; symbol++) {
      if (load<u8>(WEIGHTS + symbol) !== weight) continue;
      for (const stop = at + (1 << weight); at < stop; at += 2)
        store<u16>(at, symbol | ((bits + 1 - weight) << 8));
    }
  codeBits = bits;
  return after;
}

export function decodeSymbols(start: usize, end: usize, out: usize, outEnd: usize): void {
  openStream(start, end);
  const bits = codeBits;
  check(bits > 0);
  let left = bitsLeft;
  for (let to = out; to < outEnd; to++) {
    const code: u32 = load<u16>(CODES + 2 * inline.always(bitsAt(left - bits, bits)));
    store<u8>(to, code);
    left -= code >> 8;
  }
  check(left === 0);
}
