// Avro's container files: a header with the schema, and then blocks of rows.
import { randomBytes } from "node:crypto";
import { quote } from "../../../plan/diagnostics.js";
import type { AvroFormat } from "../../../plan/formats/avro.js";
import { type AvroSchema, avroSchemaOf } from "../../../plan/formats/avro-schema.js";
import { type Field, STRING } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import type { FileReader } from "../../storage/interface.js";
import { readRange } from "../../storage/storage.js";
import { INSERT, type Row } from "../../values/value.js";
import { ByteReader, ByteWriter } from "../binary/bytes.js";
import { crc32 } from "../binary/checksums.js";
import { type Codec, type CodecName, loadCodec, MAX_BLOCK_BYTES } from "../binary/codecs.js";
import type { BulkContext, BulkReader, BulkWriterFactory, StoredBlock } from "../bulk.js";
import { avroDecoder } from "./decoder.js";
import { avroEncoder } from "./encoder.js";
import { parseAvroSchema } from "./schemas.js";

const SIGNATURE = Buffer.from("Obj\x01");
const MARKER_BYTES = 16;
const MAX_HEADER_BYTES = 4 << 20;
const BLOCK_BYTES = 1 << 16;
/** A block starts with its count of rows and its size. */
const LONGEST_BLOCK_HEAD = 20;

const CODEC_NAMES: Readonly<Record<string, CodecName>> = {
  null: "none",
  deflate: "deflate",
  snappy: "snappy",
  zstandard: "zstd",
};

/** The header is a map of bytes. */
const HEADER_SCHEMA = {
  type: "record",
  name: "header",
  fields: [{ name: "settings", type: { type: "map", values: "bytes" } }],
};
const HEADER_FIELDS: Field[] = [
  {
    name: "settings",
    type: { kind: "MAP", key: STRING, value: { ...STRING, kind: "VARBINARY" }, nullable: false },
  },
];

async function blockCodec(name: string): Promise<Codec> {
  if (!Object.hasOwn(CODEC_NAMES, name))
    throw new DataError(
      `the Avro codec ${quote(name)} is not supported.`,
      `Supported: ${Object.keys(CODEC_NAMES).join(", ")}.`,
    );
  const codec = await loadCodec(CODEC_NAMES[name]!);
  if (name !== "snappy") return codec;
  return {
    compress: (bytes) => new ByteWriter().raw(codec.compress(bytes)).int32(crc32(bytes)).written,
    decompress(packed) {
      const bytes = codec.decompress(packed.subarray(0, -4));
      if (crc32(bytes) !== packed.readUInt32BE(packed.length - 4))
        throw new DataError("a block's checksum is wrong.");
      return bytes;
    },
  };
}

async function readAt(file: FileReader, position: number, length: number): Promise<ByteReader> {
  return new ByteReader(await readRange(file, position, length));
}

interface Header {
  readonly schema: AvroSchema;
  readonly codec: string;
  readonly marker: Buffer;
  readonly length: number;
}

export async function readHeader(file: FileReader): Promise<Header> {
  const { size } = await file.status();
  const header = await readAt(file, 0, Math.min(size, MAX_HEADER_BYTES));
  if (size < SIGNATURE.length || !header.slice(SIGNATURE.length).equals(SIGNATURE))
    throw new DataError("the file is not Avro.");
  const [settings] = avroDecoder(HEADER_SCHEMA, HEADER_FIELDS)(header) as [Map<string, string>];
  return {
    schema: parseAvroSchema(Buffer.from(settings.get("avro.schema") ?? "", "latin1").toString()),
    codec: settings.get("avro.codec") ?? "null",
    marker: header.slice(MARKER_BYTES),
    length: header.at,
  };
}

interface AvroBlock extends StoredBlock {
  readonly bytes: ByteReader;
  decode(bytes: ByteReader): Row;
}

export function avroFileReader(_format: AvroFormat, context: BulkContext): BulkReader {
  const { cursor, emit } = context;
  return {
    isShared: false,
    async *blocks(file, skipped): AsyncGenerator<AvroBlock> {
      const { size } = await file.status();
      const { schema, marker, ...header } = await readHeader(file);
      const decode = avroDecoder(schema, context.wanted, context);
      const codec = await blockCodec(header.codec);
      for (let [position, toSkip] = [header.length, skipped]; position < size; ) {
        const head = await readAt(file, position, LONGEST_BLOCK_HEAD);
        const [count, length] = [head.count(), head.count()];
        const start = position + head.at;
        position = start + length + MARKER_BYTES;
        if (count < 0 || length < 0 || length > MAX_BLOCK_BYTES || position > size)
          throw new DataError("the file is cut short or damaged, or has a block of over 256 MB.");
        if (count <= toSkip) {
          toSkip -= count;
          continue;
        }
        const block = await readAt(file, start, length + MARKER_BYTES);
        const packed = block.slice(length);
        if (!block.slice(MARKER_BYTES).equals(marker))
          throw new DataError("the file is damaged: a block does not end as it should.");
        const bytes = new ByteReader(codec.decompress(packed));
        yield { rows: count, skipped: toSkip, bytes, decode };
        toSkip = 0;
        if (bytes.at < bytes.end) throw new DataError("the file is damaged: a block has more than its rows.");
      }
    },
    open(stored) {
      const { rows, skipped, bytes, decode } = stored as AvroBlock;
      for (let row = 0; row < skipped; row++) decode(bytes);
      return {
        size: rows - skipped,
        emit(count) {
          for (const end = cursor.line + count; cursor.line < end; cursor.line++)
            emit(INSERT, ...decode(bytes));
        },
      };
    },
  };
}

export async function avroFileWriter(
  format: AvroFormat,
  columns: readonly Field[],
): Promise<BulkWriterFactory> {
  const name = format.options.get("avro.codec");
  const codec = await blockCodec(name);
  const encode = avroEncoder(columns);
  const schema = Buffer.from(JSON.stringify(avroSchemaOf(columns, format))).toString("latin1");
  const header = new ByteWriter().raw(SIGNATURE);
  avroEncoder(HEADER_FIELDS)(
    [new Map(Object.entries({ "avro.schema": schema, "avro.codec": name }))],
    header,
  );
  return (append) => {
    const marker = randomBytes(MARKER_BYTES);
    const rows = new ByteWriter();
    let count = 0;

    function endBlock(): void {
      if (count === 0) return;
      const packed = codec.compress(rows.written);
      append(new ByteWriter().varint(count).varint(packed.length).raw(packed).raw(marker).written);
      rows.at = count = 0;
    }

    append(Buffer.concat([header.written, marker]));
    return {
      add(row) {
        encode(row, rows);
        count++;
        if (rows.at >= BLOCK_BYTES) endBlock();
      },
      endBlock,
      endFile: endBlock,
    };
  };
}
