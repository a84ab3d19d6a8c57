// Unpacks Parquet's pages.
import type { Compressors, FileMetaData } from "hyparquet";
import { DataError } from "../../errors.js";
import { loadPackage } from "../../packages.js";
import { asBuffer } from "../binary/bytes.js";
import { type CodecName, loadCodec } from "../binary/codecs.js";

type Decompressor = (bytes: Uint8Array, length: number) => Uint8Array;

const CODEC_NAMES: Readonly<Record<string, CodecName>> = { GZIP: "gzip", ZSTD: "zstd", BROTLI: "brotli" };
const FRAME_HEAD = 8;

async function lz4Block(): Promise<Decompressor> {
  const { uncompressSync } = await loadPackage("lz4-napi");
  // The library wants the unpacked length in front of the block.
  return (bytes, length) =>
    uncompressSync(Buffer.concat([asBuffer(new Uint8Array(Uint32Array.of(length).buffer)), bytes]));
}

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

async function decompressorOf(name: string): Promise<Decompressor> {
  if (name === "LZ4_RAW") return lz4Block();
  if (name === "LZ4") {
    const unpack = await lz4Block();
    return (bytes, length) =>
      Buffer.concat(
        (hadoopFrames(asBuffer(bytes), length) ?? [[bytes, length] as const]).map(([block, size]) =>
          unpack(block, size),
        ),
      );
  }
  if (!CODEC_NAMES[name]) throw new DataError(`the Parquet codec ${name} is not supported.`);
  const { decompress } = await loadCodec(CODEC_NAMES[name]);
  return (bytes) => decompress(asBuffer(bytes));
}

/** The library has snappy itself. */
export async function decompressorsFor({ row_groups }: FileMetaData): Promise<Compressors> {
  const names = new Set(
    row_groups.flatMap(({ columns }) => columns.flatMap(({ meta_data }) => meta_data?.codec ?? [])),
  );
  const found: Compressors = {};
  for (const name of names)
    if (name !== "UNCOMPRESSED" && name !== "SNAPPY") found[name] = await decompressorOf(name);
  return found;
}
