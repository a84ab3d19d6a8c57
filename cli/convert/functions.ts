// Functions of text, JSON and collections, as methods or as imports.

import { NULL } from "../../compiler/expressions/literals.js";
import type { Expression } from "../../plan/expressions.js";
import { isCall, literal } from "../../plan/expressions.js";
import { call, typedCall } from "../../plan/functions/index.js";
import { typeName } from "../../plan/type-text.js";
import {
  BIGINT,
  BOOLEAN,
  childTypes,
  type DataType,
  INT,
  isBinary,
  isInteger,
  isNested,
  isNumber,
  isText,
  type RowType,
  STRING,
} from "../../plan/types.js";
import { key } from "../source-text.js";
import { atom, type Code, invocation, RANK, within } from "./code.js";
import { textConstant, wholeConstant } from "./constants.js";
import type { RowScope, Speller } from "./row-scope.js";
import type { Term } from "./terms.js";
import { closed, guarded, mayBeNull, passingNull, present, typeCode, widenedText } from "./terms.js";

const camelCase = (name: string): string =>
  name.toLowerCase().replace(/[_ ](.)/g, (_, letter: string) => letter.toUpperCase());
const termsOf = (values: readonly Expression[], scope: RowScope): Term[] =>
  values.map((value) => (isInteger(value.type) ? scope.term(value) : scope.exact(value)));

/** An import with SQL's own meaning. `mayMiss` if it gives nulls of its own. */
function imported(callee: string, mayMiss = false, counts?: readonly number[]): Speller {
  return ({ operands, type }, scope) => {
    if (counts && !counts.includes(operands.length)) return undefined;
    const terms = /^(hex|bin|hashCode|printf)$/.test(callee)
      ? operands.map((value) => scope.exact(value))
      : termsOf(operands, scope);
    return mayMiss
      ? mayBeNull(invocation(callee, ...terms.map(closed)), widenedText(type))
      : passingNull(terms, widenedText(type), (...codes) => invocation(callee, ...codes));
  };
}

function each(names: string, speller: (callee: string) => Speller): Record<string, Speller> {
  return Object.fromEntries(names.split(", ").map((name) => [name, speller(camelCase(name))]));
}

/** `build` gets the first operand ready for a dot, and the others as they are. */
function method(
  type: DataType | undefined,
  build: (receiver: string, ...args: string[]) => string,
  rank: number = RANK.atom,
): Speller {
  return (own, scope) =>
    guarded(termsOf(own.operands, scope), type ?? widenedText(own.type), (receiver, ...args) => ({
      text: build(within(receiver, RANK.atom), ...args.map(({ text }) => text)),
      rank,
    }));
}

/** For a function that gives null for its first operand alone. */
function guardingFirst(
  type: DataType | undefined,
  build: (first: string, ...others: string[]) => string,
): Speller {
  return (own, scope) => {
    const [first, ...others] = own.operands.map((value) => scope.exact(value));
    return guarded([first!], type ?? widenedText(own.type), (code) =>
      atom(build(within(code, RANK.atom), ...others.map((term) => closed(term).text))),
    );
  };
}

function onlyIf(fits: (operands: readonly Expression[]) => unknown, speller: Speller): Speller {
  return (own, scope) => (fits(own.operands) ? speller(own, scope) : undefined);
}

const isAtLeast = (value: Expression | undefined, least: number): boolean =>
  (wholeConstant(value) ?? least - 1) >= least;
const areTexts = (operands: readonly Expression[]): boolean => operands.every(({ type }) => isText(type));
const swapped =
  (speller: Speller): Speller =>
  (own, scope) =>
    speller({ ...own, operands: own.operands.toReversed() }, scope);

const joined: Speller = (own, scope) => {
  const partsOf = (value: Expression): Expression[] =>
    isCall(value, "||") || isCall(value, "CONCAT") ? value.operands.flatMap(partsOf) : [value];
  const parts = partsOf(own).map((part) =>
    isCall(part, "CAST") && typeName(part.type) === "STRING" && isInteger(part.operands[0]!.type)
      ? part.operands[0]!
      : part,
  );
  if (parts.some(({ type }) => isBinary(type))) return undefined;
  const piece = (code: Code, index: number): string =>
    textConstant(parts[index]) === undefined
      ? `\${${code.text}}`
      : code.text
          .slice(1, -1)
          .replace(/\\"|\\.|[`$]/g, (mark) => (mark === '\\"' ? '"' : mark.length > 1 ? mark : `\\${mark}`));
  return guarded(
    parts.map((part) => scope.exact(part)),
    STRING,
    (...codes) => atom(`\`${codes.map(piece).join("")}\``),
  );
};

const substring = onlyIf(
  ([text, start, length]) => isText(text!.type) && isAtLeast(start, 1) && (!length || isAtLeast(length, 0)),
  method(
    STRING,
    (text, start, length) =>
      `${text}.slice(${Number(start) - 1}${length ? `, ${Number(start) - 1 + Number(length)}` : ""})`,
  ),
);

/** Flink counts an emoji twice here, so only the digits of a number are padded in the same way. */
function padded(side: string): Speller {
  return onlyIf(
    ([text, width, filler]) =>
      isCall(text!, "CAST") &&
      isNumber(text.operands[0]!.type) &&
      isAtLeast(width, 0) &&
      textConstant(filler)?.length === 1,
    method(STRING, (text, width, filler) => `${text}.${side}(${width}, ${filler}).slice(0, ${width})`),
  );
}

function trimmed(callee: string): Speller {
  return (own, scope) =>
    imported(callee)(
      { ...own, operands: [own.operands[0]!, own.operands[1] ?? literal(" ", STRING)] },
      scope,
    );
}

const TRIMMERS: Readonly<Record<string, string>> = { BOTH: "btrim", LEADING: "ltrim", TRAILING: "rtrim" };

const item: Speller = ({ operands: [whole, key], type }, scope) => {
  const [owner, sought] = termsOf([whole!, key!], scope) as [Term, Term];
  const isArray = whole!.type.kind === "ARRAY";
  if (!isArray && whole!.type.kind !== "MAP") return undefined;
  const place = wholeConstant(key);
  const found = guarded([owner, sought], widenedText(type), (code, name) =>
    atom(
      `${within(code, RANK.atom)}${isArray ? `[${place === undefined ? `${within(name, RANK.sum)} - 1` : place - 1}]` : `.get(${name.text})`}`,
    ),
  );
  const own = mayBeNull(found.code, found.type);
  return {
    ...own,
    guards: [...found.guards, ...own.guards],
    unguarded: found.guards.length > 0 ? undefined : own.unguarded,
  };
};

function built(build: (parts: string[], type: DataType) => string): Speller {
  return ({ operands, type }, scope) =>
    present(
      atom(
        build(
          operands.map((value) => closed(scope.exact(value)).text),
          type,
        ),
      ),
      widenedText(type),
    );
}

/** The path is a constant, and every clause is at its default. */
function jsonCall(callee: string, defaults: RegExp, mayMiss: boolean): Speller {
  return (own, scope) => {
    const [json, path, ...clauses] = own.operands;
    if (
      textConstant(path) === undefined ||
      isNested(own.type) ||
      !clauses.every((clause) => defaults.test(textConstant(clause) ?? ""))
    )
      return undefined;
    const returning = callee === "jsonValue" && !isText(own.type) ? [typeCode(own.type)] : [];
    const term = passingNull([scope.term(json!)], widenedText(own.type), (code) =>
      invocation(callee, code, JSON.stringify(textConstant(path)), ...returning),
    );
    return mayMiss ? mayBeNull(closed(term), term.type) : term;
  };
}

function lenient(callee: string, ...more: string[]): Speller {
  return ({ operands, type }, scope) =>
    present(invocation(callee, ...termsOf(operands, scope).map(closed), ...more), widenedText(type));
}

const isSearchable = ([array]: readonly Expression[]): boolean =>
  childTypes(array!.type).every((own) => isNumber(own) || isText(own));

export const functionSpellers: Readonly<Record<string, Speller>> = {
  ...each(
    "LIKE, SIMILAR TO, REVERSE, OVERLAY, INSTR, REGEXP, ASCII, CHR, HEX, BIN, TO_BASE64, FROM_BASE64, MD5, SHA1, UUID, URL_ENCODE, JSON_STRING, JSON_QUOTE, JSON_UNQUOTE, HASH_CODE, STR_TO_MAP",
    imported,
  ),
  ...each("ARRAY_DISTINCT, MAP_KEYS, MAP_VALUES, MAP_ENTRIES, MAP_FROM_ARRAYS", imported),
  ...each("ARRAY_UNION, ARRAY_INTERSECT, ARRAY_EXCEPT, MAP_UNION", (callee) => imported(callee, false, [2])),
  ...each(
    "SPLIT_INDEX, REGEXP_EXTRACT, REGEXP_EXTRACT_ALL, REGEXP_REPLACE, REGEXP_COUNT, REGEXP_INSTR, UNHEX, URL_DECODE, TO_TIMESTAMP, TO_DATE, CONVERT_TZ, ARRAY_MIN, ARRAY_MAX",
    (callee) => imported(callee, true),
  ),
  ...each("ENCODE, DECODE", (callee) =>
    onlyIf(
      ([, charset]) => /^(UTF-(8|16|16BE|16LE)|US-ASCII|ISO-8859-1)$/.test(textConstant(charset) ?? ""),
      imported(callee),
    ),
  ),
  ...each("LTRIM, RTRIM, BTRIM", trimmed),
  ...each("IS_ALPHA, IS_DIGIT, IS_DECIMAL", (callee) => onlyIf(areTexts, lenient(callee))),
  ...Object.fromEntries(
    ["224", "256", "384", "512"].map((bits): [string, Speller] => [
      `SHA${bits}`,
      (own, scope) => imported("sha2")({ ...own, operands: [...own.operands, literal(bits, INT)] }, scope),
    ]),
  ),
  ...Object.fromEntries(
    ["VALUE", "OBJECT", "ARRAY", "SCALAR"].map((kind) => [
      `IS JSON ${kind}`,
      lenient("isJson", ...(kind === "VALUE" ? [] : [`"${kind.toLowerCase()}"`])),
    ]),
  ),
  ...Object.fromEntries(
    ["VALUE", "OBJECT", "ARRAY", "SCALAR"].map((kind): [string, Speller] => [
      `IS NOT JSON ${kind}`,
      (own, scope) => present(scope.test({ ...own, name: `IS JSON ${kind}` }, false).code, BOOLEAN),
    ]),
  ),
  PARSE_URL: onlyIf(
    ([, part]) => /^(PROTOCOL|AUTHORITY|USERINFO|HOST|FILE|PATH|QUERY|REF)$/.test(textConstant(part) ?? ""),
    imported("parseUrl", true),
  ),
  SPLIT: onlyIf(
    ([, separator]) => textConstant(separator),
    method(undefined, (text, separator) => `${text} === "" ? [] : ${text}.split(${separator})`, RANK.choice),
  ),
  SHA2: onlyIf(([, bits]) => wholeConstant(bits), imported("sha2")),
  INITCAP: imported("initCap"),
  // Null for either list of characters is as an empty one.
  TRANSLATE3: ({ operands: [text, ...lists], ...own }, scope) =>
    imported("translate")(
      { ...own, operands: [text!, ...lists.map((list) => call("COALESCE", list, literal("", STRING)))] },
      scope,
    ),
  ELT: ({ operands: [place, ...items], type }, scope) =>
    scope.term(
      typedCall(
        "CASE",
        type,
        ...items.flatMap((item, index) => [call("=", place!, literal(String(index + 1), INT)), item]),
        NULL,
      ),
    ),
  PRINTF: (own, scope) =>
    mayBeNull(closed(guardingFirst(STRING, (...args) => `printf(${args.join(", ")})`)(own, scope)!), STRING),
  CONCAT_WS: onlyIf(
    areTexts,
    guardingFirst(STRING, (...args) => `concatWs(${args.join(", ")})`),
  ),
  REGEXP_SUBSTR: imported("regexpExtract", true),
  RAND: onlyIf(([seed]) => !seed || wholeConstant(seed) !== undefined, imported("random")),
  RAND_INTEGER: imported("randomInt", false, [1]),
  TRIM: ({ operands: [side, characters, text], ...own }, scope) =>
    imported(TRIMMERS[textConstant(side)!]!)({ ...own, operands: [text!, characters!] }, scope),
  "||": joined,
  CONCAT: joined,
  UPPER: method(STRING, (text) => `${text}.toUpperCase()`),
  LOWER: method(STRING, (text) => `${text}.toLowerCase()`),
  CHAR_LENGTH: onlyIf(
    areTexts,
    method(INT, (text) => `${text}.length`),
  ),
  SUBSTRING: substring,
  SUBSTR: substring,
  LEFT: onlyIf(
    ([, length]) => isAtLeast(length, 0),
    method(STRING, (text, length) => `${text}.slice(0, ${length})`),
  ),
  RIGHT: onlyIf(
    ([, length]) => isAtLeast(length, 1),
    method(STRING, (text, length) => `${text}.slice(-${length})`),
  ),
  POSITION: onlyIf(
    (operands) => operands.length === 2 && areTexts(operands),
    swapped(method(BIGINT, (text, part) => `${text}.indexOf(${part}) + 1`, RANK.sum)),
  ),
  LOCATE: onlyIf(
    (operands) => operands.length === 2,
    swapped(method(BIGINT, (text, part) => `${text}.indexOf(${part}) + 1`, RANK.sum)),
  ),
  STARTSWITH: onlyIf(
    areTexts,
    method(BOOLEAN, (text, part) => `${text}.startsWith(${part})`),
  ),
  ENDSWITH: onlyIf(
    areTexts,
    method(BOOLEAN, (text, part) => `${text}.endsWith(${part})`),
  ),
  REPLACE: onlyIf(
    ([, , replacement]) => textConstant(replacement)?.includes("$") === false,
    method(STRING, (text, part, other) => `${text}.replaceAll(${part}, ${other})`),
  ),
  REPEAT: onlyIf(
    ([, count]) => count!.kind !== "LITERAL" || isAtLeast(count, 0),
    method(STRING, (text, count) => `${text}.repeat(${count})`),
  ),
  LPAD: padded("padStart"),
  RPAD: padded("padEnd"),
  JSON_VALUE: jsonCall("jsonValue", /^NULL$/, true),
  JSON_QUERY: jsonCall("jsonQuery", /^(NULL|WITHOUT_ARRAY)$/, true),
  JSON_EXISTS: jsonCall("jsonExists", /^FALSE$/, false),

  ITEM: item,
  ARRAY: built((parts) => `[${parts.join(", ")}]`),
  ROW: built(
    (parts, type) =>
      `{ ${(type as RowType).fields.map(({ name }, index) => `${key(name)}: ${parts[index]}`).join(", ")} }`,
  ),
  MAP: built(
    (parts) =>
      `new Map([${parts.flatMap((part, index) => (index % 2 === 0 ? `[${part}, ${parts[index + 1]}]` : [])).join(", ")}])`,
  ),
  CARDINALITY: (own, scope) =>
    method(INT, (whole) => `${whole}.${own.operands[0]!.type.kind === "ARRAY" ? "length" : "size"}`)(
      own,
      scope,
    ),
  ARRAY_SORT: imported("arraySort", false, [1, 2]),
  ARRAY_REVERSE: method(undefined, (array) => `${array}.toReversed()`),
  ARRAY_CONCAT: method(undefined, (array, ...others) => `${array}.concat(${others.join(", ")})`),
  ARRAY_POSITION: onlyIf(
    isSearchable,
    method(BIGINT, (array, value) => `${array}.indexOf(${value}) + 1`, RANK.sum),
  ),
  ARRAY_CONTAINS: onlyIf(
    isSearchable,
    guardingFirst(BOOLEAN, (array, value) => `${array}.includes(${value})`),
  ),
  ARRAY_REMOVE: guardingFirst(undefined, (array, value) => `arrayRemove(${array}, ${value})`),
  ARRAY_APPEND: guardingFirst(undefined, (array, value) => `[...${array}, ${value}]`),
  ARRAY_PREPEND: guardingFirst(undefined, (array, value) => `[${value}, ...${array}]`),
  ARRAY_SLICE: onlyIf(
    ([, start, end]) => wholeConstant(start) && (!end || wholeConstant(end)),
    // SQL counts from 1, and includes the end.
    method(undefined, (array, start, end = "-1") => {
      const [from, to] = [Number(start), Number(end)];
      return `${array}.slice(${from > 0 ? from - 1 : from}${to === -1 ? "" : `, ${to > 0 ? to : to + 1}`})`;
    }),
  ),
  // JavaScript joins a null as empty text.
  ARRAY_JOIN: onlyIf(
    ([array, , gap]) => (gap ? textConstant(gap) === "" : !childTypes(array!.type)[0]!.nullable),
    method(STRING, (array, separator) => `${array}.join(${separator})`),
  ),
};
