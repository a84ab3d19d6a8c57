// Conditions with SQL's three truth values.

import { refuse } from "../../../plan/diagnostics.js";
import { sameExpression } from "../../../plan/expression-text.js";
import {
  type Call,
  conjunctsOf,
  type Expression,
  isCall,
  type Literal,
  literal,
} from "../../../plan/expressions.js";
import { call, isRandom, typedCall } from "../../../plan/functions/index.js";
import { typeName } from "../../../plan/type-text.js";
import { BOOLEAN, isExactNumber, isText, withNullability } from "../../../plan/types.js";
import { isNull, not } from "../../expressions/conditions.js";
import { NULL } from "../../expressions/literals.js";
import { alikeValues, comparable } from "./coercion.js";

export function asCondition(value: Expression, what: string): Expression {
  if (value.type.kind === "NULL") return literal(null, BOOLEAN);
  return value.type.kind === "BOOLEAN"
    ? value
    : refuse("type-mismatch", `${what} takes a condition, and this is ${typeName(value.type)}.`);
}

export function connective(name: "AND" | "OR", conditions: readonly Expression[]): Expression {
  const parts = conditions.flatMap((part) =>
    isCall(part, name) ? part.operands : [asCondition(part, name)],
  );
  return parts.length > 1 ? call(name, ...parts) : (parts[0] ?? literal(name === "AND", BOOLEAN));
}

export function negation(condition: Expression): Expression {
  return condition.kind === "LITERAL" && condition.value === null
    ? literal(null, BOOLEAN)
    : not(asCondition(condition, "NOT"));
}

export type Comparison = "=" | "<>" | "<" | "<=" | ">" | ">=" | "IS DISTINCT FROM" | "IS NOT DISTINCT FROM";

function compareRows(
  name: Comparison,
  lefts: readonly Expression[],
  rights: readonly Expression[],
): Expression {
  if (lefts.length !== rights.length)
    refuse("type-mismatch", `this compares ${lefts.length} values with ${rights.length}.`);
  const each = (own: Comparison): Expression[] =>
    lefts.map((left, index) => compare(own, left, rights[index]!));
  if (!/^[<>]=?$/.test(name)) return connective(/^(=|IS NOT)/.test(name) ? "AND" : "OR", each(name));
  const [decides, ties] = [each(name[0] as Comparison), each("=")];
  return decides
    .slice(0, -1)
    .reduceRight(
      (rest, test, index) => connective("OR", [test, connective("AND", [ties[index]!, rest])]),
      each(name).at(-1)!,
    );
}

export function compare(name: Comparison, left: Expression, right: Expression): Expression {
  if (isCall(left, "ROW") && isCall(right, "ROW")) return compareRows(name, left.operands, right.operands);
  const sides = comparable(left, right);
  const nulls = sides.filter((side) => side.kind === "LITERAL" && side.value === null);
  if (nulls.length === 0) return call(name, ...sides);
  if (!name.startsWith("IS")) return literal(null, BOOLEAN);
  const isSame = isNull(sides[0] === nulls[0] ? sides[1] : sides[0]);
  return name === "IS DISTINCT FROM" ? not(isSame) : isSame;
}

export function between(value: Expression, low: Expression, high: Expression): Expression {
  return connective("AND", [compare(">=", value, low), compare("<=", value, high)]);
}

/** Up to this many values are compared in turn. */
const FEW_VALUES = 4;

export function inList(value: Expression, list: readonly Expression[]): Expression {
  const tests = list.map((item) => compare("=", value, item));
  const pointOf = (test: Expression): Literal | undefined => {
    const [subject, point] = isCall(test, "=") ? test.operands : [];
    if (subject !== value || point?.kind !== "LITERAL") return undefined;
    return isText(value.type) ||
      (typeName(point.type) === typeName(value.type) &&
        (isExactNumber(value.type) || value.type.kind === "DATE"))
      ? point
      : undefined;
  };
  const points = tests.flatMap((test) => pointOf(test) ?? []);
  if (points.length <= FEW_VALUES || value.kind === "LITERAL") return connective("OR", tests);
  // Flink's set of ranges takes them in any order.
  const ranges = [...new Set(points.map((point) => point.value))].map((point) => {
    const bound = { value: point, boundType: "CLOSED" } as const;
    return { lower: bound, upper: bound };
  });
  const search = typedCall("SEARCH", withNullability(BOOLEAN, value.type.nullable), value, {
    kind: "RANGES",
    ranges,
    nullAs: "UNKNOWN",
    type: points[0]!.type,
  });
  return connective("OR", [search, ...tests.filter((test) => !pointOf(test))]);
}

/** Conditions and results in turn, and last the result for no condition. */
export function caseOf(operands: readonly Expression[]): Expression {
  const isResult = (index: number): boolean => index % 2 === 1 || index === operands.length - 1;
  const [type, results] = alikeValues(
    operands.filter((_, index) => isResult(index)),
    "this CASE",
  );
  if (type.kind === "NULL") return NULL;
  return typedCall(
    "CASE",
    type,
    ...operands.map((operand, index) =>
      isResult(index) ? results[index >> 1]! : asCondition(operand, "WHEN"),
    ),
  );
}

/** The tests that must all pass. One that every side of an OR has comes out of it, so that a join can have it as a key. */
export function factored(condition: Expression): Expression[] {
  return conjunctsOf(condition).flatMap((test) => {
    if (!isCall(test, "OR")) return [test];
    const sides = test.operands.map(conjunctsOf);
    const shared = sides[0]!.filter(
      (part) => !isRandom(part) && sides.every((side) => side.some((other) => sameExpression(other, part))),
    );
    const rests = sides.map((side) =>
      side.filter((part) => !shared.some((other) => sameExpression(other, part))),
    );
    if (shared.length === 0) return [nullSafeEquality(test) ?? test];
    return rests.some((rest) => rest.length === 0)
      ? shared
      : [
          ...shared,
          connective(
            "OR",
            rests.map((rest) => connective("AND", rest)),
          ),
        ];
  });
}

/** `a = b OR (a IS NULL AND b IS NULL)`, where only its being true counts. */
function nullSafeEquality({ operands }: Call): Expression | undefined {
  const equality = operands.find((part) => isCall(part, "="));
  const tests = conjunctsOf(operands.find((part) => part !== equality));
  if (!equality || operands.length !== 2 || tests.length !== 2) return undefined;
  const isTested = (side: Expression): boolean =>
    [side, ...(isCall(side, "CAST") ? side.operands : [])].some((own) =>
      tests.some((test) => sameExpression(test, call("IS NULL", own))),
    );
  return equality.operands.every(isTested) ? call("IS NOT DISTINCT FROM", ...equality.operands) : undefined;
}
