import { DataError } from "../../errors.js";
import { asBuffer } from "../../formats/binary/bytes.js";
import { READ_PADDING } from "../../formats/format.js";
import type { FileReader } from "../../storage/interface.js";

/** Room before a chunk for the unfinished record at the end of the one before. */
const MOST_HEADROOM = 1 << 16;

/** How far before a chunk another thread looks for the start of its first record. */
export const LOOK_BACK = 1 << 12;

/** A stretch of a file's text. */
export interface TextWindow {
  readonly bytes: Buffer;
  /** The unread part of `bytes`. The caller moves `start`. */
  start: number;
  readonly end: number;
  readonly isEndOfFile: boolean;
}

/** The bytes of a file's text, as they come. */
export interface Chunks extends TextWindow {
  /** How much of the text comes before the first unread byte. */
  readonly offset: number;
  /** Adds to the unread bytes, until there are at least so many or the file ends. */
  refill(least: number): Promise<void>;
  close(): Promise<void>;
}

/** A file's bytes, a chunk at a time. Another thread fetches the next chunk while this one is parsed. */
export class ChunkReader implements Chunks {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;
  private readonly headroom: number;
  private spare: Buffer | undefined;
  private next: Promise<Buffer> | undefined;

  /** Owns the reader. `fetched` is the offset to start from. Chunks end at multiples of `chunkBytes`. */
  constructor(
    readonly file: FileReader,
    private readonly size: number,
    public fetched: number,
    private readonly chunkBytes: number,
  ) {
    this.headroom = size - fetched > chunkBytes ? Math.min(chunkBytes, MOST_HEADROOM) : 0;
  }

  get isEndOfFile(): boolean {
    return this.fetched >= this.size;
  }

  get offset(): number {
    return this.fetched - (this.end - this.start);
  }

  async refill(least: number): Promise<void> {
    do await this.append();
    while (!this.isEndOfFile && this.end - this.start < least);
  }

  /** Goes past the next chunk, which has been read elsewhere up to its last few bytes. */
  async passOver(rest: Uint8Array): Promise<void> {
    await this.next?.catch(() => undefined);
    this.next = undefined;
    this.fetched += this.nextLength;
    this.bytes = asBuffer(rest);
    this.start = 0;
    this.end = rest.length;
  }

  /** Reads a stretch of the file again, for a file that other threads can read. */
  bytesBetween(from: number, to: number): Buffer {
    const bytes = Buffer.allocUnsafe(to - from);
    return bytes.subarray(0, this.file.readNow!(bytes, from));
  }

  async close(): Promise<void> {
    await this.next?.catch(() => undefined);
    await this.file.close();
  }

  private get nextLength(): number {
    return Math.min(this.chunkBytes - (this.fetched % this.chunkBytes), this.size - this.fetched);
  }

  private async append(): Promise<void> {
    const length = this.nextLength;
    const chunk = await (this.next ?? this.fetch(false));
    const unread = this.bytes.subarray(this.start, this.end);
    if (unread.length <= this.headroom) {
      unread.copy(chunk, this.headroom - unread.length);
      this.spare = this.bytes.length === chunk.length ? this.bytes : undefined;
      this.bytes = chunk;
      this.start = this.headroom - unread.length;
    } else {
      this.bytes = Buffer.concat([
        unread,
        chunk.subarray(this.headroom, this.headroom + length + READ_PADDING),
      ]);
      this.spare = chunk;
      this.start = 0;
    }
    this.end = this.start + unread.length + length;
    this.fetched += length;
    // A small chunk is read sooner than another thread could be asked for it.
    this.next = this.isEndOfFile || this.chunkBytes <= MOST_HEADROOM ? undefined : this.fetch(true);
    // A failure is met when the chunk is awaited.
    this.next?.catch(() => undefined);
  }

  private async fetch(inBackground: boolean): Promise<Buffer> {
    const position = this.fetched;
    const length = this.nextLength;
    const longest = Math.min(this.chunkBytes, this.size - position);
    const chunk = this.spare ?? Buffer.allocUnsafeSlow(this.headroom + longest + READ_PADDING);
    const target = chunk.subarray(this.headroom, this.headroom + length);
    const count =
      (inBackground ? undefined : this.file.readNow?.(target, position)) ??
      (await this.file.read(target, position));
    if (count < length) throw new DataError("the file became shorter while it was being read.");
    return chunk;
  }
}
