import {
  asObject,
  type Codec,
  damaged,
  defaulted,
  flag,
  integer,
  list,
  mismatch,
  object,
  oneOf,
  optional,
  text,
} from "./codec.js";
import { quote, refuse } from "./diagnostics.js";
import { type Call, type Expression, fieldAccess, type Literal, type LiteralValue } from "./expressions.js";
import { checkCall, checkPatternCall, syntaxOf } from "./functions/index.js";
import { shortHash } from "./hash.js";
import { type Json, JsonNumber, type JsonObject, jsonObject, parseJson, printJson } from "./json.js";
import { ARRAY_METHODS, type Lambda } from "./lambdas.js";
import { dataType, rowType } from "./type-json.js";
import { typeName } from "./type-text.js";
import { type DataType, isInteger } from "./types.js";
import { callName, LAMBDA, readUserCall, writeLambdaCall, writeUserCall } from "./user-functions.js";

export const expression: Codec<Expression> = expressionCodec(checkCall);
export const expressions: Codec<readonly Expression[]> = list(expression);

/** In MATCH_RECOGNIZE, where aggregates and the parts of a pattern are calls too. */
export const patternExpression: Codec<Expression> = expressionCodec(checkPatternCall);

function expressionCodec(check: (call: Call) => void): Codec<Expression> {
  const codec: Codec<Expression> = {
    read(json, path) {
      const read = readExpression(json, path, codec);
      if (read.kind === "CALL") check(read);
      return read;
    },
    write: writeExpression,
  };
  return codec;
}

const literalValue: Codec<LiteralValue> = {
  read(json, path) {
    if (json instanceof JsonNumber) return json.text;
    if (json === null || typeof json === "string" || typeof json === "boolean") return json;
    return mismatch(path, "a literal value", json);
  },
  write: (value) => value,
};

const bound = optional(object({ value: literalValue, boundType: oneOf("OPEN", "CLOSED") }));
const searchArgument = object({
  ranges: list(object({ lower: bound, upper: bound })),
  nullAs: defaulted(oneOf("TRUE", "FALSE", "UNKNOWN"), "UNKNOWN"),
});
const expressionKind = oneOf(
  "INPUT_REF",
  "LITERAL",
  "CALL",
  "FIELD_ACCESS",
  "CORREL_VARIABLE",
  "PATTERN_INPUT_REF",
);

const lambda: Codec<Lambda<Expression>> = object({ method: oneOf(...ARRAY_METHODS), body: expression });

/** Its name says all that it does and takes, so that two calls of one name are alike. */
export function lambdaCall(
  callback: Lambda<Expression>,
  operands: readonly Expression[],
  type: DataType,
): Call {
  const hash = shortHash(
    [printJson(lambda.write(callback)!), ...[...operands, { type }].map((own) => typeName(own.type))],
    16,
  );
  return { kind: "CALL", name: `lambda:${callback.method}_${hash}`, lambda: callback, operands, type };
}

function readExpression(json: Json | undefined, path: string, operand: Codec<Expression>): Expression {
  const members = asObject(json, path);
  const member = <T>(name: string, codec: Codec<T>): T => codec.read(members.get(name), `${path}.${name}`);
  const kind = member("kind", expressionKind);
  switch (kind) {
    case "INPUT_REF":
      return { kind, index: member("inputIndex", integer), type: member("type", dataType) };
    case "LITERAL": {
      const type = member("type", dataType);
      if (members.has("sarg")) return { kind: "RANGES", ...member("sarg", searchArgument), type };
      return { kind, value: member("value", literalValue), symbol: member("symbol", optional(text)), type };
    }
    case "CALL": {
      const [operands, type] = [member("operands", defaulted(list(operand), [])), member("type", dataType)];
      if (members.has(LAMBDA))
        return lambdaCall(lambda.read(parseJson(member(LAMBDA, text))!, path), operands, type);
      const name = readFunctionName(members, path);
      return {
        kind,
        name,
        user: readUserCall(members),
        operands,
        type,
        ...(member("isSql", optional(flag)) && { isSql: true }),
      };
    }
    case "CORREL_VARIABLE":
      return { kind, correl: member("correl", text), type: member("type", rowType) };
    case "PATTERN_INPUT_REF":
      return {
        kind,
        alpha: member("alpha", text),
        index: member("inputIndex", integer),
        type: member("type", dataType),
      };
    case "FIELD_ACCESS": {
      const name = member("name", text);
      return fieldAccess(member("expr", operand), name) ?? damaged(`${path} has no field ${quote(name)}.`);
    }
  }
}

/** Built-in functions are named `$NAME$VERSION`. Anything else but our own is a user's Java or Python class. */
export function readFunctionName(members: JsonObject, path: string): string {
  const own = readUserCall(members);
  if (own) return callName(own);
  const userFunction = members.get("catalogName") ?? members.get("systemName") ?? members.get("class");
  if (typeof userFunction === "string" && !members.has("internalName")) {
    refuse("unsupported", `the Java or Python function ${userFunction} is not supported.`, {
      hint: "Run this plan on a Flink cluster.",
    });
  }
  const internalName = text.read(
    members.get("internalName") ?? members.get("sqlKind"),
    `${path}.internalName`,
  );
  const [, name = internalName, version = "1"] = /^\$(.+)\$(\d+)$/.exec(internalName) ?? [];
  if (version !== "1") refuse("unsupported", `version ${version} of the function ${name} is not supported.`);
  return name;
}

export function internalName(name: string): string {
  return `$${name}$1`;
}

function writeLiteralValue({ value, type }: Literal): Json {
  return typeof value === "string" && isInteger(type) ? new JsonNumber(value) : value;
}

function writeExpression(value: Expression): Json {
  const type = dataType.write(value.type);
  switch (value.kind) {
    case "INPUT_REF":
      return jsonObject({ kind: value.kind, inputIndex: value.index, type });
    case "LITERAL":
      return jsonObject({ kind: value.kind, symbol: value.symbol, value: writeLiteralValue(value), type });
    case "RANGES":
      return jsonObject({ kind: "LITERAL", sarg: searchArgument.write(value), type });
    case "CALL":
      if (value.user || value.lambda) {
        const rest = jsonObject({ operands: expressions.write(value.operands), type });
        const callee = value.user
          ? writeUserCall(value.user)
          : writeLambdaCall(value.name, printJson(lambda.write(value.lambda!)!));
        return new Map([["kind", value.kind], ...callee, ...rest]);
      }
      return jsonObject({
        kind: value.kind,
        syntax: syntaxOf(value),
        // This operator has no name in Flink.
        ...(value.name === "PATTERN_CONCAT"
          ? { sqlKind: value.name }
          : { internalName: internalName(value.name) }),
        isSql: value.isSql,
        operands: expressions.write(value.operands),
        type,
      });
    case "CORREL_VARIABLE":
      return jsonObject({ kind: value.kind, correl: value.correl, type });
    case "PATTERN_INPUT_REF":
      return jsonObject({ kind: value.kind, alpha: value.alpha, inputIndex: value.index, type });
    case "FIELD_ACCESS":
      return jsonObject({ kind: value.kind, name: value.name, expr: writeExpression(value.row) });
  }
}
