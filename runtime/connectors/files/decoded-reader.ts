// The text of a file that is compressed, or is not in UTF-8. A restore decodes it again up to its place.
import { markedEncoding, pieceDecoder } from "../../../plan/text-decoding.js";
import { DataError } from "../../errors.js";
import { asBuffer } from "../../formats/binary/bytes.js";
import { BlockQueue } from "../../formats/bulk.js";
import { READ_PADDING, type ReaderContext } from "../../formats/format.js";
import { type Chunks, LOOK_BACK } from "./chunk-reader.js";
import { unpacked } from "./unpacking.js";
import type { Wrapping } from "./wrapping.js";

type Forgive = ReaderContext["forgive"];

/** Gives a function from the pieces of a file that starts so to UTF-8. */
function transcoder(
  start: Buffer,
  declared: string | undefined,
  forgive: Forgive,
): (piece?: Buffer) => Buffer {
  const encoding = markedEncoding(start) ?? declared ?? "UTF-8";
  if (encoding === "UTF-8") return (piece = Buffer.alloc(0)) => piece;
  if (!declared) forgive("encoding", `the file is ${encoding} text`, `Say so with encoding: "${encoding}".`);
  const decode = pieceDecoder(encoding);
  return (piece) => {
    try {
      return Buffer.from(decode(piece));
    } catch {
      throw new DataError(`the text is not valid ${encoding}.`);
    }
  };
}

async function* piecesOf(path: string, wrapping: Wrapping, forgive: Forgive): AsyncGenerator<Buffer> {
  let transcode: ReturnType<typeof transcoder> | undefined;
  for await (const piece of unpacked(path, wrapping.compression)) {
    if (piece.length === 0) continue;
    transcode ??= transcoder(piece, wrapping.encoding, forgive);
    yield transcode(piece);
  }
  if (transcode) yield transcode();
}

/** The text between `from` and `to`. Its bytes start up to `LOOK_BACK` earlier, and have padding after them. */
export interface DecodedChunk {
  readonly from: number;
  readonly to: number;
  readonly bytes: Uint8Array;
  readonly isLast: boolean;
}

function textOf({ from, to, bytes }: DecodedChunk, start = from): Uint8Array {
  const end = bytes.length - READ_PADDING;
  return bytes.subarray(end - (to - start), end);
}

/** Chunks end at multiples of `chunkBytes`, however the pieces come. What was decoded before an error is given first. */
async function* chunksOf(
  pieces: AsyncIterable<Buffer>,
  resumeAt: number,
  chunkBytes: number,
): AsyncGenerator<DecodedChunk> {
  let held: Uint8Array[] = [];
  let [from, to] = [resumeAt, 0];
  const cut = (isLast: boolean): DecodedChunk => {
    const before = Math.min(from, LOOK_BACK);
    const bytes = Buffer.concat(held, before + Math.max(0, to - from) + READ_PADDING);
    const chunk = { from, to: Math.max(from, to), bytes, isLast };
    [held, from] = [[textOf(chunk, Math.max(0, to - LOOK_BACK))], to];
    return chunk;
  };
  try {
    for await (const piece of pieces)
      for (let at = 0; at < piece.length; ) {
        // A full chunk waits for one more byte, so that the last is known to be the last.
        if (to > from && to % chunkBytes === 0) yield cut(false);
        const part = piece.subarray(at, at + chunkBytes - (to % chunkBytes));
        const unwanted = Math.max(0, from - LOOK_BACK - to);
        if (unwanted < part.length) held.push(part.subarray(unwanted));
        at += part.length;
        to += part.length;
      }
  } catch (error) {
    if (to > from) yield cut(false);
    throw error;
  }
  yield cut(true);
}

export class DecodedReader implements Chunks {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;
  isEndOfFile = false;
  private readonly chunks: BlockQueue<DecodedChunk>;
  /** It is thrown when the text before it has been read. */
  private failure: { readonly error: unknown } | undefined;

  /** `fetched` is the offset in the text to start from. */
  constructor(
    path: string,
    wrapping: Wrapping,
    public fetched: number,
    chunkBytes: number,
    forgive: Forgive,
  ) {
    const pieces = wrapping.isRaw ? unpacked(path, wrapping.compression) : piecesOf(path, wrapping, forgive);
    this.chunks = new BlockQueue(chunksOf(pieces, fetched, chunkBytes));
  }

  get offset(): number {
    return this.fetched - (this.end - this.start);
  }

  /** The next chunks: so many, unless the text ends. */
  async peek(count: number): Promise<readonly DecodedChunk[]> {
    try {
      await this.chunks.peek(count);
    } catch (error) {
      this.failure = { error };
    }
    return this.chunks.fetched;
  }

  async refill(least: number): Promise<void> {
    const parts: Uint8Array[] = [this.bytes.subarray(this.start, this.end)];
    let length = parts[0]!.length;
    while (!this.isEndOfFile && (length < least || parts.length === 1)) {
      if ((await this.peek(1)).length === 0) throw this.failure!.error;
      parts.push(textOf(this.shift()));
      length += parts.at(-1)!.length;
    }
    Object.assign(this, { bytes: Buffer.concat(parts, length + READ_PADDING), start: 0, end: length });
  }

  /** Goes past the next chunk, which has been read elsewhere up to its last few bytes. */
  async passOver(rest: Uint8Array): Promise<void> {
    this.shift();
    Object.assign(this, { bytes: asBuffer(rest), start: 0, end: rest.length });
  }

  /** From a little before the next chunk to its end. */
  bytesBetween(from: number): Buffer {
    return asBuffer(textOf(this.chunks.fetched[0]!, from));
  }

  async close(): Promise<void> {
    await this.chunks.close();
  }

  private shift(): DecodedChunk {
    const chunk = this.chunks.shift()!;
    this.fetched = chunk.to;
    this.isEndOfFile = chunk.isLast;
    return chunk;
  }
}
