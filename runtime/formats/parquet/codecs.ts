// Unpacks Parquet's pages.
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { DataError } from "../../errors.js";
import { damaged } from "./damage.js";
import type { Region, Scratch } from "./kernels.js";

export const CODECS = ["UNCOMPRESSED", "SNAPPY", "GZIP", "LZO", "BROTLI", "LZ4", "ZSTD", "LZ4_RAW"] as const;

const FRAME_HEAD = 8;
const ZSTD_BLOCK_BYTES = 128 << 10;

/** Hadoop puts both lengths in front of each block. Other writers of this codec have one bare block. */
function hadoopFrames(bytes: Buffer, length: number): [block: Buffer, length: number][] | undefined {
  const frames: [Buffer, number][] = [];
  let [at, total] = [0, 0];
  while (at + FRAME_HEAD <= bytes.length) {
    const [unpacked, end] = [bytes.readUInt32BE(at), at + FRAME_HEAD + bytes.readUInt32BE(at + 4)];
    frames.push([bytes.subarray(at + FRAME_HEAD, end), unpacked]);
    [at, total] = [end, total + unpacked];
  }
  return at === bytes.length && total === length ? frames : undefined;
}

function unpackedByNode(unpack: typeof gunzipSync, bytes: Buffer, length: number): Buffer {
  try {
    return unpack(bytes, { maxOutputLength: length });
  } catch {
    return damaged("a page cannot be unpacked");
  }
}

/** Gives a region of exactly `length` bytes. */
export function unpack(codec: number, bytes: Buffer, length: number, scratch: Scratch): Region {
  const name = length === 0 ? "UNCOMPRESSED" : CODECS[codec];
  if (name === "UNCOMPRESSED" || name === "GZIP" || name === "BROTLI") {
    const plain =
      name === "UNCOMPRESSED"
        ? bytes
        : unpackedByNode(name === "GZIP" ? gunzipSync : brotliDecompressSync, bytes, length);
    if (length > 0 && plain.length !== length) damaged("a page is not as long as its header says");
    return scratch.put(plain.subarray(0, length));
  }
  if (name === undefined || name === "LZO")
    throw new DataError(`the Parquet codec ${name ?? codec} is not supported.`);
  const { unpackLz4, unpackSnappy, unpackZstd } = scratch.kernels;
  const kernel = name === "SNAPPY" ? unpackSnappy : name === "ZSTD" ? unpackZstd : unpackLz4;
  const [out, spare] = [scratch.reserve(length), scratch.reserve(name === "ZSTD" ? ZSTD_BLOCK_BYTES : 0)];
  let to = out.start;
  for (const [block, size] of (name === "LZ4" && hadoopFrames(bytes, length)) || [[bytes, length] as const]) {
    const { start, end } = scratch.put(block);
    kernel(start, end, to, to + size, spare.start);
    to += size;
  }
  return out;
}
