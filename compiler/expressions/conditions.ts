// Builds conditions. JavaScript has two truth values, so none of these is ever null where it is evaluated.
import { refuse } from "../../plan/diagnostics.js";
import { expressionKey } from "../../plan/expression-text.js";
import { type Expression, isCall, literal, operandsOf, sizeOf } from "../../plan/expressions.js";
import { call } from "../../plan/functions/index.js";
import { BOOLEAN } from "../../plan/types.js";

export const TRUE: Expression = literal(true, BOOLEAN);
export const FALSE: Expression = literal(false, BOOLEAN);

export const MAX_EXPRESSION_SIZE = 5000;
const MAX_EXPRESSION_DEPTH = 200;

const depths = new WeakMap<Expression, number>();

function depthOf(expression: Expression): number {
  let depth = depths.get(expression);
  if (depth === undefined) {
    depth = 1 + Math.max(0, ...operandsOf(expression).map(depthOf));
    depths.set(expression, depth);
  }
  return depth;
}

export function isWithinLimits(expression: Expression): boolean {
  return sizeOf(expression) <= MAX_EXPRESSION_SIZE && depthOf(expression) <= MAX_EXPRESSION_DEPTH;
}

export function limited<T extends Expression>(expression: T): T {
  if (isWithinLimits(expression)) return expression;
  return tooLarge(
    `has more than ${MAX_EXPRESSION_SIZE} parts, or nests deeper than ${MAX_EXPRESSION_DEPTH}, once written out`,
  );
}

export function constantTruth(condition: Expression): boolean | undefined {
  return condition.kind === "LITERAL" ? condition.value === true : undefined;
}

function connect(name: "AND" | "OR", conditions: readonly Expression[]): Expression {
  const decisive = name === "OR";
  const parts = new Map<string, Expression>();
  for (const part of conditions.flatMap((condition) =>
    isCall(condition, name) ? condition.operands : [condition],
  )) {
    if (constantTruth(part) === decisive) return part;
    if (part.kind !== "LITERAL") parts.set(expressionKey(part), part);
  }
  const [first = decisive ? FALSE : TRUE, ...rest] = parts.values();
  return rest.length === 0 ? first : limited(call(name, first, ...rest));
}

export function and(...conditions: readonly Expression[]): Expression {
  return connect("AND", conditions);
}

export function or(...conditions: readonly Expression[]): Expression {
  return connect("OR", conditions);
}

/** Order comparisons are missing, because NaN makes both `<` and `>=` false. */
const OPPOSITES = {
  "=": "<>",
  "<>": "=",
  "IS NULL": "IS NOT NULL",
  "IS NOT NULL": "IS NULL",
  "IS TRUE": "IS NOT TRUE",
  "IS NOT TRUE": "IS TRUE",
} as const;

export function not(condition: Expression): Expression {
  if (condition.kind === "LITERAL") return constantTruth(condition) ? FALSE : TRUE;
  if (condition.kind !== "CALL") return call("NOT", condition);
  if (condition.name === "NOT") return condition.operands[0]!;
  const opposite = OPPOSITES[condition.name as keyof typeof OPPOSITES];
  return opposite ? call(opposite, ...condition.operands) : limited(call("NOT", condition));
}

export function isTrue(value: Expression): Expression {
  if (value.kind === "LITERAL") return constantTruth(value) ? TRUE : FALSE;
  return value.type.nullable ? call("IS TRUE", value) : value;
}

export function isNull(value: Expression): Expression {
  if (value.kind === "LITERAL") return value.value === null ? TRUE : FALSE;
  return value.type.nullable ? call("IS NULL", value) : FALSE;
}

const conjunctions = new WeakMap<Expression, readonly Expression[]>();

export function noteConjunction(condition: Expression, parts: readonly Expression[]): void {
  if (isCall(condition, "CASE")) conjunctions.set(condition, parts);
}

/** `a && b && c` is lowered to a CASE, which state identities hold. This gives the AND that it stands for. */
export function asConjunction(condition: Expression): Expression {
  const parts = isCall(condition, "AND") ? condition.operands : conjunctions.get(condition);
  return parts ? and(...parts.map(asConjunction)) : condition;
}

export function tooLarge(what: string): never {
  return refuse("limit", `this row function ${what}.`, {
    hint: "A variable is written out wherever it is used. Split the work over several steps, with extend.",
  });
}
