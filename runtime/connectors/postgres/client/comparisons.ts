// SQL that compares a column as the job sees it, which may differ from how the database does: a job can declare an
// `inet` as a string, or a `date` as a timestamp.
import {
  type DataType,
  type Field,
  isBinary,
  isExactNumber,
  isInteger,
  isText,
  isTimestamp,
} from "../../../../plan/types.js";
import type { StoredColumn } from "./relation.js";

type Column = Field & StoredColumn;

const TEXTS = /^(text|character varying)$/;
const EXACT_NUMBERS = /^(smallint|integer|bigint|numeric)$/;
const MOMENTS = /^(date|timestamp with(out)? time zone)$/;
/** The database's own equality, which ignores case or padding, is what people expect of these keys. */
const LENIENT_KEYS = /^(uuid|bpchar|character|(.+\.)?citext)$/;
/** These have no equality, or one that fails for a text which the job can have read from them. */
const WITHOUT_EQUALITY = /^(json|jsonpath|xml|point|polygon)(\[\])?$/;
const UUID = "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$";

/** The type in which a value of ours loses nothing. */
function naturalType(type: DataType): string | undefined {
  if (isInteger(type)) return "bigint";
  if (isTimestamp(type)) return "timestamp";
  if (isBinary(type)) return "bytea";
  const names: Partial<Record<DataType["kind"], string>> = {
    DECIMAL: "numeric",
    FLOAT: "real",
    DOUBLE: "double precision",
    BOOLEAN: "boolean",
    DATE: "date",
    TIME: "time",
  };
  return names[type.kind];
}

function asUuid(text: string): string {
  return `substring(lower(${text}) FROM '(${UUID})')::uuid`;
}

/** The server drops a cast that changes nothing, so an index still serves. */
function asNumber({ sql, type }: Column): string {
  return type.kind === "DECIMAL" ? `found.${sql}::numeric(${type.precision}, ${type.scale})` : `found.${sql}`;
}

/** A test that passes every row in which the job would find `column OPERATOR value` true, if one is known. */
export function atLeast(
  column: Column,
  operator: string,
  type: DataType,
  text: string,
  parameter: () => string,
): string | undefined {
  const { storedType, type: declared } = column;
  const sql = `found.${column.sql}`;
  if (isText(declared) && isText(type) && operator === "=") {
    if (text.includes("\0")) return "false";
    if (TEXTS.test(storedType)) return `${sql} = ${parameter()}::text`;
    // Unlike a cast to text, concat gives just what the job is sent.
    return storedType === "uuid"
      ? `${sql} = ${asUuid(parameter())}`
      : `concat(${sql}) = ${parameter()}::text`;
  }
  if (isExactNumber(declared) && isExactNumber(type) && EXACT_NUMBERS.test(storedType))
    return `${asNumber(column)} ${operator} ${parameter()}::${naturalType(type)}`;
  if (declared.kind !== type.kind) return undefined;
  if (type.kind === "BOOLEAN" && storedType === "boolean")
    return `${sql} ${operator} ${parameter()}::boolean`;
  if (!MOMENTS.test(storedType) || !/^(?!0000)\d{4}-/.test(text)) return undefined;
  if (type.kind === "DATE") return `${sql} ${operator} ${parameter()}::date`;
  if (!isTimestamp(type) || operator === "<>") return undefined;
  // The job drops digits of the second, and the database rounds them.
  const moment = `${parameter()}::timestamp`;
  const [above, below] = [`${sql} > ${moment} - interval '1 s'`, `${sql} < ${moment} + interval '1 s'`];
  return operator === "=" ? `(${above} AND ${below})` : operator.startsWith(">") ? above : below;
}

/** A lookup's key in the database's terms. The cast fails for a key that the column cannot hold. */
export function keyValue({ storedType, type: declared }: Column, type: DataType, text: string): string {
  if (!isText(declared)) return `${text}::${naturalType(type) ?? storedType}`;
  if (storedType === "uuid") return asUuid(text);
  return WITHOUT_EQUALITY.test(storedType) ? text : `${text}::${storedType}`;
}

/** The test of a lookup. `text` is SQL for the key as text. */
export function matchesKey(column: Column, type: DataType, text: string): string {
  const { storedType, type: declared } = column;
  const [sql, value] = [`found.${column.sql}`, keyValue(column, type, text)];
  if (isText(declared)) {
    if (TEXTS.test(storedType) || LENIENT_KEYS.test(storedType)) return `${sql} = ${value}`;
    const isSame = `concat(${sql}) = ${text} AND ${sql} IS DISTINCT FROM NULL`;
    return WITHOUT_EQUALITY.test(storedType) ? isSame : `${sql} = ${value} AND ${isSame}`;
  }
  const natural = naturalType(declared);
  if (isExactNumber(declared) && EXACT_NUMBERS.test(storedType)) return `${asNumber(column)} = ${value}`;
  if (isTimestamp(declared) && declared.precision < 6 && MOMENTS.test(storedType))
    return `${sql} >= ${value} AND ${sql} < ${value} + interval '${10 ** (6 - declared.precision)} us'`;
  const isAlike = !natural || storedType.startsWith(natural) || MOMENTS.test(storedType);
  if (isAlike) return `${sql} = ${value}`;
  const seen = declared.kind === "DECIMAL" ? `numeric(${declared.precision}, ${declared.scale})` : natural;
  return `${sql}::text::${isInteger(declared) ? "numeric" : seen} = ${value}`;
}
