// AssemblyScript. Parquet's encodings. Each reads `count` values from the bytes between `start` and `end`, or traps.
import { check, copyWide, readVarint, varintEnd } from "./memory";

/** Runs of one value, and runs of packed bits, as 32-bit numbers below `limit`. */
export function readHybrid(start: usize, end: usize, width: u32, count: u32, limit: u32, out: usize): void {
  check(width <= 32);
  const outEnd = out + 4 * count;
  let at = start;
  let to = out;
  while (to < outEnd) {
    const head = u32(readVarint(at, end));
    const wanted = u64(outEnd - to) >> 2;
    at = varintEnd;
    if (head & 1) {
      // Some writers leave out the padding of the last run.
      const length = u32(min(u64(head >> 1) * 8, wanted));
      const bytes = (u64(length) * width + 7) >> 3;
      check(length > 0 && bytes <= u64(end - at));
      check(unpackBits(at, width, length, to) < limit);
      at += usize(bytes);
      to += 4 * length;
    } else {
      const value = load<u32>(at) & u32((u64(1) << width) - 1);
      at += (width + 7) >> 3;
      check(head > 0 && at <= end && value < limit);
      for (const stop = to + 4 * u32(min(u64(head >> 1), wanted)); to < stop; to += 4) store<u32>(to, value);
    }
  }
}

/** Gives the highest of them. */
export function unpackBits(start: usize, width: u32, count: u32, out: usize): u32 {
  const mask = u32((u64(1) << width) - 1);
  let highest: u32 = 0;
  let bit: u32 = 0;
  for (let to = out, stop = out + 4 * count; to < stop; to += 4) {
    const value = u32(load<u64>(start + (bit >> 3)) >> (bit & 7)) & mask;
    store<u32>(to, value);
    highest = max(highest, value);
    bit += width;
  }
  return highest;
}

function readZigzag(start: usize, end: usize): u64 {
  const value = readVarint(start, end);
  return (value >> 1) ^ -(value & 1);
}

function wideBits(start: usize, bit: u64, width: u64): u64 {
  const at = start + usize(bit >> 3);
  const word = (load<u64>(at) >> (bit & 7)) | ((u64(load<u8>(at, 8)) << 1) << (63 - (bit & 7)));
  return width === 64 ? word : word & ((u64(1) << width) - 1);
}

/** Writes numbers of 4 or 8 bytes, and gives the address after the encoded ones. */
export function readDeltas(start: usize, end: usize, count: u32, size: u32, out: usize): usize {
  const blockValues = readVarint(start, end);
  const parts = readVarint(varintEnd, end);
  check(readVarint(varintEnd, end) === count && parts > 0 && parts <= blockValues && blockValues <= 1 << 24);
  const partValues = blockValues / parts;
  let value = readZigzag(varintEnd, end);
  let at = varintEnd;
  // A number of 4 bytes is stored as 8 too, and the next covers the rest.
  store<u64>(out, value);
  const outEnd = out + size * count;
  for (let to = out + size; to < outEnd; ) {
    const least = readZigzag(at, end);
    const widths = varintEnd;
    at = widths + usize(parts);
    for (let part: usize = 0; part < usize(parts) && to < outEnd; part++) {
      check(at <= end);
      const width: u64 = load<u8>(widths + part);
      const length = min(partValues, u64((outEnd - to) / size));
      check(width <= 64 && (length * width + 7) >> 3 <= u64(end - at));
      for (let index: u64 = 0; index < length; index++, to += size) {
        value += least + inline.always(wideBits(at, index * width, width));
        store<u64>(to, value);
      }
      at = min(end, at + usize((partValues * width) >> 3));
    }
  }
  return at;
}

/** Each byte of the values has a stream of its own. */
export function joinStreams(start: usize, count: u32, size: u32, out: usize): void {
  for (let stream: u32 = 0; stream < size; stream++)
    for (let index: u32 = 0; index < count; index++)
      store<u8>(out + index * size + stream, load<u8>(start + stream * count + index));
}

/** Puts values that each follow their length side by side. `offsets` gets the start of each, and the end of the last. */
export function readByteArrays(start: usize, end: usize, count: u32, offsets: usize, out: usize): void {
  let at = start;
  let total: usize = 0;
  for (let index: u32 = 0; index < count; index++) {
    const length: usize = load<u32>(at);
    at += 4;
    check(at <= end && length <= end - at);
    store<u32>(offsets + 4 * index, total);
    inline.always(copyWide(out + total, at, length));
    at += length;
    total += length;
  }
  store<u32>(offsets + 4 * count, total);
}

/** Turns lengths into offsets, in place, and gives their total. `prefixes` are more lengths to add, or 0. */
export function sumLengths(lengths: usize, prefixes: usize, count: u32, most: u32): u32 {
  let total: u64 = 0;
  for (let index: u32 = 0; index < count; index++) {
    const length = u64(load<u32>(lengths + 4 * index)) + (prefixes ? load<u32>(prefixes + 4 * index) : 0);
    store<u32>(lengths + 4 * index, u32(total));
    total += length;
    check(total <= most);
  }
  store<u32>(lengths + 4 * count, u32(total));
  return u32(total);
}

/** Each value is a prefix of the one before, and then the next of the bytes from `start`. */
export function joinPrefixes(
  start: usize,
  end: usize,
  count: u32,
  prefixes: usize,
  offsets: usize,
  out: usize,
): void {
  let at = start;
  let previous = out;
  for (let index: u32 = 0; index < count; index++) {
    const to = out + load<u32>(offsets + 4 * index);
    const prefix: usize = load<u32>(prefixes + 4 * index);
    const suffix = out + load<u32>(offsets + 4 * index, 4) - to - prefix;
    check(prefix <= to - previous && suffix <= end - at);
    memory.copy(to, previous, prefix);
    memory.copy(to + prefix, at, suffix);
    at += suffix;
    previous = to;
  }
}

export function countEqual(numbers: usize, count: u32, wanted: u32): u32 {
  let found: u32 = 0;
  for (let index: u32 = 0; index < count; index++) found += u32(load<u32>(numbers + 4 * index) === wanted);
  return found;
}

/** Replaces each row's level by the next of `codes`, or its own number without any. A row below `present` gets `absent`. */
export function spreadCodes(levels: usize, count: u32, present: u32, codes: usize, absent: u32): void {
  let next: u32 = 0;
  for (let at = levels, stop = levels + 4 * count; at < stop; at += 4) {
    const isThere = load<u32>(at) === present;
    store<u32>(at, isThere ? (codes ? load<u32>(codes + 4 * next) : next) : absent);
    next += u32(isThere);
  }
}
