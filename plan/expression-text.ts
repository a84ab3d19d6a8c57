import {
  type Bound,
  type Call,
  type Expression,
  type InputRef,
  type Literal,
  operandsOf,
  type Ranges,
} from "./expressions.js";
import { syntaxOf } from "./functions/index.js";
import { quoteIdentifier, typeName } from "./type-text.js";
import { isInterval, isTemporal, isText } from "./types.js";

export function printName(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : quoteIdentifier(name);
}

/** An expression as SQL-like text. `column` spells an input. */
export function printExpression(expression: Expression, column: (index: number) => string): string {
  const operands = operandsOf(expression).map((operand) => printExpression(operand, column));
  if (expression.kind === "PATTERN_INPUT_REF")
    return `${printName(expression.alpha)}.${column(expression.index)}`;
  return expression.kind === "INPUT_REF" ? column(expression.index) : printPart(expression, operands);
}

/** One part of an expression, given the text of its operands. State identities hash this, so it is frozen. */
export function printPart(expression: Exclude<Expression, InputRef>, operands: readonly string[]): string {
  switch (expression.kind) {
    case "LITERAL":
      return printLiteral(expression);
    case "RANGES":
      return printRanges(expression);
    case "FIELD_ACCESS":
      return `${operands[0]}.${printName(expression.name)}`;
    case "CORREL_VARIABLE":
      return "row";
    case "PATTERN_INPUT_REF":
      return `${printName(expression.alpha)}.$${expression.index}`;
    case "CALL":
      return printCall(expression, operands);
  }
}

function printLiteral({ value, type }: Pick<Literal, "value" | "type">): string {
  if (typeof value !== "string") return String(value).toUpperCase();
  if (isText(type)) return `'${value.replaceAll("'", "''")}'`;
  if (isInterval(type)) return `${value} ${type.kind === "INTERVAL_DAY_TIME" ? "ms" : "months"}`;
  return isTemporal(type) ? `${type.kind} '${value}'` : value;
}

function printRanges({ ranges, nullAs, type }: Ranges): string {
  const end = (bound: Bound | undefined): string => (bound ? printLiteral({ value: bound.value, type }) : "");
  const parts = ranges.map(({ lower, upper }) => {
    if (lower && upper && lower.value === upper.value) return end(lower);
    const [open, close] = [
      lower?.boundType === "CLOSED" ? "[" : "(",
      upper?.boundType === "CLOSED" ? "]" : ")",
    ];
    return `${open}${end(lower)}..${end(upper)}${close}`;
  });
  return `{${parts.join(", ")}${nullAs === "UNKNOWN" ? "" : `; NULL is ${nullAs}`}}`;
}

function printCall(call: Call, operands: readonly string[]): string {
  if (call.name === "CAST" || call.name === "TRY_CAST") {
    return `${call.name}(${operands[0]} AS ${typeName(call.type)})`;
  }
  const syntax = syntaxOf(call);
  if (syntax === "POSTFIX") return `(${operands[0]} ${call.name})`;
  const isInfix = syntax === "BINARY" || (operands.length === 2 && /^[+-]$/.test(call.name));
  return isInfix ? `(${operands.join(` ${call.name} `)})` : `${call.name}(${operands.join(", ")})`;
}

/** Equal for two expressions over the same input exactly when they compute the same thing the same way. */
export function expressionKey(expression: Expression): string {
  let key = keys.get(expression);
  if (key === undefined) {
    const operands = operandsOf(expression).map(expressionKey);
    const body = expression.kind === "INPUT_REF" ? `$${expression.index}` : printPart(expression, operands);
    key = `${body}:${typeName(expression.type)}${expression.kind === "CALL" && expression.isSql ? " in SQL" : ""}`;
    keys.set(expression, key);
  }
  return key;
}

export function sameExpression(a: Expression, b: Expression): boolean {
  return a === b || expressionKey(a) === expressionKey(b);
}

const keys = new WeakMap<Expression, string>();
