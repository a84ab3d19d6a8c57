// Lowers sdk/functions/text.ts.

import { refuse } from "../../../../plan/diagnostics.js";
import { type Expression, literal } from "../../../../plan/expressions.js";
import { checkCall, typedCall } from "../../../../plan/functions/index.js";
import type { ScalarFunctionName } from "../../../../plan/functions/scalar.js";
import { typeName } from "../../../../plan/type-text.js";
import { BOOLEAN, BYTES, type DataType, INT, STRING } from "../../../../plan/types.js";
import type * as imported from "../../../../sdk/functions/text.js";
import { expectData } from "../../../../sdk/steps.js";
import { listOf, sql, symbol } from "../../../expressions/calls.js";
import { coerce, plain } from "../../../expressions/coercion.js";
import { limited } from "../../../expressions/conditions.js";
import { constantValue } from "../constants.js";
import { type Abstract, known, UNDEFINED } from "../values.js";
import { constantChoice, direct, strict, withPlaces } from "./imports.js";
import { int, type Lowering, orNull } from "./operands.js";

/** For a function that has its own way with null, so that its result is null only if `type` says so. */
function lenient(name: ScalarFunctionName, type: DataType): Lowering {
  return (args, path) => {
    const operands = args.map((argument) => plain(path.scalar(argument).expression));
    const typed = operands.map((operand) =>
      operand.type.kind === "NULL" ? coerce(operand, STRING) : operand,
    );
    const expression = typedCall(name, type, ...typed);
    checkCall(expression);
    return { kind: "expression", expression: limited(expression), absent: "null", isPresent: !type.nullable };
  };
}

/** Flink takes only a CHAR here. */
function jsonPath(given: Abstract = UNDEFINED): Expression {
  const path = String(constantValue(given, "a JSON path"));
  return literal(path, { kind: "CHAR", length: Math.max(1, path.length), nullable: false });
}

function jsonScalarType(given: Abstract | undefined): DataType {
  const type = given
    ? expectData(constantValue(given, "the type"), "type", "the third argument of jsonValue")
    : STRING;
  if (["VARCHAR", "BOOLEAN", "INT", "DOUBLE"].includes(type.kind)) return orNull(type);
  return refuse("unsupported", `jsonValue cannot give a ${typeName(type)}.`, {
    hint: "Take a string, and cast that.",
  });
}

const JSON_TESTS = {
  value: "IS JSON VALUE",
  object: "IS JSON OBJECT",
  array: "IS JSON ARRAY",
  scalar: "IS JSON SCALAR",
} as const;

export const textImports: Readonly<Record<keyof typeof imported, Lowering>> = {
  like: direct("LIKE", BOOLEAN),
  similarTo: direct("SIMILAR TO", BOOLEAN),
  initCap: direct("INITCAP", STRING),
  reverse: direct("REVERSE", STRING),
  translate: direct("TRANSLATE3", STRING),
  overlay: withPlaces("OVERLAY", STRING),
  ltrim: direct("LTRIM", STRING),
  rtrim: direct("RTRIM", STRING),
  btrim: direct("BTRIM", STRING),
  instr: withPlaces("INSTR", INT),
  splitIndex: withPlaces("SPLIT_INDEX", orNull(STRING)),
  concatWs: lenient("CONCAT_WS", STRING),
  printf: lenient("PRINTF", orNull(STRING)),
  regexp: direct("REGEXP", BOOLEAN),
  regexpExtract: withPlaces("REGEXP_EXTRACT", orNull(STRING)),
  regexpExtractAll: withPlaces("REGEXP_EXTRACT_ALL", orNull(listOf(orNull(STRING)))),
  regexpReplace: direct("REGEXP_REPLACE", orNull(STRING)),
  regexpCount: direct("REGEXP_COUNT", orNull(INT)),
  regexpInstr: direct("REGEXP_INSTR", orNull(INT)),
  strToMap: direct("STR_TO_MAP", { kind: "MAP", key: STRING, value: orNull(STRING), nullable: false }),
  isAlpha: lenient("IS_ALPHA", BOOLEAN),
  isDigit: lenient("IS_DIGIT", BOOLEAN),
  isDecimal: lenient("IS_DECIMAL", BOOLEAN),
  ascii: direct("ASCII", INT),
  chr: direct("CHR", STRING),
  hex: direct("HEX", STRING),
  unhex: direct("UNHEX", orNull(BYTES)),
  bin: direct("BIN", STRING),
  encode: direct("ENCODE", BYTES),
  decode: direct("DECODE", STRING),
  toBase64: direct("TO_BASE64", STRING),
  fromBase64: direct("FROM_BASE64", STRING),
  md5: direct("MD5", STRING),
  sha1: direct("SHA1", STRING),
  sha2: strict(
    ([value], [, bits]) =>
      sql(
        "SHA2",
        STRING,
        value!,
        int(constantChoice(bits, "the number of bits", { 224: 224, 256: 256, 384: 384, 512: 512 })),
      ),
    { arity: 1 },
  ),
  uuid: direct("UUID", STRING),
  parseUrl: direct("PARSE_URL", orNull(STRING)),
  urlEncode: direct("URL_ENCODE", STRING),
  urlDecode: direct("URL_DECODE", orNull(STRING)),
  jsonValue: strict(
    ([json], [, path, type]) => sql("JSON_VALUE", jsonScalarType(type), json!, jsonPath(path)),
    { arity: 1, mayMiss: true },
  ),
  jsonQuery: strict(
    ([json], [, path]) => {
      const orElseNull = symbol("JSON_QUERY_ON_EMPTY_OR_ERROR", "NULL");
      return sql(
        "JSON_QUERY",
        orNull(STRING),
        json!,
        jsonPath(path),
        symbol("JSON_QUERY_WRAPPER", "WITHOUT_ARRAY"),
        orElseNull,
        orElseNull,
      );
    },
    { arity: 1, mayMiss: true },
  ),
  jsonExists: strict(([json], [, path]) => sql("JSON_EXISTS", BOOLEAN, json!, jsonPath(path)), { arity: 1 }),
  jsonString: direct("JSON_STRING", STRING),
  jsonQuote: direct("JSON_QUOTE", STRING),
  jsonUnquote: direct("JSON_UNQUOTE", STRING),
  isJson: ([json = UNDEFINED, kind = known("value")], path) =>
    lenient(constantChoice(kind, "the kind of JSON", JSON_TESTS), BOOLEAN)([json], path),
};
