// Compression, as Kafka, Avro and Parquet use it.
import { reasonOf } from "../../../plan/diagnostics.js";
import { DataError } from "../../errors.js";
import { loadPackage } from "../../packages.js";
import { asBuffer } from "./bytes.js";

export interface Codec {
  compress(bytes: Buffer): Buffer;
  decompress(bytes: Buffer): Buffer;
}

/** The most that one block may unpack to. The libraries for lz4 and zstd take no limit, so there it is checked afterwards. */
export const MAX_BLOCK_BYTES = 256 << 20;

function ofNode(
  pack: "gzipSync" | "deflateRawSync" | "brotliCompressSync",
  unpack: "gunzipSync" | "inflateRawSync" | "brotliDecompressSync",
): () => Promise<Codec> {
  return async () => {
    const zlib = await import("node:zlib");
    return {
      compress: (bytes) => zlib[pack](bytes),
      decompress: (bytes) => zlib[unpack](bytes, { maxOutputLength: MAX_BLOCK_BYTES }),
    };
  };
}

const CODECS = {
  none: async (): Promise<Codec> => ({ compress: (bytes) => bytes, decompress: (bytes) => bytes }),
  gzip: ofNode("gzipSync", "gunzipSync"),
  deflate: ofNode("deflateRawSync", "inflateRawSync"),
  brotli: ofNode("brotliCompressSync", "brotliDecompressSync"),
  async lz4(): Promise<Codec> {
    const { compressFrameSync, decompressFrameSync } = await loadPackage("lz4-napi");
    return { compress: (bytes) => compressFrameSync(bytes), decompress: decompressFrameSync };
  },
  async snappy(): Promise<Codec> {
    const { compress, uncompress } = await loadPackage("snappyjs");
    return { compress, decompress: (bytes) => uncompress(bytes, MAX_BLOCK_BYTES) };
  },
  async zstd(): Promise<Codec> {
    const zstd = await loadPackage("@cloudpss/zstd");
    return {
      compress: (bytes) => asBuffer(zstd.compress(bytes)),
      decompress: (bytes) => asBuffer(zstd.decompress(bytes)),
    };
  },
} as const;

export type CodecName = keyof typeof CODECS;

export async function loadCodec(name: CodecName): Promise<Codec> {
  const { compress, decompress } = await CODECS[name]();
  return {
    compress,
    decompress(bytes) {
      try {
        const unpacked = decompress(bytes);
        if (unpacked.length > MAX_BLOCK_BYTES) throw new RangeError(`it has ${unpacked.length} bytes`);
        return unpacked;
      } catch (error) {
        throw new DataError(
          `a block of ${name} data is damaged, or unpacks to over 256 MB: ${reasonOf(error)}.`,
        );
      }
    },
  };
}
