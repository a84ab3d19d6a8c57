import type { Lambda } from "./lambdas.js";
import { type DataType, type Field, type RowType, withNullability } from "./types.js";
import type { UserCall } from "./user-functions.js";

/** A column of the node's input. */
export interface InputRef {
  readonly kind: "INPUT_REF";
  readonly index: number;
  readonly type: DataType;
}

/** Everything but a boolean is kept in the plan's own spelling, so that no digit is lost. */
export type LiteralValue = string | boolean | null;

export interface Literal {
  readonly kind: "LITERAL";
  readonly value: LiteralValue;
  /** For a keyword such as the HOUR of EXTRACT: the set of keywords it is from. */
  readonly symbol?: string | undefined;
  readonly type: DataType;
}

export interface Bound {
  readonly value: LiteralValue;
  readonly boundType: "OPEN" | "CLOSED";
}

/** The second operand of SEARCH, into which Flink folds IN and BETWEEN. */
export interface Ranges {
  readonly kind: "RANGES";
  readonly ranges: readonly { readonly lower: Bound | undefined; readonly upper: Bound | undefined }[];
  readonly nullAs: "TRUE" | "FALSE" | "UNKNOWN";
  readonly type: DataType;
}

export interface Call {
  readonly kind: "CALL";
  /** Flink's name for the function or operator, such as `+` or `CHAR_LENGTH`. */
  readonly name: string;
  readonly user?: UserCall | undefined;
  readonly lambda?: Lambda<Expression> | undefined;
  /** It was written in SQL, and so wraps on overflow even in a job from the SDK. Flink ignores this member. */
  readonly isSql?: boolean | undefined;
  readonly operands: readonly Expression[];
  readonly type: DataType;
}

export interface FieldAccess {
  readonly kind: "FIELD_ACCESS";
  readonly row: Expression;
  readonly name: string;
  readonly type: DataType;
}

/** The input row, as the call of a correlate sees it. */
export interface CorrelVariable {
  readonly kind: "CORREL_VARIABLE";
  readonly correl: string;
  readonly type: RowType;
}

/** A column of the rows that the variable `alpha` of a pattern has matched. */
export interface PatternInputRef {
  readonly kind: "PATTERN_INPUT_REF";
  readonly alpha: string;
  readonly index: number;
  readonly type: DataType;
}

export type Expression = InputRef | Literal | Ranges | Call | FieldAccess | CorrelVariable | PatternInputRef;

export function inputRef(fields: readonly Field[], index: number): InputRef {
  return { kind: "INPUT_REF", index, type: fields[index]!.type };
}

export function literal(value: LiteralValue, type: DataType): Literal {
  return { kind: "LITERAL", value, type: withNullability(type, value === null) };
}

export function fieldAccess(row: Expression, name: string): FieldAccess | undefined {
  const field = row.type.kind === "ROW" ? row.type.fields.find((member) => member.name === name) : undefined;
  if (!field) return undefined;
  const type = withNullability(field.type, field.type.nullable || row.type.nullable);
  return { kind: "FIELD_ACCESS", row, name, type };
}

export function isCall(
  expression: Expression,
  name: string,
): expression is Call & { readonly matched: true } {
  return expression.kind === "CALL" && expression.name === name;
}

export function operandsOf(expression: Expression): readonly Expression[] {
  if (expression.kind === "CALL") return expression.operands;
  return expression.kind === "FIELD_ACCESS" ? [expression.row] : [];
}

/** The tests that must all pass. */
export function conjunctsOf(condition: Expression | undefined): Expression[] {
  if (!condition || (condition.kind === "LITERAL" && condition.value === true)) return [];
  return isCall(condition, "AND") ? condition.operands.flatMap(conjunctsOf) : [condition];
}

export function visit(expression: Expression, visitor: (part: Expression) => void): void {
  visitor(expression);
  for (const operand of operandsOf(expression)) visit(operand, visitor);
}

/** Replaces each outermost part for which `replacement` returns an expression. */
export function rewrite(
  expression: Expression,
  replacement: (part: Expression) => Expression | undefined,
): Expression {
  const replaced = replacement(expression);
  if (replaced) return replaced;
  if (expression.kind === "FIELD_ACCESS") return { ...expression, row: rewrite(expression.row, replacement) };
  if (expression.kind !== "CALL") return expression;
  return { ...expression, operands: expression.operands.map((operand) => rewrite(operand, replacement)) };
}

export function replaceInputs(
  expression: Expression,
  replacement: (input: InputRef) => Expression,
): Expression {
  return rewrite(expression, (part) => (part.kind === "INPUT_REF" ? replacement(part) : undefined));
}

export function inputsOf(expressions: readonly Expression[]): Set<number> {
  const used = new Set<number>();
  for (const expression of expressions) {
    visit(expression, (part) => {
      if (part.kind === "INPUT_REF") used.add(part.index);
    });
  }
  return used;
}

const sizes = new WeakMap<Expression, number>();

/** The number of parts when written out. Shared parts are measured once, so this is quick on any expression. */
export function sizeOf(expression: Expression): number {
  let size = sizes.get(expression);
  if (size === undefined) {
    size = operandsOf(expression).reduce((total, operand) => total + sizeOf(operand), 1);
    sizes.set(expression, size);
  }
  return size;
}
