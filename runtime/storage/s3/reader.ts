// Reads one version of an object, by ranges.
import { DataError, JobFailure } from "../../errors.js";
import type { FileReader, FileStatus } from "../interface.js";
import { type Client, statusCodeOf } from "./client.js";

const BLOCK_BYTES = 1 << 20;
const MOST_BLOCKS_AHEAD = 16;
/** What has just been parsed is read again for its checksum. */
const KEPT_BLOCKS = 3;

const MOST_SMALL_OBJECTS = 32;

/** Objects of one block, by their ids. They are fetched before their turn, and a source opens each twice. */
const smallObjects = new Map<string, Promise<Uint8Array>>();

export function isSmall({ size }: Pick<FileStatus, "size">): boolean {
  return size > 0 && size <= BLOCK_BYTES;
}

export function objectReader(
  client: Client,
  path: string,
  status: FileStatus,
  isSequential: boolean,
): FileReader {
  const { size, tag } = status;
  const blocks = new Map<number, Promise<Uint8Array>>();
  let [last, run] = [Number.NaN, 0];

  async function fill(target: Uint8Array, from: number): Promise<Uint8Array> {
    const Range = `bytes=${from}-${from + target.length - 1}`;
    try {
      await client.request(path, async (s3, place) => {
        const { Body, ETag } = await s3.getObject({ ...place, Range, IfMatch: tag });
        let filled = 0;
        for await (const piece of Body as AsyncIterable<Uint8Array>) {
          // Not every store heeds If-Match.
          if (ETag !== tag) throw Object.assign(new Error(), { $metadata: { httpStatusCode: 412 } });
          target.set(piece, filled);
          filled += piece.length;
        }
        if (filled < target.length) throw new Error("the answer was cut short");
      });
      return target;
    } catch (error) {
      if (error instanceof DataError || ![412, 416].includes(statusCodeOf(error) ?? 0)) throw error;
      throw new JobFailure(
        `${path} was replaced while it was being read.`,
        "Put it back, or run the job with --fresh.",
      );
    }
  }

  /** The lead grows with what has been read, so a glance at a file fetches little of it. */
  function block(index: number): Promise<Uint8Array> {
    run = index === last + 1 ? run + 1 : Math.abs(index - last) <= KEPT_BLOCKS ? run : 0;
    last = index;
    const lead = Math.min(2 * run, MOST_BLOCKS_AHEAD);
    for (const own of blocks.keys()) if (own < index - KEPT_BLOCKS) blocks.delete(own);
    for (let own = index; own <= index + lead && own * BLOCK_BYTES < size; own++) {
      if (blocks.has(own)) continue;
      const from = own * BLOCK_BYTES;
      blocks.set(own, fill(Buffer.allocUnsafeSlow(Math.min(BLOCK_BYTES, size - from)), from));
      // A failure is met when the block is awaited.
      blocks.get(own)!.catch(() => undefined);
    }
    return blocks.get(index)!;
  }

  function whole(): Promise<Uint8Array> {
    const known = smallObjects.get(status.id);
    if (known) return known;
    const fetching = fill(Buffer.allocUnsafeSlow(size), 0);
    smallObjects.set(status.id, fetching);
    fetching.catch(() => smallObjects.delete(status.id));
    if (smallObjects.size > MOST_SMALL_OBJECTS) smallObjects.delete(smallObjects.keys().next().value!);
    return fetching;
  }

  return {
    async read(target, position) {
      const length = Math.max(0, Math.min(target.length, size - position));
      if (length > 0 && isSmall(status)) {
        target.set((await whole()).subarray(position, position + length));
        return length;
      }
      if (length > 0 && !isSequential) return (await fill(target.subarray(0, length), position)).length;
      for (let filled = 0; filled < length; ) {
        const start = (position + filled) % BLOCK_BYTES;
        const piece = (await block(Math.floor((position + filled) / BLOCK_BYTES))).subarray(
          start,
          start + length - filled,
        );
        target.set(piece, filled);
        filled += piece.length;
      }
      return length;
    },
    status: async () => status,
    close: async () => blocks.clear(),
  };
}
