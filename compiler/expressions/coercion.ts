// Brings expressions to a common type without changing what they mean.

import { refuse } from "../../plan/diagnostics.js";
import { type Call, type Expression, isCall, literal } from "../../plan/expressions.js";
import { castTo, typedCall } from "../../plan/functions/index.js";
import { commonType } from "../../plan/type-rules.js";
import { CLOCK_TEXT, typeName } from "../../plan/type-text.js";
import {
  childTypes,
  type DataType,
  DOUBLE,
  isExactNumber,
  isFloat,
  isInteger,
  isNested,
  isProcessingTime,
  isText,
  isTimeAttribute,
  isTimestamp,
  MAX_PRECISION,
  withNullability,
  withoutAttribute,
} from "../../plan/types.js";
import { doubleLiteral } from "./literals.js";

/** A time attribute as an ordinary timestamp. */
export function plain(expression: Expression): Expression {
  const type = withoutAttribute(expression.type);
  if (isProcessingTime(expression.type)) return typedCall("PROCTIME_MATERIALIZE", type, expression);
  return isTimeAttribute(expression.type) ? castTo(type, expression) : expression;
}

export function isConstructor(expression: Expression): expression is Call & { readonly constructs: true } {
  return isNested(expression.type) && isCall(expression, expression.type.kind);
}

/** The type of the elements of an empty array, which gives way to any other. */
const NOTHING: DataType = { kind: "NULL", nullable: false };

function alike(values: readonly Expression[], what: string): [DataType, Expression[]] {
  return values.length > 0 ? unify(values, what) : [NOTHING, []];
}

export function arrayOf(values: readonly Expression[]): Call {
  const [element, operands] = alike(values, "this array");
  return typedCall("ARRAY", { kind: "ARRAY", element, nullable: false }, ...operands);
}

export function mapOf(keys: readonly Expression[], values: readonly Expression[]): Call {
  const [[key, keyOperands], [value, valueOperands]] = [alike(keys, "this map"), alike(values, "this map")];
  const operands = keyOperands.flatMap((operand, index) => [operand, valueOperands[index]!]);
  return typedCall("MAP", { kind: "MAP", key, value, nullable: false }, ...operands);
}

/** A decimal of 38 digits may have overflowed to null, even where its operands cannot be. */
export function mayOverflow(type: DataType): boolean {
  return type.kind === "DECIMAL" && type.precision === MAX_PRECISION;
}

/** `to` must hold every value of the expression. */
export function coerce(expression: Expression, to: DataType): Expression {
  const from = expression.type;
  if (typeName(from) === typeName(to)) return plain(expression);
  if (expression.kind === "LITERAL") {
    const { value } = expression;
    if (value === null || (isInteger(from) && isInteger(to)) || (isText(from) && to.kind === "VARCHAR"))
      return literal(value, to);
    if (isExactNumber(from) && to.kind === "DOUBLE") return doubleLiteral(Number(value));
    // A constant Date is an instant, which is how Flink reads a literal with a zone.
    if (from.kind === "TIMESTAMP" && isTimestamp(to)) return literal(value, to);
    if (isText(from) && to.kind === "TIME") return literal(value, to);
  }
  if (isConstructor(expression) && from.kind === to.kind) {
    const parts = childTypes(to);
    const operands = expression.operands.map((part, index) => coerce(part, parts[index % parts.length]!));
    return { ...expression, operands, type: withNullability(to, false) };
  }
  if (isCall(expression, "CASE") && (to.kind === "DOUBLE" || isNested(to))) {
    const last = expression.operands.length - 1;
    const operands = expression.operands.map((part, index) =>
      index % 2 === 1 || index === last ? coerce(part, to) : part,
    );
    return typedCall("CASE", withNullability(to, from.nullable), ...operands);
  }
  return castTo(withoutAttribute(to), isProcessingTime(from) ? plain(expression) : expression);
}

function pairedType(a: Expression, b: DataType): DataType | undefined {
  if (a.kind === "LITERAL" && a.type.kind === "TIMESTAMP" && b.kind === "TIMESTAMP_LTZ") {
    return { kind: b.kind, precision: Math.max(3, b.precision), nullable: b.nullable };
  }
  const isClock = a.kind === "LITERAL" && CLOCK_TEXT.test(String(a.value));
  if (isClock && b.kind === "TIME") return b;
  if (a.type.kind === "DATE" && b.kind === "TIMESTAMP") return withoutAttribute(b);
  if (a.type.kind === "TIMESTAMP" && b.kind === "DATE") return withoutAttribute(a.type);
  const common = commonType(a.type, b);
  return common && isFloat(common) && a.type.kind !== b.kind && a.type.kind !== "NULL" ? DOUBLE : common;
}

/** The type that holds them all, or undefined. Constants give way to columns, so they are looked at last. */
function unifiedType(expressions: readonly Expression[]): DataType | undefined {
  const [first, ...rest] = expressions.toSorted(
    (a, b) => Number(a.kind === "LITERAL") - Number(b.kind === "LITERAL"),
  );
  let type: DataType | undefined = withoutAttribute(first!.type);
  for (const expression of rest) type = type && pairedType(expression, type);
  const nullable = expressions.some((expression) => expression.type.nullable);
  return type && withNullability(type, nullable);
}

export function unify(expressions: readonly Expression[], what: string): [DataType, Expression[]] {
  const type = unifiedType(expressions);
  if (type) return [type, expressions.map((expression) => coerce(expression, type))];
  const names = new Set(
    expressions.map((expression) => typeName(expression.type)).filter((name) => name !== "NULL"),
  );
  return refuse("type-mismatch", `${what} mixes ${[...names].join(" and ")}.`, {
    hint: "Convert one side with cast.",
  });
}
