// An immutable, sorted run of entries. Only its index and its filter are in memory.

import { sameRow, type Value } from "../../values/value.js";
import { Decoder } from "../encoding.js";
import { closeRunFile, type RunHandle, readRun } from "./run-file.js";
import { BLOCK_BYTES, filterBits, filterWord, INDEX_WIDTH, TRAILER_BYTES } from "./run-layout.js";

export interface KeyShape {
  readonly width: number;
  /** Whether the key's first part is a time, by which the run is sorted. Otherwise every time is zero. */
  readonly isTimed: boolean;
}

const BLOCKS_PER_READ = 16;
const NO_BYTES: Buffer = Buffer.alloc(0);
const spareBlock = Buffer.allocUnsafeSlow(4 * BLOCK_BYTES);

export class Run {
  readonly records: number;
  readonly tombstones: number;
  readonly lastTime: number;
  readonly blocks: number;
  /** Entries up to this time are gone. */
  drained: number | undefined;
  private readonly dataBytes: number;
  private readonly index: Float64Array;
  private readonly filter: Int32Array;
  private firstLive: number | undefined;
  private holders = 1;

  /** A file that is borrowed is closed by the thread that lent it. */
  constructor(
    private readonly file: RunHandle,
    readonly shape: KeyShape,
    private readonly isBorrowed = false,
  ) {
    const copyOf = (from: number, length: number): ArrayBuffer =>
      new Uint8Array(readRun(file, from, from + length)).buffer;
    const trailerStart = file.length - TRAILER_BYTES;
    const [blocks = 0, words = 0, records = 0, tombstones = 0, lastTime = 0] = new Float64Array(
      copyOf(trailerStart, TRAILER_BYTES),
    );
    const indexBytes = 8 * INDEX_WIDTH * blocks;
    this.blocks = blocks;
    this.records = records;
    this.tombstones = tombstones;
    this.lastTime = lastTime;
    this.dataBytes = trailerStart - 4 * words - indexBytes;
    this.index = new Float64Array(copyOf(this.dataBytes, indexBytes));
    this.filter = new Int32Array(copyOf(this.dataBytes + indexBytes, 4 * words));
    this.drained = file.drained === undefined ? undefined : Number(file.drained);
  }

  get handle(): RunHandle {
    return { ...this.file, drained: this.drained === undefined ? undefined : String(this.drained) };
  }

  get length(): number {
    return this.file.length;
  }

  get drainedBytes(): number {
    if (this.isSpent) return this.length;
    return this.drained === undefined
      ? 0
      : this.offsetOf(this.blockOf(this.drained, Number.POSITIVE_INFINITY));
  }

  get isSpent(): boolean {
    return this.drained !== undefined && this.drained >= this.lastTime;
  }

  /** The time of its first entry that is not gone, for a run that is not spent. */
  earliest(): number {
    if (this.firstLive === undefined) {
      const cursor = this.cursor();
      cursor.next();
      this.firstLive = cursor.time;
    }
    return this.firstLive;
  }

  drainThrough(time: number): void {
    if (time < (this.firstLive ?? this.drained ?? this.index[0]!)) return;
    this.drained = time;
    this.firstLive = undefined;
  }

  mayHave(hash: number): boolean {
    const bits = filterBits(hash);
    return (this.filter[filterWord(hash, this.filter.length)]! & bits) === bits;
  }

  /** Gives a cursor whose decoder is after the key. It is good until the next look-up in any run. */
  find(time: number, hash: number, key: Value[]): Cursor | undefined {
    if (this.drained !== undefined && time <= this.drained) return undefined;
    const block = this.blockOf(time, hash);
    const cursor = new Cursor(this, this.blocks);
    cursor.fill(this.read(block, block + 1, spareBlock));
    while (cursor.skipTo(hash)) if (sameRow(cursor.key(), key)) return cursor;
    return undefined;
  }

  /** A cursor before the first entry that is not gone. In state that is not timed, it may start at the block of a hash. */
  cursor(fromHash = 0): Cursor {
    const { drained } = this;
    if (!this.shape.isTimed) return new Cursor(this, this.blockOf(0, fromHash));
    return new Cursor(
      this,
      drained === undefined ? 0 : this.blockOf(drained, Number.POSITIVE_INFINITY),
      drained,
    );
  }

  read(fromBlock: number, toBlock: number, spare?: Buffer): Buffer {
    return readRun(this.file, this.offsetOf(fromBlock), this.offsetOf(toBlock), spare);
  }

  hold(): this {
    this.holders++;
    return this;
  }

  release(): void {
    if (--this.holders === 0 && !this.isBorrowed) closeRunFile(this.file);
  }

  private offsetOf(block: number): number {
    return block < this.blocks ? this.index[INDEX_WIDTH * block + 2]! : this.dataBytes;
  }

  /** The last block that starts no later, or else the first. */
  private blockOf(time: number, hash: number): number {
    const { index } = this;
    let low = 0;
    for (let high = this.blocks - 1; low < high; ) {
      const middle = (low + high + 1) >>> 1;
      const first = index[INDEX_WIDTH * middle]!;
      if (first < time || (first === time && index[INDEX_WIDTH * middle + 1]! <= hash)) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}

/** At one record of a run, whose body is `bytes` from `from` up to `to`. */
export class Cursor {
  time = 0;
  hash = 0;
  isTombstone = false;
  bytes = NO_BYTES;
  from = 0;
  to = 0;
  decoder = new Decoder(NO_BYTES);
  private blocksPerRead = 1;

  constructor(
    private readonly run: Run,
    private nextBlock: number,
    private readonly drained?: number,
  ) {}

  /** Says whether there is another record. Bytes that were read before stay as they are. */
  next(): boolean {
    const { run } = this;
    do {
      if (this.to === this.bytes.length) {
        if (this.nextBlock >= run.blocks) return false;
        this.fill(run.read(this.nextBlock, this.nextBlock + this.blocksPerRead));
        this.nextBlock += this.blocksPerRead;
        // Many scans end in their first block.
        this.blocksPerRead = BLOCKS_PER_READ;
      }
      this.step();
      if (!run.shape.isTimed) return true;
      this.decoder.at = this.from;
      this.time = this.decoder.value() as number;
    } while (this.drained !== undefined && this.time <= this.drained);
    return true;
  }

  /** Goes to the next record with this hash, among the bytes that it has. */
  skipTo(hash: number): boolean {
    while (this.to < this.bytes.length) {
      this.step();
      if (this.hash === hash) return true;
      if (this.hash > hash && !this.run.shape.isTimed) break;
    }
    return false;
  }

  /** Leaves the decoder after the key. */
  key(): Value[] {
    this.decoder.at = this.from;
    return this.decoder.values(this.run.shape.width);
  }

  fill(bytes: Buffer): void {
    this.bytes = bytes;
    this.decoder = new Decoder(bytes);
    this.to = 0;
  }

  private step(): void {
    const { bytes } = this;
    let at = this.to;
    this.hash = (bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 24)) >>> 0;
    at += 4;
    let byte = bytes[at++]!;
    this.isTombstone = (byte & 1) === 1;
    let size = (byte & 127) >> 1;
    for (let unit = 64; byte >= 128; unit *= 128) {
      byte = bytes[at++]!;
      size += (byte & 127) * unit;
    }
    this.from = at;
    this.to = at + size;
  }
}
