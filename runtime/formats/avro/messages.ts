// Avro in messages: a bare record, or in Confluent's form a zero, the id of its schema, and the record.

import type { AvroFormat, RegistryFormat } from "../../../plan/formats/avro.js";
import { avroSchemaOf } from "../../../plan/formats/avro-schema.js";
import type { Field } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { INSERT, type Row } from "../../values/value.js";
import { ByteReader, ByteWriter } from "../binary/bytes.js";
import type { MessageReader, MessageWriter } from "../codec.js";
import type { ReaderContext } from "../format.js";
import { avroDecoder, type RowDecoder } from "./decoder.js";
import { avroEncoder } from "./encoder.js";
import { registerSchema, schemaById } from "./registry.js";

const FRAME_BYTES = 5;

export function avroMessageReader(
  format: AvroFormat | RegistryFormat,
  context: ReaderContext,
): MessageReader {
  const { columns } = context;
  const bare = format.name === "avro" ? avroDecoder(avroSchemaOf(columns, format), columns) : undefined;
  const known = new Map<number, RowDecoder | DataError>();

  const missing = new Set<number>();
  /** The registry lacks the schema of the message in hand. The next message asks again. */
  let isUnknown = false;

  async function learn(id: number): Promise<void> {
    const schema = await schemaById(format as RegistryFormat, id, missing);
    if (!schema) isUnknown = true;
    else known.set(id, schema instanceof DataError ? schema : avroDecoder(schema, columns, context));
  }

  function rowIn(reader: ByteReader): Row | Promise<void> {
    if (!bare && (reader.end - reader.at < FRAME_BYTES || reader.int8() !== 0))
      throw new DataError(
        "the message does not start with the id of a schema.",
        "For bare records, use avro().",
      );
    const id = bare ? 0 : reader.int32();
    const decode = bare ?? known.get(id);
    if (!decode && isUnknown) {
      isUnknown = false;
      throw new DataError(`the schema registry has no schema ${id}.`);
    }
    if (!decode) return learn(id);
    if (decode instanceof DataError) throw decode;
    const row = decode(reader);
    if (reader.at < reader.end)
      throw new DataError(
        "the message goes on after its record.",
        "Declare its fields in their order, with their types and nulls.",
      );
    return row;
  }

  return (bytes, start, end) => {
    let row: Row | Promise<void>;
    try {
      row = rowIn(new ByteReader(bytes, start, end));
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      context.reject(error, bytes.subarray(start, end));
      return undefined;
    }
    if (!Array.isArray(row)) return row;
    context.emit(INSERT, ...row);
    return undefined;
  };
}

export function avroMessageWriter(
  format: AvroFormat | RegistryFormat,
  columns: readonly Field[],
  subject: string,
): MessageWriter {
  const encode = avroEncoder(columns);
  const writer = new ByteWriter();
  let frameBytes = 0;
  return {
    async open() {
      if (format.name === "avro") return;
      const id = await registerSchema(
        format,
        format.options.get("avro-confluent.subject") ?? subject,
        avroSchemaOf(columns, format),
      );
      frameBytes = writer.int8(0).int32(id).at;
    },
    encode(row) {
      writer.at = frameBytes;
      encode(row, writer);
      return writer;
    },
  };
}
