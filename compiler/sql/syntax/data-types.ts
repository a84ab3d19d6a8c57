// Types as a statement spells them.

import { quote, refuse, suggest } from "../../../plan/diagnostics.js";
import { parseType } from "../../../plan/type-text.js";
import {
  type DataType,
  type Field,
  MAX_LENGTH,
  MAX_PRECISION,
  rowOf,
  withNullability,
} from "../../../plan/types.js";
import { type Cursor, MAX_NESTING } from "./cursor.js";
import { intervalType, parseIntervalUnits } from "./literals.js";

const ALIASES: Readonly<Record<string, string>> = {
  INTEGER: "INT",
  DEC: "DECIMAL",
  NUMERIC: "DECIMAL",
  REAL: "FLOAT",
  CHARACTER: "CHAR",
};

const NAMES =
  "BOOLEAN TINYINT SMALLINT INT BIGINT FLOAT DOUBLE DECIMAL STRING CHAR VARCHAR BYTES BINARY VARBINARY DATE TIME TIMESTAMP TIMESTAMP_LTZ INTERVAL ARRAY MULTISET MAP ROW BITMAP".split(
    " ",
  );

/** Other dialects' types, with Flink's for each. */
const FOREIGN: Readonly<Record<string, string>> = {
  TEXT: "STRING",
  VARCHAR2: "VARCHAR",
  NVARCHAR: "VARCHAR",
  UUID: "STRING",
  JSON: "STRING",
  JSONB: "STRING",
  BOOL: "BOOLEAN",
  SERIAL: "INT",
  BIGSERIAL: "BIGINT",
  LONG: "BIGINT",
  INT4: "INT",
  INT8: "BIGINT",
  INT64: "BIGINT",
  FLOAT8: "DOUBLE",
  FLOAT64: "DOUBLE",
  NUMBER: "DECIMAL",
  DATETIME: "TIMESTAMP",
  TIMESTAMPTZ: "TIMESTAMP_LTZ",
  BYTEA: "BYTES",
  BLOB: "BYTES",
  STRUCT: "ROW",
};

function size(cursor: Cursor, least: number, most: number): number {
  const { at } = cursor.token;
  const value = cursor.count();
  return value >= least && value <= most
    ? value
    : refuse("bad-type", `this must be from ${least} to ${most}.`, { location: at });
}

function sizeOr(cursor: Cursor, usual: number, least: number, most: number): number {
  return cursor.sees("(") ? cursor.parenthesized(() => size(cursor, least, most)) : usual;
}

function enclosed<T>(cursor: Cursor, content: () => T): T {
  const opening = cursor.expectOne("<", "(");
  const value = cursor.nested(content);
  cursor.expect(opening === "<" ? ">" : ")");
  return value;
}

function rowFields(cursor: Cursor): Field[] {
  const names = new Set<string>();
  return cursor.list(() => {
    if (names.has(cursor.token.text))
      cursor.refuse("duplicate-column", `the row has two fields named ${quote(cursor.token.text)}.`);
    const field = { name: cursor.anyName().text, type: parseDataType(cursor) };
    names.add(field.name);
    if (cursor.token.kind === "string") cursor.next();
    return field;
  });
}

function timeType(cursor: Cursor, kind: "TIME" | "TIMESTAMP" | "TIMESTAMP_LTZ"): DataType {
  const precision = sizeOr(cursor, kind === "TIME" ? 0 : 6, 0, 9);
  if (cursor.sees("WITH TIME ZONE")) cursor.unsupported(`${kind} WITH TIME ZONE`, "Use TIMESTAMP_LTZ.");
  if (kind === "TIMESTAMP" && cursor.take("WITH LOCAL TIME ZONE"))
    return { kind: "TIMESTAMP_LTZ", precision, nullable: true };
  cursor.take("WITHOUT TIME ZONE");
  // Flink's planner keeps no fraction of a TIME.
  return { kind, precision: kind === "TIME" ? 0 : precision, nullable: true };
}

function namedType(cursor: Cursor): DataType {
  const { key, at } = cursor.token;
  const kind = Object.hasOwn(ALIASES, key) ? ALIASES[key]! : key;
  if (/^(RAW|VARIANT|STRUCTURED)$/.test(key)) cursor.unsupported(`the type ${key}`);
  if (Object.hasOwn(FOREIGN, key))
    cursor.refuse("bad-type", `${key} is another dialect's type.`, `In Flink SQL, write ${FOREIGN[key]}.`);
  if (!NAMES.includes(kind)) cursor.fail("a type", suggest(cursor.token.text, NAMES));
  cursor.next();
  const nullable = true;
  switch (kind) {
    case "CHAR":
    case "VARCHAR":
    case "BINARY":
    case "VARBINARY": {
      const own = kind === "CHAR" && cursor.take("VARYING") ? "VARCHAR" : kind;
      return {
        kind: own,
        length: sizeOr(cursor, own.startsWith("VAR") ? MAX_LENGTH : 1, 1, MAX_LENGTH),
        nullable,
      };
    }
    case "DECIMAL": {
      if (!cursor.sees("(")) return { kind, precision: 10, scale: 0, nullable };
      return cursor.parenthesized(() => {
        const precision = size(cursor, 1, MAX_PRECISION);
        return { kind, precision, scale: cursor.take(",") ? size(cursor, 0, precision) : 0, nullable };
      });
    }
    case "TIME":
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ":
      return timeType(cursor, kind);
    case "INTERVAL":
      return withNullability(intervalType(parseIntervalUnits(cursor), at), true);
    case "ARRAY":
    case "MULTISET":
      return { kind, element: enclosed(cursor, () => parseDataType(cursor)), nullable };
    case "MAP":
      return enclosed(cursor, () => {
        const key = parseDataType(cursor);
        cursor.expect(",");
        return { kind, key, value: parseDataType(cursor), nullable };
      });
    case "ROW":
      return rowOf(enclosed(cursor, () => rowFields(cursor)));
    default:
      if (kind === "DOUBLE") cursor.take("PRECISION");
      return parseType(kind);
  }
}

export function parseDataType(cursor: Cursor): DataType {
  let type = namedType(cursor);
  for (let depth = 0; depth < MAX_NESTING; depth++) {
    if (cursor.take("NOT NULL")) type = withNullability(type, false);
    else cursor.take("NULL");
    const kind = cursor.takeOne("ARRAY", "MULTISET");
    if (!kind) break;
    type = { kind, element: type, nullable: true };
  }
  return type;
}
