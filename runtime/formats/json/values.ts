// Converts parsed JSON to the values of a type.

import { quote } from "../../../plan/diagnostics.js";
import { type Json, JsonNumber, type JsonObject, printJson } from "../../../plan/json.js";
import { type DataType, type Field, INT, isBinary, isNested, isNumber, isText } from "../../../plan/types.js";
import { withinEnum } from "../../values/enums.js";
import { javaDouble } from "../../values/floats.js";
import type { TextDialect } from "../../values/spellings/dialect.js";
import { flinkCheck, unlikeFlink } from "../../values/spellings/flink-spellings.js";
import { parseNested } from "../../values/spellings/nested-text.js";
import { plainNumberParser } from "../../values/spellings/number-spellings.js";
import { textParser, type ValuePlace } from "../../values/spellings/text-values.js";
import type { Value } from "../../values/value.js";
import { nameIn } from "../member-names.js";

/** Gives undefined for JSON that is no such value, or throws if there is more to say. */
export type JsonConverter = (json: Json) => Value | undefined;

export interface JsonDialect extends TextDialect {
  readonly needsAllFields?: boolean;
  /** Whether Flink has its older decoder here, which makes a double of a fraction before it makes text of it. */
  readonly readsTree?: boolean;
}

/** It gives null where the JSON stands for that, whether or not the type is nullable. */
export function jsonConverter(type: DataType, place: ValuePlace, dialect: JsonDialect): JsonConverter {
  const convert = (isNested(type) ? nestedConverter : scalarConverter)(type, place, dialect);
  return (json) => {
    const value = json === null ? null : convert(json);
    return value === undefined && dialect.ignoresErrors ? null : value;
  };
}

function partConverter(type: DataType, name: string, place: ValuePlace, dialect: JsonDialect): JsonConverter {
  const convert = jsonConverter(type, { ...place, path: `${place.path}.${name}` }, dialect);
  return type.nullable ? convert : (json) => convert(json) ?? undefined;
}

export function all(values: (Value | undefined)[]): Value[] | undefined {
  return values.includes(undefined) ? undefined : (values as Value[]);
}

/** Gives a function that finds a field's member in any object, under its own name or one like it. */
export function memberFinder(
  { name }: Field,
  fields: readonly Field[],
  { flinkReader }: TextDialect,
): (object: JsonObject) => Json | undefined {
  return (object) => {
    if (object.has(name)) return object.get(name);
    const other = nameIn(object.keys(), name, fields);
    if (other !== undefined && flinkReader) throw unlikeFlink(`${quote(other)} stands for ${quote(name)}`);
    return other === undefined ? undefined : object.get(other);
  };
}

function mapConverter(
  key: DataType,
  value: DataType,
  place: ValuePlace,
  dialect: JsonDialect,
): JsonConverter {
  const convertKey = partConverter(key, "key", place, { ...dialect, ignoresErrors: false });
  const convertValue = partConverter(value, "value", place, dialect);
  const keyOf = (json: Json): Value | undefined =>
    convertKey(isNested(key) && typeof json === "string" ? (parseNested(json, key) ?? json) : json);
  const isPair = (json: Json): json is [Json, Json] => Array.isArray(json) && json.length === 2;
  return (json) => {
    if (Array.isArray(json) && dialect.flinkReader) throw unlikeFlink(`${place.label} has a list for a map`);
    const entries = json instanceof Map ? [...json] : Array.isArray(json) && json.every(isPair) && json;
    if (!entries) return undefined;
    const [keys, values] = [
      all(entries.map(([own]) => keyOf(own))),
      all(entries.map(([, own]) => convertValue(own))),
    ];
    return keys && values && new Map(keys.map((own, index) => [own, values[index]!]));
  };
}

function nestedConverter(type: DataType, place: ValuePlace, dialect: JsonDialect): JsonConverter {
  if (type.kind === "MAP") return mapConverter(type.key, type.value, place, dialect);
  if (type.kind === "MULTISET") return mapConverter(type.element, INT, place, dialect);
  if (type.kind === "ARRAY") {
    const element = partConverter(type.element, "item", place, dialect);
    return (json) => (Array.isArray(json) ? all(json.map(element)) : undefined);
  }
  const { fields } = type as DataType & { fields: readonly Field[] };
  const members = fields.map((field): ((object: JsonObject) => Value | undefined) => {
    const [find, convert] = [
      memberFinder(field, fields, dialect),
      partConverter(field.type, field.name, place, dialect),
    ];
    return (object) => {
      const json = find(object);
      return json === undefined && dialect.needsAllFields ? undefined : convert(json ?? null);
    };
  });
  return (json) => (json instanceof Map ? all(members.map((member) => member(json))) : undefined);
}

/** Whether it has a fraction that Java would spell in another way, once it had made a double of it. */
function changesInJava(json: Json): boolean {
  if (Array.isArray(json) || json instanceof Map) return [...json.values()].some(changesInJava);
  return (
    json instanceof JsonNumber && /[^-\d]/.test(json.text) && javaDouble(Number(json.text)) !== json.text
  );
}

function scalarConverter(type: DataType, place: ValuePlace, dialect: JsonDialect): JsonConverter {
  const { flinkReader, ignoresErrors = false } = dialect;
  if (isText(type))
    return withinEnum(type, place.label, (json) => {
      if (typeof json === "string") return json;
      const isRespelt =
        flinkReader && (dialect.readsTree || !(json instanceof JsonNumber)) && changesInJava(json);
      if (isRespelt) throw unlikeFlink(`${place.label} has ${printJson(json)} for text`);
      return printJson(json);
    });
  const parse = textParser(type, place, dialect);
  const parseNumber = isNumber(type) ? plainNumberParser(type) : isBinary(type) ? () => undefined : parse;
  const check = flinkReader && isNumber(type) && flinkCheck(type, flinkReader, place.label, ignoresErrors);
  return (json) => {
    if (typeof json === "string") return parse(json);
    if (typeof json === "boolean") return type.kind === "BOOLEAN" ? json : undefined;
    if (!(json instanceof JsonNumber)) return undefined;
    const value = parseNumber(json.text);
    if (check) check(json.text, value);
    return value;
  };
}
