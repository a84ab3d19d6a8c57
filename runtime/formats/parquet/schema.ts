// How a column is stored in Parquet: with the types that Flink gives it.

import type { SchemaElement } from "hyparquet-writer";
import type { ParquetFormat } from "../../../plan/formats/parquet.js";
import {
  type DataType,
  type Field,
  INT,
  isBinary,
  isTimestamp,
  type TimestampType,
  withNullability,
} from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { floorDivide, multiply } from "../../values/integers.js";
import { isFine } from "../../values/time.js";
import { detach, type Exact, type Value } from "../../values/value.js";
import { UNITS_PER_MILLI } from "../stored-values.js";
import { INT96_BYTES, int96Of } from "./int96.js";
import { zoneShift } from "./timestamps.js";

/** A column's part of the schema, and its values as the library takes them. */
interface Stored {
  readonly elements: SchemaElement[];
  convert(value: never): unknown;
}

type Leaf = Omit<SchemaElement, "name">;

const PLAIN_LEAVES: Partial<Record<DataType["kind"], Leaf>> = {
  BOOLEAN: { type: "BOOLEAN" },
  TINYINT: { type: "INT32", converted_type: "INT_8" },
  SMALLINT: { type: "INT32", converted_type: "INT_16" },
  INT: { type: "INT32" },
  FLOAT: { type: "FLOAT" },
  DOUBLE: { type: "DOUBLE" },
  CHAR: { type: "BYTE_ARRAY", converted_type: "UTF8" },
  VARCHAR: { type: "BYTE_ARRAY", converted_type: "UTF8" },
  DATE: { type: "INT32", converted_type: "DATE" },
  TIME: { type: "INT32", converted_type: "TIME_MILLIS" },
};

/** The library cannot write INT96, whose bytes are those of this type. It is renamed before the footer is written. */
export function isInt96({ type, converted_type }: SchemaElement): boolean {
  return type === "FIXED_LEN_BYTE_ARRAY" && converted_type === undefined;
}

function timestampLeaf(type: TimestampType, format: ParquetFormat): [Leaf, Stored["convert"]] {
  const { options } = format;
  const shift = zoneShift(format, "toInstant", 1e6);
  const nanosOf = (value: Exact): Exact => shift(isFine(type) ? value : multiply(value, 1e6));
  if (!options.get("parquet.write.int64.timestamp"))
    return [{ type: "FIXED_LEN_BYTE_ARRAY", type_length: INT96_BYTES }, (value) => int96Of(nanosOf(value))];
  const unit = options.get("parquet.timestamp.time.unit") ?? (type.precision > 6 ? "nanos" : "micros");
  const logical_type = {
    type: "TIMESTAMP",
    isAdjustedToUTC: type.kind === "TIMESTAMP_LTZ",
    unit: unit.toUpperCase() as "NANOS",
  } as const;
  const convert = (value: Exact): bigint => {
    const count = BigInt(floorDivide(nanosOf(value), 1e6 / UNITS_PER_MILLI[unit]!));
    if (BigInt.asIntN(64, count) !== count)
      throw new DataError(
        "a timestamp is too far from 1970 to count in nanoseconds.",
        'Set timeUnit to "micros".',
      );
    return count;
  };
  return [{ type: "INT64", logical_type }, convert];
}

function leafOf(type: DataType, format: ParquetFormat): [Leaf, Stored["convert"]] {
  if (isTimestamp(type)) return timestampLeaf(type, format);
  if (isBinary(type)) return [{ type: "BYTE_ARRAY" }, (value: string) => Buffer.from(value, "latin1")];
  if (type.kind === "BIGINT") return [{ type: "INT64" }, BigInt];
  if (type.kind !== "DECIMAL") return [PLAIN_LEAVES[type.kind]!, detach];
  const { precision, scale } = type;
  const type_length = Math.ceil((precision * Math.log2(10) + 1) / 8);
  return [{ type: "FIXED_LEN_BYTE_ARRAY", type_length, converted_type: "DECIMAL", precision, scale }, BigInt];
}

function presentAs({ name, type }: Field, format: ParquetFormat): Stored {
  const head = { name, repetition_type: type.nullable ? "OPTIONAL" : "REQUIRED" } as const;
  const repeating = (
    annotation: "LIST" | "MAP",
    entry: string,
    parts: readonly Stored[],
  ): SchemaElement[] => [
    { ...head, converted_type: annotation, num_children: 1 },
    { name: entry, repetition_type: "REPEATED", num_children: parts.length },
    ...parts.flatMap(({ elements }) => elements),
  ];
  if (type.kind === "ARRAY") {
    const item = storedAs({ name: "element", type: type.element }, format);
    return {
      elements: repeating("LIST", "list", [item]),
      convert: (items: never[]) => items.map(item.convert),
    };
  }
  if (type.kind === "MAP" || type.kind === "MULTISET") {
    const key = storedAs(
      { name: "key", type: withNullability(type.kind === "MAP" ? type.key : type.element, false) },
      format,
    );
    const value = storedAs({ name: "value", type: type.kind === "MAP" ? type.value : INT }, format);
    return {
      elements: repeating("MAP", "key_value", [key, value]),
      convert: (map: Map<never, never>) =>
        [...map].map((entry) => ({ key: key.convert(entry[0]), value: value.convert(entry[1]) })),
    };
  }
  if (type.kind === "ROW") {
    const parts = type.fields.map((field) => storedAs(field, format));
    return {
      elements: [{ ...head, num_children: parts.length }, ...parts.flatMap(({ elements }) => elements)],
      convert: (row: never[]) =>
        Object.fromEntries(
          parts.map(({ convert }, index) => [type.fields[index]!.name, convert(row[index]!)]),
        ),
    };
  }
  const [leaf, convert] = leafOf(type, format);
  return { elements: [{ ...head, ...leaf }], convert };
}

export function storedAs(field: Field, format: ParquetFormat): Stored {
  const { elements, convert } = presentAs(field, format);
  return {
    elements,
    convert(value: Value) {
      if (value !== null) return convert(value as never);
      if (field.type.nullable) return null;
      throw new DataError("Parquet cannot hold a null key, nor a null where the type has none.");
    },
  };
}
