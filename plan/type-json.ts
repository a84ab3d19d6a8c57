// Flink writes a type as text where it can, and as an object where text would lose something.
import {
  asObject,
  type Codec,
  defaulted,
  flag,
  integer,
  lazy,
  list,
  mismatch,
  object,
  oneOf,
  optional,
  text,
} from "./codec.js";
import { type Json, jsonObject } from "./json.js";
import { parseType, printType } from "./type-text.js";
import { childTypes, type DataType, isTimeAttribute, type RowType } from "./types.js";

export const dataType: Codec<DataType> = { read: readType, write: writeType };

export const rowType: Codec<RowType> = {
  read(json, path) {
    const type = readType(json, path);
    return type.kind === "ROW" ? type : mismatch(path, "a ROW type", json);
  },
  write: writeType,
};

const fieldList = list(object({ name: text, fieldType: lazy(() => dataType) }));
const attributeKind = optional(oneOf("REGULAR", "ROWTIME", "PROCTIME"));

function readType(json: Json | undefined, path: string): DataType {
  if (typeof json === "string") return parseType(json);
  const members = asObject(json, path);
  const member = <T>(name: string, codec: Codec<T>): T => codec.read(members.get(name), `${path}.${name}`);
  const nullable = member("nullable", defaulted(flag, true));
  const kind = member("type", text);
  switch (kind) {
    case "CHAR":
    case "VARCHAR":
    case "BINARY":
    case "VARBINARY":
      return { kind, length: member("length", integer), nullable };
    case "TIMESTAMP_WITHOUT_TIME_ZONE":
    case "TIMESTAMP_WITH_LOCAL_TIME_ZONE": {
      const attribute = member("kind", attributeKind);
      return {
        kind: kind === "TIMESTAMP_WITHOUT_TIME_ZONE" ? "TIMESTAMP" : "TIMESTAMP_LTZ",
        precision: member("precision", integer),
        attribute: attribute === "REGULAR" ? undefined : attribute,
        nullable,
      };
    }
    case "ARRAY":
    case "MULTISET":
      return { kind, element: member("elementType", dataType), nullable };
    case "MAP":
      return { kind, key: member("keyType", dataType), value: member("valueType", dataType), nullable };
    case "ROW": {
      const fields = member("fields", fieldList).map(({ name, fieldType }) => ({ name, type: fieldType }));
      return { kind, fields, nullable };
    }
    case "SYMBOL":
    case "NULL":
      return { kind, nullable };
    default:
      return { kind: "OPAQUE", name: kind, nullable };
  }
}

function needsObject(type: DataType): boolean {
  if ("length" in type) return type.length === 0;
  return type.kind === "SYMBOL" || isTimeAttribute(type) || childTypes(type).some(needsObject);
}

function writeType(type: DataType): Json {
  if (!needsObject(type)) return printType(type);
  const head = { type: type.kind, nullable: type.nullable ? undefined : false };
  switch (type.kind) {
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ": {
      const name =
        type.kind === "TIMESTAMP" ? "TIMESTAMP_WITHOUT_TIME_ZONE" : "TIMESTAMP_WITH_LOCAL_TIME_ZONE";
      return jsonObject({ ...head, type: name, precision: type.precision, kind: type.attribute });
    }
    case "ARRAY":
    case "MULTISET":
      return jsonObject({ ...head, elementType: writeType(type.element) });
    case "MAP":
      return jsonObject({ ...head, keyType: writeType(type.key), valueType: writeType(type.value) });
    case "ROW": {
      const fields = type.fields.map((field) => ({ name: field.name, fieldType: field.type }));
      return jsonObject({ ...head, fields: fieldList.write(fields) });
    }
    default:
      return jsonObject({ ...head, length: "length" in type ? type.length : undefined });
  }
}
