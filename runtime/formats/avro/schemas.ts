// Finds its way about a writer's Avro schema, and passes over the values that are not wanted.

import { quote } from "../../../plan/diagnostics.js";
import type { AvroSchema } from "../../../plan/formats/avro-schema.js";
import { DataError } from "../../errors.js";
import type { ByteReader } from "../binary/bytes.js";

export type Definition = Extract<AvroSchema, { type: unknown }>;

const MAX_DEPTH = 1000;
/** Items that take no bytes could otherwise be counted without end. */
const MAX_ITEMS = 1 << 26;

export function parseAvroSchema(text: string): AvroSchema {
  try {
    return JSON.parse(text);
  } catch {
    throw new DataError(`the Avro schema is not JSON: ${quote(text)}.`);
  }
}

export function eachItem(reader: ByteReader, read: () => unknown): void {
  let total = 0;
  for (let count = reader.count(); count !== 0; count = reader.count()) {
    // A negative count is followed by the block's size.
    if (count < 0) reader.varint();
    total += Math.abs(count);
    if (total > MAX_ITEMS) throw new DataError(`a list has more than ${MAX_ITEMS} items.`);
    for (let left = Math.abs(count); left > 0; left--) read();
  }
}

export function chosen<T>(choices: readonly T[], reader: ByteReader): T {
  const choice = choices[reader.count()];
  if (choice === undefined) throw new DataError("the data does not follow its Avro schema.");
  return choice;
}

export class Schemas {
  /** Every reference in it is a full name. */
  readonly root: AvroSchema;
  /** By full name, which has a "." even outside any namespace, and so is never a keyword. */
  private readonly named = new Map<string, Definition>();

  constructor(root: AvroSchema) {
    try {
      this.root = this.qualified(root, "", 0);
    } catch (error) {
      throw error instanceof TypeError ? new DataError("the Avro schema is damaged.") : error;
    }
  }

  /** Undefined for a union. */
  definitionOf(schema: AvroSchema): Definition | undefined {
    if (typeof schema === "string") return this.named.get(schema) ?? { type: schema };
    if (!("type" in schema)) return undefined;
    return typeof schema.type === "string" && !this.named.has(schema.type)
      ? schema
      : this.definitionOf(schema.type);
  }

  skip(schema: AvroSchema, reader: ByteReader, depth = 0): unknown {
    if (depth > MAX_DEPTH) throw new DataError(`a value is nested deeper than ${MAX_DEPTH}.`);
    const own = this.definitionOf(schema);
    const skip = (inner: AvroSchema): unknown => this.skip(inner, reader, depth + 1);
    if (!own) return skip(chosen(schema as AvroSchema[], reader));
    switch (own.type) {
      case "int":
      case "long":
      case "enum":
        return reader.varint();
      case "string":
      case "bytes":
        return reader.skip(reader.count());
      case "array":
        return eachItem(reader, () => skip(own.items ?? ""));
      case "map":
        return eachItem(reader, () => [skip("string"), skip(own.values ?? "")]);
      case "record":
        return own.fields?.map(({ type }) => skip(type));
      default:
        return reader.skip(
          { null: 0, boolean: 1, float: 4, double: 8, fixed: own.size }[own.type as string] ?? -1,
        );
    }
  }

  private qualified(schema: AvroSchema, space: string, depth: number): AvroSchema {
    if (depth > MAX_DEPTH) throw new DataError(`the Avro schema is nested deeper than ${MAX_DEPTH}.`);
    if (typeof schema === "string") {
      // Flink calls its record "record".
      if (/^(record|enum|array|map|fixed)$/.test(schema)) return schema;
      return [`${space}.${schema}`, `.${schema}`].find((name) => this.named.has(name)) ?? schema;
    }
    if (!("type" in schema)) return schema.map((branch) => this.qualified(branch, space, depth + 1));
    const { name, type, items, values, fields } = schema;
    const fullName = name?.includes(".") ? name : `${schema.namespace ?? space}.${name}`;
    const copy = { ...schema };
    // A record may refer to itself.
    if (name !== undefined) this.named.set(fullName, copy);
    const inner = (part: AvroSchema): AvroSchema =>
      this.qualified(part, fullName.slice(0, fullName.lastIndexOf(".")), depth + 1);
    return Object.assign(copy, {
      type: inner(type),
      items: items && inner(items),
      values: values && inner(values),
      fields: fields?.map((field) => ({ ...field, type: inner(field.type) })),
    });
  }
}
