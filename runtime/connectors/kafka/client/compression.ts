import { DataError } from "../../../errors.js";
import { ByteReader } from "../../../formats/binary/bytes.js";
import { type Codec, loadCodec, MAX_BLOCK_BYTES } from "../../../formats/binary/codecs.js";

/** By the number that a batch has for each. */
export const COMPRESSIONS = ["none", "gzip", "snappy", "lz4", "zstd"] as const;

const SNAPPY_STREAM = Buffer.from("\x82SNAPPY\0", "latin1");
const SNAPPY_HEAD_BYTES = 16;

/** Java's client writes snappy as a stream of blocks, and others as one. Every client reads both. */
function withSnappyStreams({ compress, decompress }: Codec): Codec {
  return {
    compress,
    decompress(bytes) {
      if (!bytes.subarray(0, SNAPPY_STREAM.length).equals(SNAPPY_STREAM)) return decompress(bytes);
      const blocks: Buffer[] = [];
      let length = 0;
      for (const reader = new ByteReader(bytes, SNAPPY_HEAD_BYTES); reader.at < reader.end; ) {
        blocks.push(decompress(reader.slice(reader.int32())));
        length += blocks.at(-1)!.length;
        if (length > MAX_BLOCK_BYTES) throw new DataError("a batch unpacks to over 256 MB.");
      }
      return Buffer.concat(blocks);
    },
  };
}

const loaded: Promise<Codec>[] = [];

export function batchCodec(number: number): Promise<Codec> {
  const name = COMPRESSIONS[number];
  if (!name) throw new DataError(`a batch has the unknown compression ${number}.`);
  loaded[number] ??= loadCodec(name).then((codec) => (name === "snappy" ? withSnappyStreams(codec) : codec));
  return loaded[number];
}
