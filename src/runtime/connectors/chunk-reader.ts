import { closeSync, read, readSync } from "node:fs";
import { promisify } from "node:util";
import { DataError } from "../errors.js";
import { READ_PADDING } from "../formats/format.js";

const readLater = promisify(read);

const CHUNK_BYTES = 1 << 20;
/** Room before a chunk for the unfinished record at the end of the one before. */
const HEADROOM = 1 << 16;
const MAX_RECORD_BYTES = 64 << 20;

/** A file's bytes, a chunk at a time. Another thread fetches the next chunk while this one is parsed. */
export class ChunkReader {
  bytes: Buffer = Buffer.alloc(0);
  /** The unread part of `bytes`. The caller moves `start`. */
  start = 0;
  end = 0;
  private spare: Buffer | undefined;
  private next: Promise<Buffer> | undefined;

  /** Owns the descriptor. `fetched` is the offset to start from. */
  constructor(
    private readonly descriptor: number,
    private readonly size: number,
    private fetched: number,
  ) {}

  get isEndOfFile(): boolean {
    return this.fetched >= this.size;
  }

  /** The file offset of the first unread byte. */
  get offset(): number {
    return this.fetched - (this.end - this.start);
  }

  /** Adds to the unread bytes. It at least doubles them, so that a long record is not parsed many times over. */
  async refill(): Promise<void> {
    const unread = this.end - this.start;
    if (unread > MAX_RECORD_BYTES) {
      throw new DataError(
        "a record is longer than the limit of 64 MB.",
        "Look for a quote that is never closed.",
      );
    }
    do await this.append();
    while (!this.isEndOfFile && this.end - this.start < Math.min(2 * unread, MAX_RECORD_BYTES + 1));
  }

  async close(): Promise<void> {
    await this.next?.catch(() => undefined);
    closeSync(this.descriptor);
  }

  private async append(): Promise<void> {
    const length = Math.min(CHUNK_BYTES, this.size - this.fetched);
    const chunk = await (this.next ?? this.fetch(false));
    const unread = this.bytes.subarray(this.start, this.end);
    if (unread.length <= HEADROOM) {
      unread.copy(chunk, HEADROOM - unread.length);
      this.spare = this.bytes.length === chunk.length ? this.bytes : undefined;
      this.bytes = chunk;
      this.start = HEADROOM - unread.length;
    } else {
      this.bytes = Buffer.concat([unread, chunk.subarray(HEADROOM, HEADROOM + length + READ_PADDING)]);
      this.spare = chunk;
      this.start = 0;
    }
    this.end = this.start + unread.length + length;
    this.fetched += length;
    this.next = this.isEndOfFile ? undefined : this.fetch(true);
    // A failure is met when the chunk is awaited.
    this.next?.catch(() => undefined);
  }

  private async fetch(inBackground: boolean): Promise<Buffer> {
    const position = this.fetched;
    const length = Math.min(CHUNK_BYTES, this.size - position);
    const chunk = this.spare ?? Buffer.allocUnsafeSlow(HEADROOM + length + READ_PADDING);
    for (let filled = 0; filled < length; ) {
      const range = [chunk, HEADROOM + filled, length - filled, position + filled] as const;
      const count = inBackground
        ? (await readLater(this.descriptor, ...range)).bytesRead
        : readSync(this.descriptor, ...range);
      if (count === 0) throw new DataError("the file became shorter while it was being read.");
      filled += count;
    }
    return chunk;
  }
}
