// Where Flink's planner gives a call a narrower type, or other nulls, than the function's declaration, which serves the SDK too.

import type { Call, Expression } from "../../../plan/expressions.js";
import type { FunctionDeclaration } from "../../../plan/functions/declaration.js";
import { type ScalarFunctionName, scalarFunctions } from "../../../plan/functions/scalar.js";
import { type DataType, isInteger, MAX_LENGTH, withNullability } from "../../../plan/types.js";
import { mayOverflow } from "../../expressions/coercion.js";

const lengthOf = ({ type }: Expression): number => ("length" in type ? type.length : 0);
const text = (kind: "CHAR" | "VARCHAR", length: number): DataType => ({
  kind,
  length: Math.min(length, MAX_LENGTH),
  nullable: false,
});
const varying = (value: Expression | undefined): DataType => text("VARCHAR", lengthOf(value!));

function joinedText(operands: readonly Expression[]): DataType {
  const length = operands.reduce((total, operand) => total + lengthOf(operand), 0);
  return text(
    operands.every(({ type }) => type.kind === "CHAR") && length < MAX_LENGTH ? "CHAR" : "VARCHAR",
    length,
  );
}

type Rule = (operands: readonly Expression[], own: DataType) => DataType;

function forEach(names: string, rule: Rule): Record<string, Rule> {
  return Object.fromEntries(names.split(" ").map((name) => [name, rule]));
}

/** Flink's planner takes FLOAT and DOUBLE for equally exact, so the first of the two decides. */
const firstFloat: Rule = ([left, right], own) =>
  left!.type.kind === "FLOAT" && right?.type.kind === "DOUBLE" ? left!.type : own;

const remainder: Rule = ([left, right], own) =>
  left!.type.kind === "DECIMAL" && left!.type.scale === 0 && isInteger(right!.type) ? right!.type : own;

const NARROWER: Readonly<Record<string, Rule>> = {
  ...forEach("+ - * /", firstFloat),
  ...forEach("MOD %", remainder),
  "||": joinedText,
  OVERLAY: (operands) => text("VARCHAR", lengthOf(operands[0]!) + lengthOf(operands[1]!)),
  ...forEach("UPPER LOWER INITCAP", ([value]) => value!.type),
  ...forEach("SUBSTRING SUBSTR LEFT RIGHT", ([value]) => varying(value)),
  TRIM: ([, , value]) => varying(value),
  ...Object.fromEntries(
    Object.entries({ MD5: 32, SHA1: 40, SHA224: 56, SHA256: 64, SHA384: 96, SHA512: 128 }).map(
      ([name, length]) => [name, () => text("CHAR", length)],
    ),
  ),
  SHA2: () => text("VARCHAR", 128),
};

const NEVER_NULL = /^(IS_(ALPHA|DIGIT|DECIMAL)|JSON_(OBJECT|ARRAY))$/;

export function withFlinksType(own: Call): Call {
  const { name, operands } = own;
  const type = Object.hasOwn(NARROWER, name) ? NARROWER[name]!(operands, own.type) : own.type;
  const nullable =
    !NEVER_NULL.test(name) && (own.type.nullable || (mayOverflow(type) && /^[-+*/]$/.test(name)));
  return { ...own, type: withNullability(type, nullable) };
}

/**
 * Whether Flink takes a value for NOT NULL. Its own type may still allow null, as that of a metric or of a decimal that can overflow does.
 * `isColumnPresent` says the same of the columns.
 */
export function isPresent(value: Expression, isColumnPresent: (index: number) => boolean): boolean {
  const present = (part: Expression): boolean => isPresent(part, isColumnPresent);
  if (value.kind === "INPUT_REF") return isColumnPresent(value.index);
  if (value.kind !== "CALL" || value.user || !Object.hasOwn(scalarFunctions, value.name))
    return !value.type.nullable;
  const { name, operands } = value;
  if (name === "COALESCE" || name === "IFNULL") return operands.some(present);
  if (name === "CASE" || name === "IF")
    return operands.every((part, index) => (index % 2 === 0 && index < operands.length - 1) || present(part));
  if (/^(SEARCH|SUBSTRING|SUBSTR|LPAD|RPAD)$/.test(name)) return operands.every(present);
  const { nulls }: FunctionDeclaration = scalarFunctions[name as ScalarFunctionName];
  return nulls === undefined && !NEVER_NULL.test(name) ? operands.every(present) : !value.type.nullable;
}
