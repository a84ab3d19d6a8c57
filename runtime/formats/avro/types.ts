// The types that an Avro schema has.
import type { AvroSchema } from "../../../plan/formats/avro-schema.js";
import {
  BIGINT,
  BOOLEAN,
  BYTES,
  type DataType,
  DOUBLE,
  decimal,
  type Field,
  INT,
  isNested,
  MAX_PRECISION,
  STRING,
  withNullability,
} from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { type Measure, UNITS_PER_MILLI } from "../stored-values.js";
import { type Definition, Schemas } from "./schemas.js";

const nullable = false;
const PLAIN_TYPES = new Map<unknown, DataType>([
  ["boolean", BOOLEAN],
  ["int", INT],
  ["long", BIGINT],
  ["float", { kind: "FLOAT", nullable }],
  ["double", DOUBLE],
  ["string", STRING],
  ["enum", STRING],
  ["bytes", BYTES],
  ["fixed", BYTES],
]);

export function measureOf({ logicalType = "" }: Definition): Measure {
  const [, kind = "count", unit = "millis"] = /(date|timestamp|time)(?:-(\w+))?$/.exec(logicalType) ?? [];
  return { kind, unit };
}

/** Undefined for null, and for a nested value. */
export function leafTypeOf(own: Definition): DataType | undefined {
  const { kind, unit } = measureOf(own);
  if (own.logicalType === "decimal")
    return decimal(Math.min(own.precision ?? MAX_PRECISION, MAX_PRECISION), own.scale ?? 0);
  if (kind === "date") return { kind: "DATE", nullable };
  const precision = 3 + Math.log10(UNITS_PER_MILLI[unit] ?? 1);
  if (kind === "time") return { kind: "TIME", precision: 3, nullable };
  if (kind !== "timestamp") return PLAIN_TYPES.get(own.type);
  return { kind: own.logicalType!.startsWith("local-") ? "TIMESTAMP" : "TIMESTAMP_LTZ", precision, nullable };
}

/** The columns of a table that can hold a schema's records. */
export function columnsOfSchema(root: AvroSchema): readonly Field[] {
  const schemas = new Schemas(root);

  function unionType(branches: readonly AvroSchema[], outer: readonly Definition[]): DataType {
    const present = branches.filter((branch) => schemas.definitionOf(branch)?.type !== "null");
    const types = present.map((branch) => typeOf(branch, outer));
    const kinds = types
      .map(({ kind }) => kind)
      .sort()
      .join();
    const widest = { "BIGINT,INT": BIGINT, "DOUBLE,FLOAT": DOUBLE, "DOUBLE,INT": DOUBLE }[kinds];
    if (types.length > 1 && types.some(isNested))
      throw new DataError(
        "a union of a nested type and another is not supported.",
        "Declare the table by hand, without that column.",
      );
    return withNullability(
      types.length === 1 ? types[0]! : (widest ?? STRING),
      present.length < branches.length,
    );
  }

  function typeOf(schema: AvroSchema, outer: readonly Definition[]): DataType {
    const own = schemas.definitionOf(schema);
    if (!own) return unionType(schema as AvroSchema[], outer);
    if (outer.includes(own))
      throw new DataError(
        `the record ${own.name} holds itself.`,
        "Declare the table by hand, as deep as you need it.",
      );
    const inner = (part: AvroSchema = ""): DataType => typeOf(part, [...outer, own]);
    if (own.type === "array") return { kind: "ARRAY", element: inner(own.items), nullable };
    if (own.type === "map") return { kind: "MAP", key: STRING, value: inner(own.values), nullable };
    if (own.type !== "record") return leafTypeOf(own) ?? withNullability(STRING, true);
    return {
      kind: "ROW",
      fields: (own.fields ?? []).map(({ name, type }) => ({ name, type: inner(type) })),
      nullable,
    };
  }

  const type = typeOf(schemas.root, []);
  if (type.kind !== "ROW") throw new DataError("its rows are not records.");
  return type.fields;
}
