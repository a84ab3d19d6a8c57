import { isText } from "../../../plan/types.js";
import { compileJavaRegex } from "../../values/java-regex.js";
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

export const textGenerators = {
  "||": inline((left, right) => `${left} + ${right}`),
  CHAR_LENGTH: strictCall(codePointLength),
  LOWER: inline((text) => `${text}.toLowerCase()`),
  UPPER: inline((text) => `${text}.toUpperCase()`),
  REPLACE: strictCall(replaceText),
  REGEXP_EXTRACT: regexpExtract,
  REGEXP_REPLACE: regexpReplace,
  SPLIT_INDEX: split,
} as const;
