// Writes a row in Avro's binary encoding, by the schema that `avroSchemaOf` gives for its columns.
import { avroUnitOf } from "../../../plan/formats/avro-schema.js";
import { type DataType, type Field, INT, isBinary, isText } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { floorDivide } from "../../values/integers.js";
import type { Exact, Row, Value } from "../../values/value.js";
import { type ByteWriter, unscaledBytes } from "../binary/bytes.js";
import { plainPrinter } from "../json/writer.js";

type Encoder<T = Value> = (value: T, writer: ByteWriter) => unknown;

function nullInNotNull(): never {
  throw new DataError("Avro cannot hold a null key, nor a null where the type has none.");
}

function encoderOf(type: DataType): Encoder {
  const encode = presentEncoderOf(type) as Encoder;
  if (!type.nullable) return (value, writer) => encode(value ?? nullInNotNull(), writer);
  return (value, writer) => (value === null ? writer.varint(0) : encode(value, writer.varint(1)));
}

function presentEncoderOf(type: DataType): Encoder<never> {
  if (isText(type) || isBinary(type)) {
    const encoding = isText(type) ? "utf8" : "latin1";
    return (value: string, writer) => writer.counted(value, encoding);
  }
  switch (type.kind) {
    case "BOOLEAN":
      return (value: boolean, writer) => writer.int8(Number(value));
    case "FLOAT":
    case "DOUBLE":
      return (value: number, writer) => {
        const at = writer.reserve(type.kind === "FLOAT" ? 4 : 8);
        return type.kind === "FLOAT"
          ? writer.bytes.writeFloatLE(value, at)
          : writer.bytes.writeDoubleLE(value, at);
      };
    case "DECIMAL":
      return (value: Exact, writer) => {
        const bytes = unscaledBytes(value);
        return writer.varint(bytes.length).raw(bytes);
      };
    case "ARRAY": {
      const item = encoderOf(type.element);
      return (items: Value[], writer) => {
        if (items.length > 0) writer.varint(items.length);
        for (const value of items) item(value, writer);
        return writer.varint(0);
      };
    }
    case "MAP":
    case "MULTISET": {
      const member = encoderOf(type.kind === "MAP" ? type.value : { ...INT, nullable: true });
      const printKey = plainPrinter(type.kind === "MAP" ? type.key : type.element);
      return (members: Map<Value, Value>, writer) => {
        if (members.size > 0) writer.varint(members.size);
        for (const [key, value] of members) member(value, writer.counted(printKey(key ?? nullInNotNull())));
        return writer.varint(0);
      };
    }
    case "ROW":
      return avroEncoder(type.fields);
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ":
      return (value: Exact, writer) => {
        const count = avroUnitOf(type) === "micros" ? floorDivide(value, 1000) : value;
        if (typeof count === "bigint" && BigInt.asIntN(64, count) !== count)
          throw new DataError(
            "a timestamp is too far from 1970 to count in nanoseconds.",
            "Give it a precision of 6.",
          );
        return writer.varint(count);
      };
    default:
      return (value: Exact, writer) => writer.varint(value);
  }
}

export function avroEncoder(fields: readonly Field[]): Encoder<Row> {
  const encoders = fields.map(({ type }) => encoderOf(type));
  return (row, writer) => {
    for (let index = 0; index < encoders.length; index++) encoders[index]!(row[index]!, writer);
  };
}
