// The bytes of a compressed file, a piece at a time.
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { Refusal, reasonOf } from "../../../plan/diagnostics.js";
import { DataError } from "../../errors.js";
import { loadPackage } from "../../packages.js";
import { readPieces } from "../../storage/storage.js";
import type { Compression } from "./wrapping.js";

const PIECE_BYTES = 1 << 18;
/** The libraries unpack all that they are given at once, and a few bytes can stand for a great many. */
const PACKED_BYTES = 1 << 12;

async function* through(
  unpacker: NodeJS.ReadWriteStream,
  packed: AsyncIterable<Buffer>,
): AsyncGenerator<Buffer> {
  const pieces: Buffer[] = [];
  let failure: unknown;
  unpacker.on("data", (piece) => pieces.push(piece));
  const ended = new Promise((resolve) => unpacker.on("end", resolve).on("error", resolve));
  unpacker.on("error", (error) => {
    failure ??= error;
  });
  for await (const bytes of packed) {
    for (let at = 0; at < bytes.length; at += PACKED_BYTES) {
      unpacker.write(bytes.subarray(at, at + PACKED_BYTES));
      await new Promise((resolve) => process.nextTick(resolve));
      if (failure) throw failure;
      yield* pieces.splice(0);
    }
  }
  unpacker.end();
  await ended;
  if (failure) throw failure;
  yield* pieces;
}

/** The library does not notice a frame that is cut short. So one more is added, which comes out only after a whole one. */
async function* unzstd(packed: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const { compress, Decompressor } = await loadPackage("@cloudpss/zstd");
  const ending = Buffer.from("the end ".repeat(16));
  async function* withEnding(): AsyncGenerator<Buffer> {
    yield* packed;
    yield Buffer.from(compress(ending));
  }
  let held: Buffer = Buffer.alloc(0);
  for await (const piece of through(new Decompressor(), withEnding())) {
    const bytes = Buffer.concat([held, piece]);
    held = bytes.subarray(-ending.length);
    yield bytes.subarray(0, bytes.length - held.length);
  }
  if (!held.equals(ending)) throw new RangeError("it is cut short");
}

export async function* unpacked(path: string, compression: Compression | undefined): AsyncGenerator<Buffer> {
  const file = Readable.from(readPieces(path, PIECE_BYTES), { objectMode: false });
  try {
    if (compression === "gzip")
      yield* pipeline(file, createGunzip({ chunkSize: PIECE_BYTES }), () => undefined);
    else if (compression === "zstd") yield* unzstd(file);
    else if (compression === "bzip2") yield* through((await loadPackage("unbzip2-stream"))(), file);
    else yield* file;
  } catch (error) {
    if (error instanceof Refusal || (error as NodeJS.ErrnoException).syscall) throw error;
    throw new DataError(`the ${compression} data is damaged: ${reasonOf(error)}.`);
  } finally {
    file.destroy();
  }
}
