// Reads Avro's binary encoding straight into a table's types. Fields are found by name, and the others passed over.

import { quote } from "../../../plan/diagnostics.js";
import type { AvroSchema } from "../../../plan/formats/avro-schema.js";
import { typeName } from "../../../plan/type-text.js";
import {
  type DataType,
  type Field,
  INT,
  isBinary,
  isNested,
  isText,
  isTimestamp,
} from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { withinEnum } from "../../values/enums.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import { parseNested } from "../../values/spellings/nested-text.js";
import type { Row, Value } from "../../values/value.js";
import { type ByteReader, readUnscaled } from "../binary/bytes.js";
import { missingValue } from "../format.js";
import { jsonConverter } from "../json/values.js";
import { plainPrinter } from "../json/writer.js";
import {
  absentValue,
  type BinaryContext,
  decimalConverter,
  floatConverter,
  storedName,
  storedText,
  wholeConverter,
} from "../stored-values.js";
import { chosen, type Definition, eachItem, Schemas } from "./schemas.js";
import { leafTypeOf, measureOf } from "./types.js";

type Decoder = (reader: ByteReader) => Value;
export type RowDecoder = (reader: ByteReader) => Row;

function readText(reader: ByteReader): string {
  return storedText(reader.bytes, reader.skip(reader.count()), reader.at);
}

/** Avro's keys are strings, so any other key is read from its text. */
function keyReader(type: DataType, label: string): Decoder {
  if (isText(type)) return readText;
  const convert = jsonConverter(type, { path: "", label }, { cursor: { spellings: {} }, forgive() {} });
  return (reader) => {
    const text = readText(reader);
    const key = convert(isNested(type) ? (parseNested(text, type) ?? text) : text);
    if (key === undefined || key === null)
      throw new DataError(`${label}: cannot read ${quote(text)} as ${typeName(type)}.`);
    return key;
  };
}

/** A branch of a union that does not fit is only a problem if it is used. */
function failing(error: () => DataError): () => never {
  return () => {
    throw error();
  };
}

class Decoders {
  constructor(
    readonly schemas: Schemas,
    private readonly context: BinaryContext,
  ) {}

  /** Gives the wanted fields, in their order. `absent` gives the value of one that the schema lacks. */
  record(
    { fields = [] }: Definition,
    wanted: readonly Field[],
    labelOf: (name: string) => string,
    absent = ({ type }: Field): Value | undefined => (type.nullable ? null : undefined),
    declared = wanted,
  ): RowDecoder {
    const names = fields.map(({ name }) => String(name));
    const found = wanted.map((field) => storedName(names, field, declared, this.context));
    const blank = wanted.map((field, index) => (found[index] === undefined ? absent(field) : null));
    const lacking = wanted[blank.indexOf(undefined)];
    if (lacking)
      return failing(() =>
        missingValue(labelOf(lacking.name), `the Avro schema has only ${names.join(", ")}`),
      );
    const steps = fields.map(({ name, type }): ((reader: ByteReader, row: Row) => unknown) => {
      const position = found.indexOf(name);
      if (position < 0) return (reader) => this.schemas.skip(type, reader);
      const decode = this.of(type, wanted[position]!.type, labelOf(wanted[position]!.name));
      return (reader, row) => {
        row[position] = decode(reader);
      };
    });
    return (reader) => {
      const row = blank.slice() as Row;
      for (const step of steps) step(reader, row);
      return row;
    };
  }

  private of(schema: AvroSchema, type: DataType, label: string, isAmongOthers = false): Decoder {
    const own = this.schemas.definitionOf(schema);
    if (!own) {
      const union = schema as AvroSchema[];
      const isMixed = union.filter((branch) => this.schemas.definitionOf(branch)?.type !== "null").length > 1;
      if (isMixed && this.context.isStrict) return failing(() => unlikeFlink(`${label} is a union`));
      const branches = union.map((branch) => this.of(branch, type, label, isMixed));
      return (reader) => chosen(branches, reader)(reader);
    }
    if (own.type === "null")
      return type.nullable ? () => null : failing(() => missingValue(label, "it is null"));
    const misfit = `${label}: cannot read Avro's ${own.logicalType ?? own.type} as ${typeName(type)}.`;
    return withinEnum(
      type,
      label,
      this.present(own, type, label) ??
        (isAmongOthers && isText(type) ? this.asText(own, label) : undefined) ??
        failing(() => new DataError(misfit, "Declare the type that the data has.")),
    );
  }

  /** Only text can hold every branch of a union such as `["string", "int"]`. */
  private asText(own: Definition, label: string): Decoder | undefined {
    const type = leafTypeOf(own);
    if (!type) return undefined;
    const [decode, print] = [this.present(own, type, label)!, plainPrinter(type)];
    return (reader) => print(decode(reader));
  }

  private whole(own: Definition, type: DataType, label: string): Decoder | undefined {
    const measure = measureOf(own);
    // As Avro has it, a logical type may be read as its number, and a plain int by the reader's logical type.
    const isTimeOfDay = type.kind === "DATE" || type.kind === "TIME";
    const kind =
      own.type === "int" && measure.kind === "count" && isTimeOfDay
        ? type.kind.toLowerCase()
        : isTimeOfDay || isTimestamp(type)
          ? measure.kind
          : "count";
    const convert = wholeConverter({ ...measure, kind }, type, label);
    return convert && ((reader) => convert(reader.varint()));
  }

  private present(own: Definition, type: DataType, label: string): Decoder | undefined {
    switch (own.type) {
      case "boolean":
        return type.kind === "BOOLEAN" ? (reader) => reader.int8() !== 0 : undefined;
      case "int":
      case "long":
        return this.whole(own, type, label);
      case "float": {
        const convert = floatConverter(true, type, label);
        return convert && ((reader) => convert(reader.bytes.readFloatLE(reader.skip(4))));
      }
      case "double": {
        const convert = floatConverter(false, type, label);
        return convert && ((reader) => convert(reader.bytes.readDoubleLE(reader.skip(8))));
      }
      case "enum":
        return isText(type) ? (reader) => chosen(own.symbols ?? [], reader) : undefined;
      case "string":
      case "bytes":
      case "fixed":
        return this.bytes(own, type, label);
      default:
        return this.nested(own, type, label);
    }
  }

  private bytes(own: Definition, type: DataType, label: string): Decoder | undefined {
    const lengthOf = (reader: ByteReader): number => (own.type === "fixed" ? own.size! : reader.count());
    if (own.logicalType === "decimal") {
      const convert = decimalConverter(own.scale ?? 0, type, label);
      return convert && ((reader) => convert(readUnscaled(reader.slice(lengthOf(reader)))));
    }
    if (isBinary(type)) return (reader) => reader.text(lengthOf(reader), "latin1");
    return isText(type) && own.type !== "fixed" ? readText : undefined;
  }

  private nested(own: Definition, type: DataType, label: string): Decoder | undefined {
    if (own.type === "record" && type.kind === "ROW")
      return this.record(own, type.fields, (name) => `${label}.${name}`);
    if (own.type === "array" && type.kind === "ARRAY") {
      const item = this.of(own.items ?? "", type.element, `an item of ${label}`);
      return (reader) => {
        const items: Value[] = [];
        eachItem(reader, () => items.push(item(reader)));
        return items;
      };
    }
    if (own.type !== "map" || (type.kind !== "MAP" && type.kind !== "MULTISET")) return undefined;
    const key = keyReader(type.kind === "MAP" ? type.key : type.element, `a key of ${label}`);
    const member = this.of(own.values ?? "", type.kind === "MAP" ? type.value : INT, `a value of ${label}`);
    return (reader) => {
      const members = new Map<Value, Value>();
      eachItem(reader, () => members.set(key(reader), member(reader)));
      return members;
    };
  }
}

/** `schema` is the writer's. */
export function avroDecoder(
  schema: AvroSchema,
  columns: readonly Field[],
  context: BinaryContext = { columns, isStrict: false, note() {} },
): RowDecoder {
  const decoders = new Decoders(new Schemas(schema), context);
  const { root } = decoders.schemas;
  // Flink's files have a union of null and the record.
  const branches = (Array.isArray(root) ? root : [root]).map((branch: AvroSchema) => {
    const own = decoders.schemas.definitionOf(branch);
    if (own?.type !== "record")
      return failing(() => new DataError(`a row is ${quote(String(own?.type))} in Avro, not a record.`));
    const labelOf = (name: string): string => `column ${quote(name)}`;
    return decoders.record(own, columns, labelOf, (column) => absentValue(column, context), context.columns);
  });
  return Array.isArray(schema) ? (reader) => chosen(branches, reader)(reader) : branches[0]!;
}
