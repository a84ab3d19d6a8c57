// SQL's literals in TypeScript.

import { TIMESTAMP } from "../../compiler/expressions/literals.js";
import { constantOf } from "../../compiler/typescript/lowering/constants.js";
import type { Expression, Literal } from "../../plan/expressions.js";
import { typeName } from "../../plan/type-text.js";
import { BOOLEAN, isExactNumber, isFloat, isInteger, isTemporal, isText, STRING } from "../../plan/types.js";
import { atom, invocation, needsSql, RANK } from "./code.js";
import { castTerm, mayBeNull, present, type Term, typeCode, widenedText } from "./terms.js";

const EXACT_DIGITS = 15;

function number(value: number): Term {
  const code = { text: String(value), rank: value < 0 ? RANK.prefix : RANK.atom };
  return { ...present(code, constantOf(value)!.type), isConstant: true };
}

export function constantTerm({ value, type }: Pick<Literal, "value" | "type">): Term {
  if (value === null)
    return mayBeNull(
      type.kind === "NULL" ? atom("null") : invocation("cast", "null", typeCode(widenedText(type))),
      type,
    );
  if (typeof value === "boolean") return { ...present(atom(String(value)), BOOLEAN), isConstant: true };
  const text = { ...present(atom(JSON.stringify(value)), STRING), isConstant: true };
  if (isText(type)) return text;
  if (isExactNumber(type)) {
    const digits = value.replace(/^[-0.]+|\./g, "").length;
    return digits <= EXACT_DIGITS && (type.kind !== "DECIMAL" || type.scale <= EXACT_DIGITS)
      ? number(Number(value))
      : castTerm(text, type);
  }
  if (isFloat(type)) return Object.is(Number(value), -0) ? castTerm(text, type) : number(Number(value));
  if (type.kind === "TIMESTAMP" && type.precision <= 3)
    return present(invocation("new Date", JSON.stringify(`${value.replace(" ", "T")}Z`)), TIMESTAMP);
  return isTemporal(type) && type.kind !== "TIMESTAMP_LTZ"
    ? castTerm(text, type)
    : needsSql(`a constant of type ${typeName(type)}`);
}

/** The number, if it is a whole constant. */
export function wholeConstant(value: Expression | undefined): number | undefined {
  return value?.kind === "LITERAL" && isInteger(value.type) && value.value !== null
    ? Number(value.value)
    : undefined;
}

export function textConstant(value: Expression | undefined): string | undefined {
  return value?.kind === "LITERAL" &&
    typeof value.value === "string" &&
    (isText(value.type) || value.type.kind === "SYMBOL")
    ? value.value
    : undefined;
}
