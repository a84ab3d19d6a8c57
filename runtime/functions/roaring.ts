// The portable Roaring format, in which a bitmap leaves as bytes. Members are grouped in containers by their upper 16 bits.

import { DataError } from "../errors.js";

const [COOKIE_WITHOUT_RUNS, COOKIE_WITH_RUNS] = [12346, 12347];
const MOST_LISTED = 4096;
const BITSET_BYTES = 8192;
/** With runs, a bitmap of fewer containers has no table of their offsets. */
const LEAST_WITH_OFFSETS = 4;

const bytesOf = (words: Uint16Array | Uint32Array): Buffer => Buffer.from(words.buffer);

/** Takes whichever of a list, a bitset and runs is the shortest. */
function container(lows: readonly number[]): { hasRuns: boolean; body: Buffer } {
  const runs: number[] = [];
  for (const [index, low] of lows.entries()) {
    if (low - 1 === lows[index - 1]) runs[runs.length - 1]!++;
    else runs.push(low, 0);
  }
  if (2 + 2 * runs.length < Math.min(2 * lows.length, BITSET_BYTES))
    return { hasRuns: true, body: bytesOf(Uint16Array.from([runs.length / 2, ...runs])) };
  if (lows.length <= MOST_LISTED) return { hasRuns: false, body: bytesOf(Uint16Array.from(lows)) };
  return { hasRuns: false, body: bitset(lows, BITSET_BYTES) };
}

function bitset(positions: readonly number[], length: number): Buffer {
  const bits = Buffer.alloc(length);
  for (const position of positions) bits[position >> 3]! |= 1 << (position & 7);
  return bits;
}

const isSet = (bits: Buffer, position: number): boolean =>
  ((bits[position >> 3]! >> (position & 7)) & 1) === 1;

export function writeRoaring(members: Uint32Array): Buffer {
  const groups = new Map<number, number[]>();
  for (const member of members) {
    if (!groups.has(member >>> 16)) groups.set(member >>> 16, []);
    groups.get(member >>> 16)!.push(member & 0xffff);
  }
  const containers = [...groups.values()].map(container);
  const withRuns = containers.flatMap(({ hasRuns }, index) => (hasRuns ? index : []));
  const count = groups.size;
  const head = Buffer.concat([
    ...(withRuns.length > 0
      ? [bytesOf(Uint16Array.of(COOKIE_WITH_RUNS, count - 1)), bitset(withRuns, Math.ceil(count / 8))]
      : [bytesOf(Uint32Array.of(COOKIE_WITHOUT_RUNS, count))]),
    bytesOf(Uint16Array.from([...groups].flatMap(([high, lows]) => [high, lows.length - 1]))),
  ]);
  const offsets = new Uint32Array(withRuns.length > 0 && count < LEAST_WITH_OFFSETS ? 0 : count);
  for (const index of offsets.keys())
    offsets[index] =
      index === 0
        ? head.length + offsets.byteLength
        : offsets[index - 1]! + containers[index - 1]!.body.length;
  return Buffer.concat([head, bytesOf(offsets), ...containers.map(({ body }) => body)]);
}

/** A few bytes of runs can stand for four billion members. */
const MOST_MEMBERS = 2 ** 26;

export function readRoaring(bytes: Buffer): number[] {
  const fail = (): never => {
    throw new DataError("BITMAP_FROM_BYTES is given bytes that are no Roaring bitmap.");
  };
  let at = 0;
  const take = (length: number): Buffer => {
    at += length;
    return at <= bytes.length ? bytes.subarray(at - length, at) : fail();
  };
  const word = (): number => take(2).readUInt16LE();
  const [cookie, rest] = [word(), word()];
  if (cookie !== COOKIE_WITH_RUNS && (cookie !== COOKIE_WITHOUT_RUNS || rest !== 0)) fail();
  const count = cookie === COOKIE_WITH_RUNS ? rest + 1 : take(4).readUInt32LE();
  const withRuns = cookie === COOKIE_WITH_RUNS ? take(Math.ceil(count / 8)) : undefined;
  const heads = take(4 * count);
  if (!withRuns || count >= LEAST_WITH_OFFSETS) take(4 * count);

  const members: number[] = [];
  for (let index = 0; index < count; index++) {
    const [base, size] = [heads.readUInt16LE(4 * index) * 2 ** 16, heads.readUInt16LE(4 * index + 2) + 1];
    const end = members.length + size;
    if (end > MOST_MEMBERS)
      throw new DataError(`a bitmap has more than ${MOST_MEMBERS} members, which is the limit.`);
    if (withRuns && isSet(withRuns, index)) {
      for (let runs = word(); runs > 0 && members.length <= end; runs--)
        for (let low = word(), last = low + word(); low <= last; low++) members.push(base + low);
    } else if (size > MOST_LISTED) {
      const bits = take(BITSET_BYTES);
      for (let low = 0; low < 2 ** 16; low++) if (isSet(bits, low)) members.push(base + low);
    } else while (members.length < end) members.push(base + word());
    if (members.length !== end) fail();
  }
  return members;
}
