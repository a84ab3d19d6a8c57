import { type Expression, isCall } from "../../../plan/expressions.js";
import { DEFAULT_CATALOG_PATH } from "../../../plan/tables.js";
import { printType } from "../../../plan/type-text.js";
import { type DataType, isInteger, isNumber, isText } from "../../../plan/types.js";
import { printf } from "../../functions/printf.js";
import {
  initialCapitals,
  leftPart,
  locate,
  occurrence,
  overlay,
  padded,
  rightPart,
  substring,
  translate,
  trim,
} from "../../functions/substrings.js";
import { parseDouble } from "../../values/floats.js";
import { codePointLength, replaceText, splitIndex, wellFormed } from "../../values/text.js";
import { codesOf, type Operand } from "../code.js";
import { joinJs, js } from "../js.js";
import { type Generator, inline, operandsIn, strictCall } from "./generator.js";

function splitIndexAtCode(text: string, characterCode: number, index: number): string | null {
  const isByte = characterCode >= 1 && characterCode <= 255;
  return isByte ? splitIndex(text, String.fromCharCode(characterCode), index) : null;
}

const split: Generator = (call, context) =>
  strictCall(isText(call.operands[1]!.type) ? splitIndex : splitIndexAtCode, true)(call, context);

function joinedParts(text: Expression): readonly Expression[] {
  return isCall(text, "||") || isCall(text, "CONCAT") ? text.operands.flatMap(joinedParts) : [text];
}

/** To look into a concatenation, V8 would first have to copy it. */
const charLength: Generator = (call, context) => {
  const parts = joinedParts(call.operands[0]!).map((part) => context.generate(part));
  return context.strict(
    call.type,
    parts,
    parts.map((part) => context.code.call(codePointLength, part.code)).join(" + "),
  );
};

/** Passes over null parts. */
const concatWithSeparator: Generator = (call, context) => {
  const [separator, ...parts] = operandsIn(call, context);
  const present = `[${codesOf(parts).join(", ")}].filter((part) => part !== null)`;
  return context.strict(call.type, [separator!], `${present}.join(${separator!.code})`);
};

function trimming(side: string): Generator {
  return strictCall((text: string, characters = " ") => trim(side, characters, text));
}

/** A null third operand maps every character to nothing. */
const translation: Generator = (call, context) => {
  const [text, from, to] = operandsIn(call, context) as [Operand, Operand, Operand];
  return context.strict(
    call.type,
    [text],
    context.code.call(translate, text.code, js`${from.code} ?? ""`, js`${to.code} ?? ""`),
  );
};

/** False for null, and for a value that is no text unless `ofOther` says otherwise of its type. */
function textTest(test: (text: string) => boolean, ofOther: (type: DataType) => boolean): Generator {
  return (call, context) => {
    const { code: value, type } = context.generate(call.operands[0]!);
    return context.strict(
      call.type,
      [],
      `${value} !== null && ${isText(type) ? context.code.call(test, value) : ofOther(type)}`,
    );
  };
}

const formatted: Generator = (call, context) => {
  const [format, ...values] = operandsIn(call, context);
  const types = context.code.constant(values.map(({ type }) => type));
  return context.strict(
    call.type,
    [format!],
    context.code.call(printf, format!.code, js`[${joinJs(codesOf(values), ", ")}]`, types),
    true,
  );
};

const pickByIndex: Generator = (call, context) => {
  const [index, ...choices] = operandsIn(call, context);
  return context.strict(
    call.type,
    [index!],
    `[${codesOf(choices).join(", ")}][Number(${index!.code}) - 1] ?? null`,
    true,
  );
};

/** Flink's short spelling of a type differs from the one in plans only in these names. */
const typeOf: Generator = ({ operands: [value, isForPlan], type }, context) => {
  const full = printType(value!.type);
  const short = full
    .replaceAll("VARCHAR(2147483647)", "STRING")
    .replaceAll("VARBINARY(2147483647)", "BYTES")
    .replace(/TIMESTAMP(\(\d\)) WITH LOCAL TIME ZONE/g, "TIMESTAMP_LTZ$1");
  const choice = isForPlan ? context.generate(isForPlan).code : "false";
  return context.strict(
    type,
    [],
    `${choice} ? ${context.code.constant(full)} : ${context.code.constant(short)}`,
  );
};

export const textGenerators = {
  CONCAT: inline((...parts) => parts.join(" + ")),
  CONCAT_WS: concatWithSeparator,
  INITCAP: strictCall(initialCapitals),
  REVERSE: inline((text) => `[...${text}].reverse().join("")`),
  REPEAT: inline((text, count) => `${text}.repeat(Math.max(0, ${count}))`),
  TRANSLATE3: translation,
  SUBSTRING: strictCall(substring, true),
  SUBSTR: strictCall(substring, true),
  LEFT: strictCall(leftPart),
  RIGHT: strictCall(rightPart),
  LPAD: strictCall(padded("padStart"), true),
  RPAD: strictCall(padded("padEnd"), true),
  OVERLAY: strictCall(overlay),
  TRIM: strictCall(trim),
  LTRIM: trimming("LEADING"),
  RTRIM: trimming("TRAILING"),
  BTRIM: trimming("BOTH"),
  POSITION: strictCall(locate),
  LOCATE: strictCall(locate),
  INSTR: strictCall(occurrence),
  STARTSWITH: inline((text, start) => `${text}.startsWith(${start})`),
  ENDSWITH: inline((text, end) => `${text}.endsWith(${end})`),
  "||": inline((left, right) => `${left} + ${right}`),
  CHAR_LENGTH: charLength,
  LOWER: inline((text) => `${text}.toLowerCase()`),
  UPPER: inline((text) => `${text}.toUpperCase()`),
  REPLACE: strictCall(replaceText),
  SPLIT_INDEX: split,
  SPLIT: strictCall((text: string, separator: string) =>
    text === "" ? [] : text.split(separator).map(wellFormed),
  ),
  CHARACTER_LENGTH: charLength,
  IS_ALPHA: textTest(
    (text) => /^\p{L}+$/u.test(text),
    () => false,
  ),
  IS_DIGIT: textTest((text) => /^\p{Nd}+$/u.test(text), isInteger),
  IS_DECIMAL: textTest(
    (text) => parseDouble(text) !== undefined,
    (type) => isNumber(type) && type.kind !== "DECIMAL",
  ),
  PRINTF: formatted,
  ELT: pickByIndex,
  TYPEOF: typeOf,
  CURRENT_DATABASE: (({ type }, context) =>
    context.literal(DEFAULT_CATALOG_PATH[1]!, type)) satisfies Generator,
} as const;
