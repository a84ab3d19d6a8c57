// Turns what the interpreter knows of a value into one SQL expression.

import { isMap, isProxy } from "node:util/types";
import { sameExpression } from "../../../plan/expression-text.js";
import { type Expression, isCall } from "../../../plan/expressions.js";
import { call, typedCall } from "../../../plan/functions/index.js";
import { isNumber, isText, withNullability } from "../../../plan/types.js";
import { arrayOf, coerce, mapOf, plain, unify } from "../../expressions/coercion.js";
import {
  and,
  constantTruth,
  FALSE,
  isNull,
  isTrue,
  limited,
  not,
  noteConjunction,
  or,
  TRUE,
} from "../../expressions/conditions.js";
import { epochMillis } from "../../expressions/literals.js";
import { constantOf } from "./constants.js";
import { cannotLower } from "./refusals.js";
import {
  type Abstract,
  type Choice,
  computed,
  describe,
  type ExpressionValue,
  isNullish,
  isPrimitive,
  known,
  list,
  UNDEFINED,
} from "./values.js";

const lowered = new WeakMap<Choice, ExpressionValue>();

export function toSql(value: Abstract): ExpressionValue {
  if (value.kind === "expression") return value;
  if (value.kind === "choice") {
    const sql = lowered.get(value) ?? choiceToSql(value);
    lowered.set(value, sql);
    return sql;
  }
  const expression = value.kind === "known" ? constantOf(value.value) : undefined;
  if (value.kind === "known" && expression) {
    return {
      kind: "expression",
      expression,
      absent: value.value === undefined ? "undefined" : "null",
      isPresent: !isNullish(value),
    };
  }
  if (value.kind === "millis") return computed(epochMillis(plain(value.date.expression)));
  return computed(
    limited(
      nestedValue(value) ?? cannotLower(`use ${describe(value)} as a value here`, "It has no SQL type."),
    ),
  );
}

/** A part that is known to be there is typed so, which lets the whole fit a NOT NULL field. */
function partOf(value: Abstract): Expression {
  const { expression, isPresent } = toSql(value);
  const part = plain(expression);
  return isPresent && part.type.nullable && part.type.kind !== "DECIMAL"
    ? typedCall("CAST", withNullability(part.type, false), part)
    : part;
}

export function mapValue(entries: readonly (readonly Abstract[])[]): Expression {
  return mapOf(
    entries.map(([key]) => partOf(key!)),
    entries.map(([, value = UNDEFINED]) => partOf(value)),
  );
}

const MAX_NESTING = 32;

/** A captured array, map or plain object, as if it had been written in the function. */
function opened(value: unknown, depth = 0): Abstract {
  if (depth > MAX_NESTING) cannotLower(`use a value that nests more than ${MAX_NESTING} deep`);
  const part = (member: unknown): Abstract => opened(member, depth + 1);
  if (isPrimitive(value) || isProxy(value)) return known(value);
  if (Array.isArray(value)) return list(value.map(part));
  if (isMap(value)) return computed(mapValue(Array.from(value, (entry) => entry.map(part))));
  const properties = Object.entries(Object.getOwnPropertyDescriptors(value));
  const isData = Object.getPrototypeOf(value) === Object.prototype && properties.every(([, { get }]) => !get);
  return isData
    ? { kind: "record", fields: new Map(properties.map(([name, own]) => [name, part(own.value)])) }
    : known(value);
}

function nestedValue(given: Abstract): Expression | undefined {
  const value = given.kind === "known" ? opened(given.value) : given;
  if (value.kind === "expression") return value.expression;
  if (value.kind === "list") return arrayOf(value.items.map(partOf));
  if (value.kind !== "record" || value.fields.size === 0) return undefined;
  const operands = [...value.fields.values()].map(partOf);
  const fields = [...value.fields.keys()].map((name, index) => ({ name, type: operands[index]!.type }));
  return typedCall("ROW", { kind: "ROW", fields, nullable: false }, ...operands);
}

function choiceToSql({ cases, otherwise }: Choice): ExpressionValue {
  const branches = [...cases.map(({ value }) => value), otherwise].map(toSql);
  const absents = new Set(branches.filter(({ isPresent }) => !isPresent).map(({ absent }) => absent));
  const [type, values] = unify(
    branches.map(({ expression }) => expression),
    "this branching value",
  );
  const conditions = cases.map(({ when }) => when);
  const parts = [...conditions.flatMap((condition, index) => [condition, values[index]!]), values.at(-1)!];
  const expression =
    (cases.length === 1 && shortForm(conditions[0]!, values[0]!, values[1]!)) ||
    typedCall("CASE", type, ...parts);
  const [absent = "null"] = absents;
  return {
    kind: "expression",
    expression: limited(expression),
    absent: absents.size > 1 ? "either" : absent,
    isPresent: absents.size === 0,
  };
}

/** What `??`, `&&` and `||` come to. */
function shortForm(when: Expression, then: Expression, otherwise: Expression): Expression | undefined {
  if (isCall(when, "IS NULL")) {
    const [tested] = when.operands as [Expression];
    const isNullLiteral = then.kind === "LITERAL" && then.value === null;
    // `row?.field` keeps its test, because Flink reads a NOT NULL field of a null row as "" or -1.
    if (isNullLiteral && sameExpression(tested, otherwise)) return otherwise;
    if (!isNullLiteral && sameExpression(coerce(tested, otherwise.type), otherwise)) {
      const rest = isCall(then, "COALESCE") ? then.operands : [then];
      const first = isCall(otherwise, "COALESCE") ? otherwise.operands : [otherwise];
      return typedCall("COALESCE", withNullability(otherwise.type, then.type.nullable), ...first, ...rest);
    }
  }
  const areTwoValued = [then, otherwise].every(({ type }) => type.kind === "BOOLEAN" && !type.nullable);
  return areTwoValued ? booleanForm(when, then, otherwise) : undefined;
}

function booleanForm(when: Expression, then: Expression, otherwise: Expression): Expression | undefined {
  const ifTrue = sameExpression(then, when) || constantTruth(then);
  const ifFalse = sameExpression(otherwise, when) ? false : constantTruth(otherwise);
  if (ifFalse === false) return and(when, then);
  if (ifTrue === true) return or(when, otherwise);
  if (ifFalse === true) return or(not(when), then);
  return ifTrue === false ? and(not(when), otherwise) : undefined;
}

/** Applies a test to each branch of a choice, whatever their types. */
function testBranches(value: Choice, test: (branch: Abstract) => Expression): Expression {
  const results = value.cases.map(({ value: branch }) => test(branch));
  const last = test(value.otherwise);
  const conditions = value.cases.map(({ when }) => when);
  if (
    conditions.length > 1 &&
    results.every((result) => result === results[0] && result.kind === "LITERAL")
  ) {
    const form = booleanForm(or(...conditions), results[0]!, last);
    if (form) return form;
  }
  const parts = conditions.flatMap((condition, index) => [condition, results[index]!]);
  const short = conditions.length === 1 ? booleanForm(conditions[0]!, results[0]!, last) : undefined;
  return short ?? limited(typedCall("CASE", TRUE.type, ...parts, last));
}

const truths = new WeakMap<Choice, Expression>();

/** `0`, `NaN`, `""`, false and null are false. */
export function truthOf(value: Abstract): Expression {
  switch (value.kind) {
    case "known":
      return value.value ? TRUE : FALSE;
    case "choice": {
      if (truths.has(value)) return truths.get(value)!;
      const truth = testBranches(value, truthOf);
      truths.set(value, truth);
      if (value.conjuncts) noteConjunction(truth, value.conjuncts.map(truthOf));
      return truth;
    }
    case "millis":
      return truthOf(toSql(value));
    case "expression":
      return sqlTruth(value.expression);
    default:
      return TRUE;
  }
}

function sqlTruth(value: Expression): Expression {
  const { type } = value;
  if (type.kind === "BOOLEAN") return isTrue(value);
  if (isText(type)) return isTrue(call("<>", value, constantOf("")!));
  if (!isNumber(type)) return not(isNull(value));
  const zero = constantOf(0)!;
  if (type.kind !== "FLOAT" && type.kind !== "DOUBLE") return isTrue(call("<>", value, zero));
  return or(isTrue(call("<", value, zero)), isTrue(call(">", value, zero)));
}

const nullTests = new WeakMap<Choice, Expression>();

/** Whether it is null or undefined. */
export function nullishOf(value: Abstract): Expression {
  if (value.kind === "expression") return isNull(value.expression);
  if (value.kind !== "choice") return isNullish(value) ? TRUE : FALSE;
  const test = nullTests.get(value) ?? testBranches(value, nullishOf);
  nullTests.set(value, test);
  return test;
}
