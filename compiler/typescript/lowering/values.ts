// What the interpreter knows of a JavaScript value before there are any rows.
import type { Expression } from "../../../plan/expressions.js";
import { typeName } from "../../../plan/type-text.js";
import type { FunctionNode } from "../load/tag-registry.js";
import type { Scope } from "./scope.js";

/** A constant, or something that the function captured. */
export interface Known {
  readonly kind: "known";
  readonly value: unknown;
}

export interface ExpressionValue {
  readonly kind: "expression";
  readonly expression: Expression;
  /** What SQL's null is in JavaScript. */
  readonly absent: "null" | "undefined" | "either";
  /**
   * Known not to be null, whatever its type says. This only ever permits an operation and never simplifies one,
   * so that adding a filter cannot change a later expression, and with it the identity of some state.
   */
  readonly isPresent: boolean;
}

export interface RecordValue {
  readonly kind: "record";
  readonly fields: ReadonlyMap<string, Abstract>;
  /** Set for a table's row, where an unknown name is a mistake and not `undefined`. */
  readonly isRow?: boolean;
}

export interface List {
  readonly kind: "list";
  readonly items: readonly Abstract[];
}

export interface Closure {
  readonly kind: "closure";
  readonly node: FunctionNode;
  readonly scope: Scope;
}

/** A built-in method, taken from its receiver and not yet called. */
export interface Method {
  readonly kind: "method";
  readonly receiver: Abstract;
  readonly name: string;
}

/** The result of `getTime()`, which is compared as its date, and otherwise is a number. */
export interface EpochMillis {
  readonly kind: "millis";
  readonly date: ExpressionValue;
}

export interface Case {
  /** Never null. */
  readonly when: Expression;
  readonly value: Abstract;
}

/** The value of the first case that holds. */
export interface Choice {
  readonly kind: "choice";
  readonly cases: readonly Case[];
  readonly otherwise: Abstract;
  /** For the result of `&&`: its operands. */
  readonly conjuncts?: readonly Abstract[] | undefined;
}

export type Abstract = Known | ExpressionValue | RecordValue | List | Closure | Method | EpochMillis | Choice;

export function known(value: unknown): Known {
  return { kind: "known", value };
}

export function list(items: readonly Abstract[]): List {
  return { kind: "list", items };
}

export const UNDEFINED: Known = known(undefined);

/** The result of an operation on values that are present. */
export function computed(expression: Expression): ExpressionValue {
  return { kind: "expression", expression, absent: "null", isPresent: true };
}

/** A condition as a JavaScript boolean. */
export function condition(test: Expression): Known | ExpressionValue {
  return test.kind === "LITERAL" ? known(test.value) : computed(test);
}

export function isPrimitive(value: unknown): boolean {
  return value === null || (typeof value !== "object" && typeof value !== "function");
}

export function isNullish(value: Abstract): boolean {
  return value.kind === "known" && (value.value === null || value.value === undefined);
}

export function choice(cases: readonly Case[], otherwise: Abstract): Abstract {
  const possible: Case[] = [];
  let last = otherwise;
  for (const candidate of cases) {
    if (candidate.when.kind !== "LITERAL") possible.push(candidate);
    else if (candidate.when.value === true) {
      last = candidate.value;
      break;
    }
  }
  while (possible.length > 0 && isSame(possible.at(-1)!.value, last)) possible.pop();
  if (possible.length === 0) return last;
  if (last.kind === "choice")
    return { kind: "choice", cases: [...possible, ...last.cases], otherwise: last.otherwise };
  return { kind: "choice", cases: possible, otherwise: last };
}

function isSame(a: Abstract, b: Abstract): boolean {
  return a === b || (a.kind === "known" && b.kind === "known" && Object.is(a.value, b.value));
}

/** For messages: "a list", "a BIGINT". */
export function describe(value: Abstract): string {
  switch (value.kind) {
    case "expression":
      return `a ${typeName(value.expression.type)} value`;
    case "known":
      if (isNullish(value)) return String(value.value);
      if (Array.isArray(value.value)) return "a list";
      return typeof value.value === "object" ? "an object" : `a ${typeof value.value}`;
    case "record":
      return "an object";
    case "list":
      return "a list";
    case "millis":
      return "the result of getTime()";
    case "choice":
      return describe(value.otherwise);
    default:
      return "a function";
  }
}
