// JavaScript's comparisons, in SQL.
import { isDate } from "node:util/types";
import { refuse } from "../../../plan/diagnostics.js";
import type { Expression } from "../../../plan/expressions.js";
import { call } from "../../../plan/functions/index.js";
import { typeName } from "../../../plan/type-text.js";
import {
  type DataType,
  isExactNumber,
  isInteger,
  isNumber,
  isTemporal,
  isText,
} from "../../../plan/types.js";
import { unify } from "../../expressions/coercion.js";
import {
  and,
  FALSE,
  isNull,
  isTrue,
  limited,
  MAX_EXPRESSION_SIZE,
  or,
  TRUE,
} from "../../expressions/conditions.js";
import { areConstants, fold } from "./operators.js";
import type { Path } from "./path.js";
import { cannotLower } from "./refusals.js";
import { nullishOf, truthOf } from "./scalars.js";
import { type Abstract, describe, type ExpressionValue, isNullish, known } from "./values.js";

export type OrderOperator = "<" | "<=" | ">" | ">=";

const FOLDS: Readonly<Record<OrderOperator, (a: number, b: number) => boolean>> = {
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
};

/** What `typeof` would say, with Dates apart. */
function familyOf(type: DataType): "number" | "string" | "boolean" | "date" | "object" {
  if (isNumber(type)) return "number";
  if (isText(type) || type.kind === "TIME") return "string";
  if (type.kind === "BOOLEAN") return "boolean";
  return isTemporal(type) ? "date" : "object";
}

function compare(operator: OrderOperator | "=", left: Expression, right: Expression): Expression {
  // Flink compares exact numbers exactly, where a common type might drop digits.
  const needsNoCast = [isExactNumber, isText].some((test) => test(left.type) && test(right.type));
  const operands = needsNoCast ? [left, right] : unify([left, right], "this comparison")[1];
  return limited(isTrue(call(operator, ...operands)));
}

/** Two results of `getTime()` compare as their dates do. */
function datesOf(left: Abstract, right: Abstract): [Abstract, Abstract] | undefined {
  if (left.kind !== "millis" && right.kind !== "millis") return undefined;
  const dateOf = (side: Abstract): Abstract | undefined => {
    if (side.kind === "millis") return side.date;
    const isInstant = side.kind === "known" && Number.isInteger(side.value);
    return isInstant && /^(?!0000)\d{4}-/.test(new Date(side.value as number).toJSON() ?? "")
      ? known(new Date(side.value as number))
      : undefined;
  };
  const [a, b] = [dateOf(left), dateOf(right)];
  return a && b ? [a, b] : undefined;
}

export function order(operator: OrderOperator, left: Abstract, right: Abstract, path: Path): Expression {
  const isFoldable = (side: Abstract): boolean =>
    areConstants(side) || (side.kind === "known" && isDate(side.value));
  if (isFoldable(left) && isFoldable(right)) return truthOf(fold([left, right], FOLDS[operator]));
  const [a, b] = (datesOf(left, right) ?? [left, right]).map((side) =>
    path.present(side, `use ${operator} on`),
  );
  if (familyOf(a!.type) === "object") cannotLower(`use ${operator} on a ${typeName(a!.type)} value`);
  return compare(operator, a!, b!);
}

export function equals(left: Abstract, right: Abstract, isStrict: boolean, path: Path): Expression {
  if (left.kind === "known" && right.kind === "known") {
    // biome-ignore lint/suspicious/noDoubleEquals: this is the operator being folded.
    const isLooselyEqual = !isStrict && areConstants(left, right) && left.value == right.value;
    const isEqual = isLooselyEqual || left.value === right.value;
    return isEqual ? TRUE : FALSE;
  }
  if (isNullish(left) || isNullish(right)) {
    const [constant, other] = isNullish(left) ? [left, right] : [right, left];
    return isStrict ? isExactly(other, describe(constant) as "null" | "undefined") : nullishOf(other);
  }
  const dates = datesOf(left, right);
  const [a, b] = (dates ?? [left, right]).map((side) => path.scalar(side)) as [
    ExpressionValue,
    ExpressionValue,
  ];
  const families = [a, b].map(({ expression }) => familyOf(expression.type));
  const canBothBeNull = a.expression.type.nullable && b.expression.type.nullable;
  if (
    canBothBeNull &&
    isStrict &&
    !a.isPresent &&
    !b.isPresent &&
    (a.absent !== b.absent || a.absent === "either")
  ) {
    ambiguousNull();
  }
  const bothNull = and(isNull(a.expression), isNull(b.expression));
  if (families[0] !== families[1]) {
    return isStrict
      ? bothNull
      : cannotLower("use == on values of different types", "Use ===, and convert one side with cast.");
  }
  if (families[0] === "date" && !dates)
    cannotLower("compare two Dates with ===, which tests identity", "Compare their getTime().");
  if (families[0] === "object")
    cannotLower("compare two objects with ===, which tests identity", "Compare their parts.");
  return or(compare("=", a.expression, b.expression), bothNull);
}

function ambiguousNull(): never {
  return cannotLower("tell null from undefined here", "Write == null, which is true for both.");
}

function absentsOf(value: Abstract, found: Set<string>, seen: Set<Abstract>): Set<string> {
  if (seen.has(value)) return found;
  seen.add(value);
  if (value.kind === "expression" && value.expression.type.nullable) found.add(value.absent);
  if (isNullish(value)) found.add(describe(value));
  if (value.kind === "choice") {
    for (const branch of [...value.cases.map((taken) => taken.value), value.otherwise])
      absentsOf(branch, found, seen);
  }
  return found;
}

function isExactly(value: Abstract, wanted: "null" | "undefined"): Expression {
  const absents = absentsOf(value, new Set(), new Set());
  if (absents.has("either") || (absents.has("undefined") && (absents.has("null") || wanted === "null")))
    ambiguousNull();
  return absents.has(wanted) ? nullishOf(value) : FALSE;
}

const LONGEST_OR_LIST = 4;

/** `list.includes(value)`. A long list of constants becomes one look-up. */
export function isAmong(value: Abstract, items: readonly Abstract[], path: Path): Expression {
  if (items.length > MAX_EXPRESSION_SIZE && value.kind !== "known") {
    refuse(
      "limit",
      `this list has ${items.length} items. A row function can search at most ${MAX_EXPRESSION_SIZE}.`,
    );
  }
  const constants = items.map((item) => (item.kind === "known" ? item.value : undefined));
  if (value.kind === "known" && items.every((item) => item.kind === "known")) {
    return constants.includes(value.value) ? TRUE : FALSE;
  }
  const subject =
    items.length > LONGEST_OR_LIST && value.kind !== "millis" ? path.scalar(value).expression : undefined;
  const areTexts =
    subject && isText(subject.type) && constants.every((constant) => typeof constant === "string");
  const areWhole = subject && isInteger(subject.type) && constants.every(Number.isSafeInteger);
  if (subject && (areTexts || areWhole)) {
    const distinct = [...new Set(constants)].map((constant) => path.scalar(known(constant)).expression);
    const [type] = unify(distinct, "this list");
    const ranges = distinct.map((point) => {
      const bound = { value: point.kind === "LITERAL" ? point.value : null, boundType: "CLOSED" } as const;
      return { lower: bound, upper: bound };
    });
    const search = call("SEARCH", subject, { kind: "RANGES", ranges, nullAs: "UNKNOWN", type });
    return isTrue({ ...search, type: { kind: "BOOLEAN", nullable: subject.type.nullable } });
  }
  if (constants.some(Number.isNaN)) cannotLower("look for NaN in a list", "Test for it with x !== x.");
  return or(...items.map((item) => equals(value, item, true, path)));
}
