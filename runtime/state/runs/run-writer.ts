import { randomUUID } from "node:crypto";
import { closeSync } from "node:fs";
import { crc32 } from "node:zlib";
import { ioFailure } from "../../errors.js";
import { writeAll } from "../../storage/local-files.js";
import { namelessFile } from "../../storage/scratch.js";
import type { GroupRange, RunHandle } from "./run-file.js";
import { BLOCK_BYTES, FILTER_BITS_PER_KEY, filterBits, filterWord, INDEX_WIDTH } from "./run-layout.js";

export interface RunSettings {
  folderOf(): string;
  stepName(): string;
  /** A longer run goes to a file. */
  readonly mostInMemory: number;
}

const LONGEST_HEADER = 9;
const LARGEST_PIECE = 1 << 20;
/** Past this length, calling Node's own code is quicker than a loop. */
const LONGEST_COPIED = 48;

function wordsFor(records: number): number {
  return Math.ceil((records * FILTER_BITS_PER_KEY) / 32);
}

/** A merge may keep far fewer records than it read. Each word covers a range of hashes, so neighbours can be joined. */
function narrowed(filter: Int32Array, words: number): Int32Array {
  if (4 * words > filter.length) return filter;
  const ratio = filter.length / words;
  return Int32Array.from({ length: words }, (_, word) =>
    filter
      .subarray(Math.max(0, Math.floor(word * ratio) - 1), Math.floor((word + 1) * ratio) + 2)
      .reduce((all, bits) => all | bits, 0),
  );
}

/** Takes records in order. */
export class RunWriter {
  records = 0;
  private piece = Buffer.allocUnsafeSlow(1 << 10);
  private used = 0;
  /** The bytes before the piece. */
  private length = 0;
  private held: Uint8Array[] = [];
  private descriptor: number | undefined;
  private checksum = 0;
  private readonly index: number[] = [];
  private readonly filter: Int32Array;
  private blockStart = Number.NEGATIVE_INFINITY;
  private tombstones = 0;
  private lastTime = 0;
  private lastHash = 0;

  /** `storedBytes` is what the table has on disk already, for the message if the disk is full. */
  constructor(
    mostRecords: number,
    private readonly settings: RunSettings,
    private readonly storedBytes: number,
  ) {
    this.filter = new Int32Array(wordsFor(mostRecords));
  }

  /** The body is an entry's values, or for a tombstone its key alone. */
  add(time: number, hash: number, isTombstone: boolean, body: Buffer, from: number, to: number): void {
    const size = to - from;
    if (this.used + LONGEST_HEADER + size > this.piece.length) this.renew(LONGEST_HEADER + size);
    const { piece, filter } = this;
    const offset = this.length + this.used;
    const isTie = this.records > 0 && hash === this.lastHash && time === this.lastTime;
    if (offset + size > this.blockStart + BLOCK_BYTES && !isTie) {
      this.index.push(time, hash, offset);
      this.blockStart = offset;
    }
    filter[filterWord(hash, filter.length)]! |= filterBits(hash);
    let at = this.used;
    for (let shift = 0; shift < 32; shift += 8) piece[at++] = hash >>> shift;
    let rest = 2 * size + Number(isTombstone);
    for (; rest >= 128; rest = Math.floor(rest / 128)) piece[at++] = (rest % 128) + 128;
    piece[at++] = rest;
    if (size > LONGEST_COPIED) body.copy(piece, at, from, to);
    else for (let index = 0; index < size; index++) piece[at + index] = body[from + index]!;
    this.used = at + size;
    this.records++;
    this.tombstones += Number(isTombstone);
    this.lastTime = time;
    this.lastHash = hash;
  }

  /** Gives nothing for no records. */
  finish(groups: GroupRange | undefined): RunHandle | undefined {
    if (this.records === 0) return undefined;
    const [{ index }, filter] = [this, narrowed(this.filter, wordsFor(this.records))];
    const trailer = [index.length / INDEX_WIDTH, filter.length, this.records, this.tombstones, this.lastTime];
    this.put(this.piece.subarray(0, this.used));
    for (const part of [Float64Array.from(index), filter, Float64Array.from(trailer)])
      this.put(new Uint8Array(part.buffer));
    const source = this.descriptor ?? new Uint8Array(Buffer.concat(this.held));
    return { name: randomUUID(), length: this.length, checksum: this.checksum, groups, source };
  }

  abandon(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private renew(needed: number): void {
    this.put(this.piece.subarray(0, this.used));
    const size = Math.max(needed, Math.min(4 * this.piece.length, LARGEST_PIECE));
    if (this.descriptor === undefined || size !== this.piece.length)
      this.piece = Buffer.allocUnsafeSlow(size);
    this.used = 0;
  }

  private put(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    const { folderOf, stepName, mostInMemory } = this.settings;
    this.checksum = crc32(bytes, this.checksum);
    this.length += bytes.length;
    this.held.push(bytes);
    if (this.length <= mostInMemory) return;
    try {
      this.descriptor ??= namelessFile("state", folderOf());
      for (const part of this.held.splice(0)) writeAll(this.descriptor, part);
    } catch (error) {
      this.abandon();
      const megabytes = Math.ceil((this.storedBytes + this.length) / 2 ** 20);
      throw ioFailure(`keep the ${megabytes} MB of state of ${stepName()} in ${folderOf()}`, error);
    }
  }
}
