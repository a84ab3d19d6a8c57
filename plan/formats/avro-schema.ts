// The Avro schema that Flink derives from a table's columns.
import { quote, refuse } from "../diagnostics.js";
import { type DataType, type Field, INT, type TimestampType } from "../types.js";
import type { FormatSpec } from "./index.js";

/** As it is written in JSON. */
export type AvroSchema =
  | string
  | readonly AvroSchema[]
  | {
      readonly type: AvroSchema;
      readonly name?: string;
      readonly namespace?: string;
      readonly fields?: readonly {
        readonly name: string;
        readonly type: AvroSchema;
        readonly default?: unknown;
      }[];
      readonly items?: AvroSchema;
      readonly values?: AvroSchema;
      readonly symbols?: readonly string[];
      readonly size?: number;
      readonly logicalType?: string;
      readonly precision?: number;
      readonly scale?: number;
    };

const PLAIN_TYPES: Partial<Record<DataType["kind"], AvroSchema>> = {
  BOOLEAN: "boolean",
  TINYINT: "int",
  SMALLINT: "int",
  INT: "int",
  BIGINT: "long",
  FLOAT: "float",
  DOUBLE: "double",
  CHAR: "string",
  VARCHAR: "string",
  BINARY: "bytes",
  VARBINARY: "bytes",
  DATE: { type: "int", logicalType: "date" },
  TIME: { type: "int", logicalType: "time-millis" },
};

/** Flink has only the first. */
export function avroUnitOf({ precision }: TimestampType): "millis" | "micros" | "nanos" {
  return precision <= 3 ? "millis" : precision <= 6 ? "micros" : "nanos";
}

export function avroSchemaOf(columns: readonly Field[], { options }: FormatSpec): AvroSchema {
  const isLegacy = options.given.get("avro.timestamp_mapping.legacy") !== "false";

  function recordOf(fields: readonly Field[], name: string): AvroSchema {
    const members = fields.map((field) => {
      if (!/^[\p{L}_][\p{L}\d_]*$/u.test(field.name))
        refuse("unsupported", `Avro cannot name a field ${quote(field.name)}.`, {
          hint: 'Use letters, digits and "_".',
        });
      const type = schemaOf(field.type, `${name}_${field.name}`);
      return { name: field.name, type, ...(field.type.nullable && { default: null }) };
    });
    return { type: "record", name, namespace: "org.apache.flink.avro.generated", fields: members };
  }

  function presentSchemaOf(type: DataType, name: string): AvroSchema {
    switch (type.kind) {
      case "DECIMAL":
        return { type: "bytes", logicalType: "decimal", precision: type.precision, scale: type.scale };
      case "TIMESTAMP":
      case "TIMESTAMP_LTZ":
        return {
          type: "long",
          logicalType: `${isLegacy || type.kind === "TIMESTAMP_LTZ" ? "" : "local-"}timestamp-${avroUnitOf(type)}`,
        };
      case "ARRAY":
        return { type: "array", items: schemaOf(type.element, name) };
      case "MAP":
      case "MULTISET":
        return {
          type: "map",
          values: schemaOf(type.kind === "MAP" ? type.value : { ...INT, nullable: true }, name),
        };
      case "ROW":
        return recordOf(type.fields, name);
      default:
        return PLAIN_TYPES[type.kind]!;
    }
  }

  function schemaOf(type: DataType, name: string): AvroSchema {
    const present = presentSchemaOf(type, name);
    return type.nullable ? ["null", present] : present;
  }

  return recordOf(columns, "record");
}
