// JSON as the SQL functions read and write it: members in the order of their names, and fractions as Java's decimals.
import { refuse } from "../../plan/diagnostics.js";
import { type Json, JsonNumber, JsonSyntaxError, parseJson } from "../../plan/json.js";
import { typeName } from "../../plan/type-text.js";
import { type DataType, INT, isBinary, isFloat, isInteger, isText, isTimestamp } from "../../plan/types.js";
import { javaDecimal } from "./decimals.js";
import { javaDouble } from "./floats.js";
import type { Printer } from "./printing.js";
import { toBase64 } from "./text.js";
import { isFine, toMoment } from "./time.js";
import { printMoment, shortestClock } from "./time-text.js";
import type { Exact, Row, Value } from "./value.js";

/** Undefined for text that does not start with a JSON value. As in Flink, what follows the value is ignored. */
export function parseLeadingJson(text: string): Json | undefined {
  try {
    return parseJson(text);
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    const head = text.slice(0, error.offset);
    const isCutShort = error.offset > 0 && error.offset < text.length && /[\s\]}"]$/.test(head);
    return isCutShort ? parseLeadingJson(head.trimEnd()) : undefined;
  }
}

function numberText({ text }: JsonNumber): string {
  const [, whole, fraction = "", exponent = "0"] = /^(-?\d+)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/.exec(text)!;
  return javaDecimal(BigInt(whole + fraction), fraction.length - Number(exponent));
}

export function quoteJson(text: string): string {
  return JSON.stringify(text).replace(/\\\\|\\u[0-9a-f]{4}/g, (mark) =>
    mark.length > 2 ? `\\u${mark.slice(2).toUpperCase()}` : mark,
  );
}

/** Takes the text of each member. Of two with one name, the later counts. */
export function objectText(members: Iterable<readonly [name: string, json: string]>): string {
  const sorted = [...new Map(members)].sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${sorted.map(([name, json]) => `${quoteJson(name)}:${json}`).join(",")}}`;
}

export function jsonText(json: Json): string {
  if (json instanceof JsonNumber) return numberText(json);
  if (Array.isArray(json)) return `[${json.map(jsonText).join(",")}]`;
  if (json instanceof Map) return objectText([...json].map(([name, member]) => [name, jsonText(member)]));
  return typeof json === "string" ? quoteJson(json) : String(json);
}

export function jsonPrinterOf(type: DataType): Printer {
  const print = presentPrinter(type);
  return (value) => (value === null ? "null" : print(value as never));
}

function presentPrinter(type: DataType): (value: never) => string {
  if (isText(type)) return quoteJson;
  if (isBinary(type)) return (bytes: string) => `"${toBase64(bytes)}"`;
  if (isInteger(type) || type.kind === "BOOLEAN" || type.kind === "NULL") return String;
  if (isFloat(type))
    return (value: number) =>
      Number.isFinite(value) ? numberText(new JsonNumber(javaDouble(value))) : `"${value}"`;
  if (isTimestamp(type)) {
    const zone = type.kind === "TIMESTAMP_LTZ" ? "Z" : "";
    return (value: Exact) => `"${printMoment(toMoment(value, isFine(type)), "T", shortestClock)}${zone}"`;
  }
  switch (type.kind) {
    case "DECIMAL":
      return (value: Exact) => javaDecimal(value, type.scale);
    case "ARRAY": {
      const element = jsonPrinterOf(type.element);
      return (elements: Value[]) => `[${elements.map(element).join(",")}]`;
    }
    case "ROW": {
      const fields = type.fields.map((field) => jsonPrinterOf(field.type));
      return (row: Row) =>
        objectText(type.fields.map(({ name }, index) => [name, fields[index]!(row[index]!)]));
    }
    case "MAP":
    case "MULTISET": {
      const member = jsonPrinterOf(type.kind === "MAP" ? type.value : INT);
      return (map: Map<Value, Value>) =>
        objectText([...map].map(([name, value]) => [String(name), member(value)]));
    }
    default:
      return refuse("unsupported", `${typeName(type)} in JSON is not supported.`);
  }
}
