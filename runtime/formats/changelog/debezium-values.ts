// Debezium writes decimals as bytes and times as counts. This spells them as any other JSON would.
import { quote } from "../../../plan/diagnostics.js";
import type { EpochUnit } from "../../../plan/formats/spelling-options.js";
import { type Json, JsonNumber, type JsonObject } from "../../../plan/json.js";
import { type DataType, type Field, isInteger, isNumber, isTimestamp } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { exact, floorDivide } from "../../values/integers.js";
import { isBase64 } from "../../values/spellings/byte-spellings.js";
import { NUMBER, timestampOf, UNIT_DIGITS } from "../../values/spellings/epoch-times.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import { DAY, toMoment } from "../../values/time.js";
import { printClock, printDate, printMoment, shortestClock } from "../../values/time-text.js";
import { readUnscaled } from "../binary/bytes.js";
import type { ReaderContext } from "../format.js";
import { nameIn } from "../member-names.js";

const FINEST = { kind: "TIMESTAMP", precision: 9, nullable: false } as const;
/** About the year 10,000. */
const MOST_DAYS = 3e6;
const WITH_SCHEMA = "have the connector's JSON converter include schemas, which schemaInclude: true declares";

const UNAVAILABLE = "__debezium_unavailable_value";
const UNAVAILABLE_BYTES = Buffer.from(UNAVAILABLE).toString("base64");

/** Whether this stands for a large value that an update left alone, which PostgreSQL does not log. */
export function isUnavailable(json: Json | undefined): boolean {
  if (Array.isArray(json))
    return json.length === 1 ? isUnavailable(json[0]) : json.length === UNAVAILABLE.length && spellsIt(json);
  return json === UNAVAILABLE || json === UNAVAILABLE_BYTES;
}

/** An array of numbers has the codes of its letters. */
function spellsIt(items: readonly Json[]): boolean {
  return items.every(
    (item, at) => item instanceof JsonNumber && Number(item.text) === UNAVAILABLE.charCodeAt(at),
  );
}

const memberOf = (json: Json | undefined, name: string): Json | undefined =>
  json instanceof Map ? json.get(name) : undefined;

function fieldIn(schema: Json | undefined, name: string): Json | undefined {
  const fields = memberOf(schema, "fields");
  return Array.isArray(fields) ? fields.find((field) => memberOf(field, "field") === name) : undefined;
}

function decimalOf(bytes: Json | undefined, scale: Json | undefined): Json | undefined {
  const digits = scale instanceof JsonNumber ? scale.text : scale;
  if (typeof bytes !== "string" || !isBase64(bytes) || !/^-?\d{1,4}$/.test(String(digits))) return undefined;
  return new JsonNumber(`${readUnscaled(Buffer.from(bytes, "base64"))}e${-Number(digits)}`);
}

function plainNumber(json: Json, type: DataType, schema: Json | undefined, label: string): Json {
  const known =
    json instanceof Map
      ? decimalOf(json.get("value"), json.get("scale"))
      : decimalOf(json, memberOf(memberOf(schema, "parameters"), "scale"));
  if (known || schema || typeof json !== "string" || !isBase64(json) || NUMBER.test(json))
    return known ?? json;
  if (/^(|Infinity)$/i.test(json) || (isInteger(type) && !json.endsWith("="))) return json;
  throw new DataError(
    `${label}: ${quote(json)} is a decimal in base64, whose scale is unknown without a schema.`,
    `Set the connector's decimal.handling.mode to string, or ${WITH_SCHEMA}.`,
  );
}

/** The digits of the second that a type of Debezium's or Kafka Connect's counts. */
function digitsIn(schema: Json | undefined): number | undefined {
  const [name, prefix] = /\.(Micro|Nano|)Time(?:stamp)?$/.exec(String(memberOf(schema, "name"))) ?? [];
  return name === undefined ? undefined : { "": 3, Micro: 6, Nano: 9 }[prefix!];
}

function plainTime(json: JsonNumber, type: DataType, given: number | undefined, label: string): Json {
  if (!/^-?\d{1,19}$/.test(json.text)) return json;
  const count = exact(BigInt(json.text));
  if (type.kind === "DATE" && given === undefined)
    return Math.abs(Number(count)) < MOST_DAYS ? printDate(Number(count)) : json;
  // No time of day has so many milliseconds.
  const digits =
    given ?? (type.kind === "TIME" && (count === 0 || count >= DAY) ? UNIT_DIGITS.us : undefined);
  if (digits === undefined && type.kind === "TIME")
    throw new DataError(
      `${label}: ${count} may count milliseconds or microseconds.`,
      `Say which with epochUnit, or ${WITH_SCHEMA}.`,
    );
  if (digits === undefined) return json;
  const nanos = timestampOf(count, digits, FINEST);
  const days = Number(floorDivide(nanos, DAY * 1e6));
  if (type.kind === "TIME" ? days !== 0 : Math.abs(days) >= MOST_DAYS) return `${json.text} units from 1970`;
  const moment = toMoment(nanos, true);
  return type.kind === "TIME"
    ? printClock(moment, shortestClock)
    : `${printMoment(moment, " ", shortestClock)}Z`;
}

/** Gives a function that respells a row. Its second argument is the schema of the whole message, if that has one. */
export function debeziumValues(
  { columns, projection, keptRows, isStrict }: ReaderContext,
  unit: EpochUnit | undefined,
): (row: JsonObject, schema: Json | undefined) => JsonObject {
  function plain(json: Json, type: DataType, schema: Json | undefined, label: string): Json {
    if (isUnavailable(json)) return json;
    if (type.kind === "ROW" && json instanceof Map) return plainRow(json, type.fields, schema, () => true);
    if (type.kind === "ARRAY" && Array.isArray(json))
      return json.map((item) => plain(item, type.element, memberOf(schema, "items"), label));
    const isCount = json instanceof JsonNumber && (isTimestamp(type) || /^(DATE|TIME)$/.test(type.kind));
    const digits = digitsIn(schema) ?? (unit && type.kind !== "DATE" ? UNIT_DIGITS[unit] : undefined);
    const spelt = isCount
      ? plainTime(json, type, digits, label)
      : isNumber(type)
        ? plainNumber(json, type, schema, label)
        : json;
    if (isStrict && spelt !== json) throw unlikeFlink(`${label} is in Debezium's own encoding`);
    return spelt;
  }

  function plainRow(
    row: JsonObject,
    fields: readonly Field[],
    schema: Json | undefined,
    isNeeded: (index: number) => boolean,
  ): JsonObject {
    const spelt = new Map(row);
    for (const [index, { name, type }] of fields.entries()) {
      const member = row.has(name) ? name : nameIn(row.keys(), name, fields);
      if (member === undefined || !isNeeded(index)) continue;
      spelt.set(member, plain(row.get(member)!, type, fieldIn(schema, member), `column ${quote(name)}`));
    }
    return spelt;
  }

  const isRead = (index: number): boolean =>
    projection.includes(index) || (keptRows?.key.includes(columns[index]!.name) ?? false);
  return (row, schema) =>
    plainRow(row, columns, fieldIn(schema, "after") ?? fieldIn(schema, "before"), isRead);
}
