// The text of a file that is compressed, or is not in UTF-8. A restore decodes it again up to its place.
import { createReadStream } from "node:fs";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { DataError } from "../errors.js";
import { READ_PADDING } from "../formats/format.js";
import type { Chunks } from "./chunk-reader.js";
import type { Wrapping } from "./wrapping.js";

const LEAST_BYTES = 1 << 18;

/** Node's own decoder takes windows-1252 for Latin-1, which has control codes at these 32 places. */
const WINDOWS_MARKS = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

function decoderOf(encoding: string): (piece?: Buffer) => string {
  if (encoding === "windows-1252")
    return (piece) =>
      (piece?.toString("latin1") ?? "").replace(
        /[\x80-\x9f]/g,
        (mark) => WINDOWS_MARKS[mark.charCodeAt(0) - 0x80]!,
      );
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (piece) => decoder.decode(piece, { stream: piece !== undefined });
}

async function* piecesOf(path: string, { isGzip, encoding }: Wrapping): AsyncGenerator<Buffer> {
  const file = createReadStream(path);
  const source: AsyncIterable<Buffer> = isGzip
    ? pipeline(file, createGunzip({ chunkSize: LEAST_BYTES }), () => undefined)
    : file;
  const decode = encoding === "UTF-8" ? undefined : decoderOf(encoding);
  try {
    for await (const piece of source) yield decode ? Buffer.from(decode(piece)) : piece;
    if (decode) yield Buffer.from(decode());
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    if (code.startsWith("Z_")) throw new DataError(`the gzip data is damaged: ${message}.`);
    throw code.startsWith("ERR_ENCODING") ? new DataError(`the text is not valid ${encoding}.`) : error;
  }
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
  ) {
    this.pieces = piecesOf(path, wrapping);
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
