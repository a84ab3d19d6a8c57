// The text of a file that is compressed, or is not in UTF-8. A restore decodes it again up to its place.
import { markedEncoding, pieceDecoder } from "../../../plan/text-decoding.js";
import { DataError } from "../../errors.js";
import { READ_PADDING, type ReaderContext } from "../../formats/format.js";
import type { Chunks } from "./chunk-reader.js";
import { unpacked } from "./unpacking.js";
import type { Wrapping } from "./wrapping.js";

const LEAST_BYTES = 1 << 18;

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

export class DecodedReader implements Chunks {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;
  isEndOfFile = false;
  private readonly pieces: AsyncGenerator<Buffer>;
  /** One piece is kept ahead, so that the last bytes are known to be the last. */
  private next: IteratorResult<Buffer> | undefined;
  private decoded = 0;

  constructor(
    path: string,
    wrapping: Wrapping,
    private readonly resumeAt: number,
    forgive: Forgive,
  ) {
    this.pieces = wrapping.isRaw ? unpacked(path, wrapping.compression) : piecesOf(path, wrapping, forgive);
  }

  get offset(): number {
    return Math.max(this.resumeAt, this.decoded - (this.end - this.start));
  }

  async refill(least: number): Promise<void> {
    const parts = [this.bytes.subarray(this.start, this.end)];
    let length = parts[0]!.length;
    this.next ??= await this.pieces.next();
    while (
      !this.next.done &&
      (length < Math.max(least, LEAST_BYTES) || parts.length === 1 || this.next.value.length === 0)
    ) {
      const piece: Buffer = this.next.value;
      const unread = piece.subarray(Math.max(0, this.resumeAt - this.decoded));
      this.decoded += piece.length;
      if (unread.length > 0) parts.push(unread);
      length += unread.length;
      this.next = await this.pieces.next();
    }
    Object.assign(this, {
      bytes: Buffer.concat(parts, length + READ_PADDING),
      start: 0,
      end: length,
      isEndOfFile: this.next.done,
    });
  }

  async close(): Promise<void> {
    await this.pieces.return(undefined);
  }
}
