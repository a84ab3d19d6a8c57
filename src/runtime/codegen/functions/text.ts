import { isText } from "../../../plan/types.js";
import { compileJavaRegex } from "../../values/java-regex.js";
import {
  initialCapitals,
  leftPart,
  locate,
  overlay,
  padded,
  rightPart,
  substring,
  translate,
  trim,
} from "../../values/substrings.js";
import { codePointLength, replaceText, splitIndex } from "../../values/text.js";
import { codesOf, type Operand } from "../code.js";
import { constantText, type Generator, operandsIn, strictCall } from "./generator.js";

function inline(body: (...operands: string[]) => string): Generator {
  return (call, context) => {
    const operands = operandsIn(call, context);
    return context.strict(call.type, operands, body(...codesOf(operands)));
  };
}

const regexpExtract: Generator = (call, context) => {
  const operands = operandsIn(call, context);
  const [text, pattern, group] = operands as [Operand, Operand, Operand?];
  const regex = context.code.constant(compileJavaRegex(constantText(call, pattern)));
  return context.strict(
    call.type,
    operands,
    `${regex}.exec(${text.code})?.[${group?.code ?? 0}] ?? null`,
    true,
  );
};

const regexpReplace: Generator = (call, context) => {
  const operands = operandsIn(call, context);
  const [text, pattern, replacement] = operands as [Operand, Operand, Operand];
  const regex = context.code.constant(compileJavaRegex(constantText(call, pattern), "g"));
  // Flink takes the replacement as plain text, with no references to groups.
  return context.strict(call.type, operands, `${text.code}.replace(${regex}, () => ${replacement.code})`);
};

function splitIndexAtCode(text: string, characterCode: number, index: number): string | null {
  const isByte = characterCode >= 1 && characterCode <= 255;
  return isByte ? splitIndex(text, String.fromCharCode(characterCode), index) : null;
}

const split: Generator = (call, context) =>
  strictCall(isText(call.operands[1]!.type) ? splitIndex : splitIndexAtCode, true)(call, context);

const regexp: Generator = (call, context) => {
  const operands = operandsIn(call, context);
  const regex = context.code.constant(compileJavaRegex(constantText(call, operands[1]!)));
  return context.strict(call.type, operands, `${regex}.test(${operands[0]!.code})`);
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
    context.code.call(translate, text.code, `${from.code} ?? ""`, `${to.code} ?? ""`),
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
  INSTR: strictCall((text: string, search: string) => locate(search, text)),
  STARTSWITH: inline((text, start) => `${text}.startsWith(${start})`),
  ENDSWITH: inline((text, end) => `${text}.endsWith(${end})`),
  REGEXP: regexp,
  "||": inline((left, right) => `${left} + ${right}`),
  CHAR_LENGTH: strictCall(codePointLength),
  LOWER: inline((text) => `${text}.toLowerCase()`),
  UPPER: inline((text) => `${text}.toUpperCase()`),
  REPLACE: strictCall(replaceText),
  REGEXP_EXTRACT: regexpExtract,
  REGEXP_REPLACE: regexpReplace,
  SPLIT_INDEX: split,
} as const;
