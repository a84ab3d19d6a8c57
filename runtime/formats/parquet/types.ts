// The types that a Parquet file has.

import {
  BIGINT,
  BOOLEAN,
  type DataType,
  DOUBLE,
  decimal,
  type Field,
  INT,
  MAX_LENGTH,
  STRING,
  withNullability,
} from "../../../plan/types.js";
import type { Measure } from "../stored-values.js";
import type { Element } from "./footer.js";
import type { Part, Shape } from "./shapes.js";

const PRECISIONS: Readonly<Record<string, number>> = { millis: 3, micros: 6, nanos: 9 };
const nullable = false;

export function isString({ annotation = "" }: Element): boolean {
  return /^(UTF8|STRING|ENUM|JSON|UUID)$/.test(annotation);
}

export function measureOf({ type, annotation = "" }: Element): Measure {
  if (type === "INT96") return { kind: "timestamp", unit: "nanos" };
  const [, kind = "count", unit = "millis"] =
    /^(date|timestamp|time)(?:_(\w+))?$/.exec(annotation.toLowerCase()) ?? [];
  return { kind, unit };
}

export function leafType(element: Element): DataType {
  const { type, annotation, precision = 38, scale = 0, isInstant, isUnsigned } = element;
  const { kind, unit } = measureOf(element);
  if (annotation === "DECIMAL") return decimal(precision, scale);
  if (kind === "date") return { kind: "DATE", nullable };
  if (kind === "time") return { kind: "TIME", precision: 0, nullable };
  if (kind === "timestamp")
    return { kind: isInstant ? "TIMESTAMP_LTZ" : "TIMESTAMP", precision: PRECISIONS[unit]!, nullable };
  if (isString(element) || annotation === "NULL") return STRING;
  if (type === "INT32") return isUnsigned ? BIGINT : INT;
  if (type === "INT64") return isUnsigned ? decimal(20, 0) : BIGINT;
  if (type === "FLOAT" || annotation === "FLOAT16") return { kind: "FLOAT", nullable };
  return type === "BOOLEAN"
    ? BOOLEAN
    : type === "DOUBLE"
      ? DOUBLE
      : { kind: "VARBINARY", length: MAX_LENGTH, nullable };
}

function presentType(shape: Shape): DataType {
  switch (shape.kind) {
    case "value":
      return leafType(shape.element);
    case "group":
      return { kind: "ROW", fields: shape.fields.map(fieldOf), nullable };
    case "list":
      return { kind: "ARRAY", element: fieldOf(shape.item).type, nullable };
    case "map":
      return { kind: "MAP", key: fieldOf(shape.key).type, value: fieldOf(shape.value).type, nullable };
  }
}

export function fieldOf({ name, shape, isNullable }: Part): Field {
  return { name, type: withNullability(presentType(shape), isNullable) };
}
