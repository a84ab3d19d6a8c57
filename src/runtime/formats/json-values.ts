// Converts parsed JSON to the values of a type, as Flink does.
import { type Json, JsonNumber, printJson } from "../../plan/json.js";
import { type DataType, INT, INTEGER_BITS, isText } from "../../plan/types.js";
import { javaDouble } from "../values/floats.js";
import { saturate } from "../values/integers.js";
import type { Value } from "../values/value.js";
import { type TextDialect, textParser } from "./text-values.js";

/** Gives undefined for JSON that is no such value. */
export type JsonConverter = (json: Json) => Value | undefined;

export interface JsonDialect extends TextDialect {
  /** Whatever cannot be converted becomes null, at any depth. */
  readonly ignoresErrors: boolean;
  readonly needsAllFields: boolean;
  /** Flink's older decoder, which reads a fraction as a double before it makes text of it. */
  readonly readsTree: boolean;
}

export function jsonConverter(type: DataType, dialect: JsonDialect): JsonConverter {
  const convert = presentConverter(type, dialect);
  return (json) => {
    const value = json === null ? null : convert(json);
    return value === undefined && dialect.ignoresErrors ? null : value;
  };
}

function all(values: (Value | undefined)[]): Value[] | undefined {
  return values.includes(undefined) ? undefined : (values as Value[]);
}

function presentConverter(type: DataType, dialect: JsonDialect): JsonConverter {
  switch (type.kind) {
    case "ARRAY": {
      const element = jsonConverter(type.element, dialect);
      return (json) => (Array.isArray(json) ? all(json.map(element)) : undefined);
    }
    case "MAP":
    case "MULTISET": {
      const member = jsonConverter(type.kind === "MAP" ? type.value : INT, dialect);
      return (json) => {
        if (!(json instanceof Map)) return undefined;
        const members = all([...json.values()].map(member));
        return members && new Map([...json.keys()].map((key, index) => [key, members[index]!]));
      };
    }
    case "ROW": {
      const fields = type.fields.map((field) => ({
        name: field.name,
        convert: jsonConverter(field.type, dialect),
      }));
      return (json) => {
        if (!(json instanceof Map)) return undefined;
        if (dialect.needsAllFields && fields.some(({ name }) => !json.has(name))) return undefined;
        return all(fields.map(({ name, convert }) => convert(json.get(name) ?? null)));
      };
    }
    default:
      return scalarConverter(type, dialect);
  }
}

function hasFraction(json: Json): json is JsonNumber {
  return json instanceof JsonNumber && /[.eE]/.test(json.text);
}

function scalarConverter(type: DataType, dialect: JsonDialect): JsonConverter {
  const parse = textParser(type, dialect);
  return (json) => {
    if (Array.isArray(json) || json instanceof Map)
      return isText(type) ? printJson(withJavaNumbers(json)) : undefined;
    if (dialect.readsTree && isText(type) && hasFraction(json)) return javaDouble(Number(json.text));
    if (hasFraction(json) && (type.kind === "INT" || type.kind === "BIGINT")) {
      const whole = saturate(Number(json.text), INTEGER_BITS[type.kind]);
      if (whole !== Number(json.text)) dialect.doubt(`${json.text} is read as ${whole}, as Flink reads it`);
      return whole;
    }
    return parse(json instanceof JsonNumber ? json.text : String(json));
  };
}

/** Nested JSON in a string column has been through Java's doubles. */
function withJavaNumbers(json: Json): Json {
  if (Array.isArray(json)) return json.map(withJavaNumbers);
  if (json instanceof Map) return new Map([...json].map(([name, member]) => [name, withJavaNumbers(member)]));
  return hasFraction(json) ? new JsonNumber(javaDouble(Number(json.text))) : json;
}
