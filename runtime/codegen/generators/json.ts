// The functions that make and query JSON text.

import { quote, refuse } from "../../../plan/diagnostics.js";
import type { Call, Expression } from "../../../plan/expressions.js";
import { type Json, JsonNumber } from "../../../plan/json.js";
import { typeName } from "../../../plan/type-text.js";
import { type DataType, isText } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { compileJsonPath, type JsonPath } from "../../functions/json-path.js";
import { parseInteger } from "../../values/integers.js";
import { jsonPrinterOf, jsonText, objectText, parseLeadingJson, quoteJson } from "../../values/json-text.js";
import type { Value } from "../../values/value.js";
import type { Operand } from "../code.js";
import type { ExpressionContext } from "../expression-context.js";
import { type Js, js } from "../js.js";
import { convert } from "./casts.js";
import { type Generator, prepared, strictCall, strictFor, symbolAt } from "./generator.js";

const isStructure = (json: Json): boolean => Array.isArray(json) || json instanceof Map;

/** A job often reads several paths of one document. */
const lastRead: { text: string; json: Json | undefined } = { text: "", json: undefined };

/** An empty result is null in lax mode, and otherwise an error, which is undefined. */
function follow(text: string, path: JsonPath): Json | undefined {
  if (text !== lastRead.text) Object.assign(lastRead, { text, json: parseLeadingJson(text) });
  const found = lastRead.json === undefined ? undefined : path.follow(lastRead.json);
  return found ?? (path.isLax ? null : undefined);
}

/** A strict function of a document and a path. `extras` may be null. */
function querying(
  call: Call,
  context: ExpressionContext,
  query: (text: string, path: JsonPath, ...extras: never[]) => Value,
  ...extras: Js[]
): Operand {
  const [text, path] = [context.generate(call.operands[0]!), context.generate(call.operands[1]!)];
  return context.strict(
    call.type,
    [text, path],
    context.code.call(query, text.code, prepared([path], compileJsonPath, context), ...extras),
    true,
  );
}

function fail({ name }: Call, problem: string, text: string): never {
  throw new DataError(`${name} ${problem} in ${quote(text)}.`);
}

const exists: Generator = (call, context) => {
  const onError = call.operands.length > 2 ? symbolAt(call, 2) : "FALSE";
  return querying(call, context, (text, path) => {
    const found = follow(text, path);
    if (found !== undefined) return found !== null;
    return onError === "ERROR"
      ? fail(call, "cannot follow its path", text)
      : onError === "UNKNOWN"
        ? null
        : onError === "TRUE";
  });
};

const scalarText = (json: Json): string => (typeof json === "string" ? json : jsonText(json));

/** Undefined for a scalar of another kind. */
function scalarReader(type: DataType): (json: Json) => Value | undefined {
  if (isText(type)) return scalarText;
  if (type.kind === "BOOLEAN") return (json) => (typeof json === "boolean" ? json : undefined);
  if (type.kind === "DOUBLE") return (json) => (json instanceof JsonNumber ? Number(json.text) : undefined);
  if (type.kind === "INT")
    return (json) => (json instanceof JsonNumber ? parseInteger(json.text, 32) : undefined);
  return refuse("unsupported", `JSON_VALUE returning ${typeName(type)} is not supported.`);
}

/** What a clause such as `DEFAULT 0 ON EMPTY` asks for: the code of a value, or undefined for a failure. */
function behaviourOn(event: "EMPTY" | "ERROR", call: Call, context: ExpressionContext): Js {
  for (let at = 2; at < call.operands.length; at += symbolAt(call, at) === "DEFAULT" ? 3 : 2) {
    const behaviour = symbolAt(call, at);
    if (symbolAt(call, at + (behaviour === "DEFAULT" ? 2 : 1)) !== event) continue;
    if (behaviour === "DEFAULT")
      return convert(context.generate(call.operands[at + 1]!), call.type, context).code;
    if (behaviour === "ERROR") return js`undefined`;
  }
  return js`null`;
}

const value: Generator = (call, context) => {
  const read = scalarReader(call.type);
  const valueAt = (
    text: string,
    path: JsonPath,
    onEmpty: Value | undefined,
    onError: Value | undefined,
  ): Value => {
    const found = follow(text, path);
    if (found === undefined || found === null || isStructure(found)) {
      const result = found === null || (found !== undefined && path.isLax) ? onEmpty : onError;
      return result === undefined ? fail(call, "finds no scalar", text) : result;
    }
    return read(found) ?? fail(call, `finds no ${typeName(call.type)}`, text);
  };
  return querying(
    call,
    context,
    valueAt,
    behaviourOn("EMPTY", call, context),
    behaviourOn("ERROR", call, context),
  );
};

const query: Generator = (call, context) => {
  const [wrapper, onEmpty, onError] = [2, 3, 4].map((position) => symbolAt(call, position));
  const givesArray = call.type.kind === "ARRAY";
  const instead = (behaviour: string | undefined, text: string): Value => {
    if (behaviour === "EMPTY_ARRAY") return givesArray ? [] : "[]";
    if (behaviour === "EMPTY_OBJECT" && !givesArray) return "{}";
    return behaviour === "NULL" ? null : fail(call, "finds no array or object", text);
  };
  return querying(call, context, (text, path) => {
    const found = follow(text, path);
    if (found === undefined || found === null) return instead(found === null ? onEmpty : onError, text);
    const isWrapped =
      wrapper !== "WITHOUT_ARRAY" && (wrapper!.includes("UNCONDITIONAL") || !Array.isArray(found));
    const result = isWrapped ? [found] : found;
    if (!isStructure(result)) return instead(path.isLax ? onEmpty : onError, text);
    if (!givesArray) return jsonText(result);
    return Array.isArray(result)
      ? result.map((element) => (element === null ? null : scalarText(element)))
      : instead(onError, text);
  });
};

function isJson(passes: (json: Json) => boolean, expected = true): Generator {
  const test = (text: string | null): boolean => {
    const json = text === null ? undefined : parseLeadingJson(text);
    return (json !== undefined && passes(json)) === expected;
  };
  return (call, context) =>
    context.strict(call.type, [], context.code.call(test, context.generate(call.operands[0]!).code));
}

/** Code for the JSON text of a value, or for null. What another constructor made is JSON already. */
function memberText(member: Expression, context: ExpressionContext): Js {
  const { code: written, type } = context.generate(member);
  const isJsonAlready = member.kind === "CALL" && /^JSON(_OBJECT|_ARRAY)?$/.test(member.name);
  return isJsonAlready
    ? written
    : js`${written} === null ? null : ${context.code.call(jsonPrinterOf(type), written)}`;
}

const object: Generator = (call, context) => {
  const keepsNulls = symbolAt(call, 0) === "NULL";
  const build = (...members: [string, string | null][]): string =>
    objectText(
      members.flatMap(([name, json]) =>
        json !== null || keepsNulls ? [[name, json ?? "null"] as const] : [],
      ),
    );
  const members = call.operands.flatMap((name, index) =>
    index % 2 === 1
      ? [js`[${context.generate(name).code}, ${memberText(call.operands[index + 1]!, context)}]`]
      : [],
  );
  return context.strict(call.type, [], context.code.call(build, ...members));
};

const array: Generator = (call, context) => {
  const forNull = symbolAt(call, 0) === "NULL" ? ["null"] : [];
  const build = (...elements: (string | null)[]): string =>
    `[${elements.flatMap((json) => json ?? forNull).join(",")}]`;
  return context.strict(
    call.type,
    [],
    context.code.call(build, ...call.operands.slice(1).map((element) => memberText(element, context))),
  );
};

function normalized(text: string): string | null {
  if (text.trim() === "") return null;
  const json = parseLeadingJson(text);
  if (json === undefined) throw new DataError(`JSON cannot read ${quote(text)}.`);
  return jsonText(json);
}

/** Flink escapes a character beyond 16 bits by its whole number, and then its second half again. */
function quoteAsAscii(text: string): string {
  const escaped = (index: number, source: string): string =>
    `\\u${source.codePointAt(index)!.toString(16).padStart(4, "0")}`;
  const ascii = text.replace(/["\\/\b\f\n\r\t\u0080-\uffff]/g, (mark, index: number) =>
    mark === "/" ? "\\/" : mark < "\x80" ? quoteJson(mark).slice(1, -1) : escaped(index, text),
  );
  return `"${ascii}"`;
}

function unquote(text: string): string {
  const json = text.startsWith('"') && text.endsWith('"') ? parseLeadingJson(text) : undefined;
  return typeof json === "string" ? json : text;
}

const anything = (): boolean => true;
const isObject = (json: Json): boolean => json instanceof Map;
const isScalar = (json: Json): boolean => !isStructure(json);

export const jsonGenerators = {
  JSON_EXISTS: exists,
  JSON_VALUE: value,
  JSON_QUERY: query,
  JSON_OBJECT: object,
  JSON_ARRAY: array,
  JSON: strictCall(normalized, true),
  JSON_STRING: strictFor(({ operands }) => jsonPrinterOf(operands[0]!.type)),
  JSON_QUOTE: strictCall(quoteAsAscii),
  JSON_UNQUOTE: strictCall(unquote),
  "IS JSON VALUE": isJson(anything),
  "IS JSON OBJECT": isJson(isObject),
  "IS JSON ARRAY": isJson(Array.isArray),
  "IS JSON SCALAR": isJson(isScalar),
  "IS NOT JSON VALUE": isJson(anything, false),
  "IS NOT JSON OBJECT": isJson(isObject, false),
  "IS NOT JSON ARRAY": isJson(Array.isArray, false),
  "IS NOT JSON SCALAR": isJson(isScalar, false),
} as const;
