// SQL's three truth values, in TypeScript's two.

import { NULL } from "../../compiler/expressions/literals.js";
import type { Call, Expression, Ranges } from "../../plan/expressions.js";
import { isCall } from "../../plan/expressions.js";
import { commonOf } from "../../plan/functions/declaration.js";
import { typeName } from "../../plan/type-text.js";
import {
  BOOLEAN,
  type DataType,
  isBinary,
  isFloat,
  isInteger,
  isNested,
  isTemporal,
  typesOf,
} from "../../plan/types.js";
import { atom, bracketed, type Code, choice, infix, invocation, needsSql, RANK, within } from "./code.js";
import { constantTerm } from "./constants.js";
import type { RowScope, Speller, Test } from "./row-scope.js";
import type { Term } from "./terms.js";
import { castTerm, closed, guarded, isAbsent, mayBeNull, present, widenedText, withType } from "./terms.js";

const OPPOSITES: Readonly<Record<string, string>> = {
  "=": "<>",
  "<>": "=",
  "<": ">=",
  ">=": "<",
  ">": "<=",
  "<=": ">",
};
/** For each, the truth value that it looks for, and whether it says that it is found. */
const TRUTH_TESTS: Readonly<Record<string, readonly [boolean, boolean]>> = {
  "IS TRUE": [true, true],
  "IS FALSE": [false, true],
  "IS NOT TRUE": [true, false],
  "IS NOT FALSE": [false, false],
};

function negated(code: Code): Code {
  return { text: `!${within(code, RANK.prefix)}`, rank: RANK.prefix };
}

function afterGuards(guards: readonly string[], ...codes: Code[]): Test {
  const tests = [...guards.map((guard) => isAbsent(guard, false)), ...codes];
  return { code: tests.length > 0 ? infix(tests, "&&", RANK.and) : atom("true"), proves: guards };
}

function comparison(name: string, left: Term, right: Term, spell = (term: Term): Code => term.code): Code {
  if ([left, right].some(({ type }) => isNested(type) || isBinary(type) || type.kind === "BITMAP"))
    needsSql(`comparing ${typeName(left.type)}`);
  if (name !== "=" && name !== "<>") return infix([left.code, right.code], name, RANK.order);
  const value = (term: Term): Code =>
    isTemporal(term.type) && term.type.kind !== "TIME"
      ? atom(`${within(term.code, RANK.atom)}.getTime()`)
      : spell(term);
  return infix([value(left), value(right)], name === "=" ? "===" : "!==", RANK.equality);
}

function sidesOf({ operands }: Call, scope: RowScope): [Term, Term] {
  const [left, right] = operands.map((operand) => scope.term(operand)) as [Term, Term];
  // TypeScript takes two different constants for a slip, and a FLOAT is compared as what it is.
  return [
    left.isConstant && right.isConstant ? castTerm(left, widenedText(operands[0]!.type)) : left,
    right,
  ].map((side, index) =>
    operands[index]!.type.kind === "FLOAT" ? withType(side, operands[index]!.type) : side,
  ) as [Term, Term];
}

function comparisonTest(condition: Call, wanted: boolean, scope: RowScope): Test {
  const sides = sidesOf(condition, scope);
  const guards = [...new Set(sides.flatMap((side) => side.guards))];
  // With NaN, neither an order nor its opposite holds.
  if (!wanted && sides.some(({ type }) => isFloat(type)))
    return afterGuards(guards, negated(comparison(condition.name, ...sides)));
  const name = wanted ? condition.name : OPPOSITES[condition.name]!;
  // A null equals no value, so one side of an equality needs no guard.
  const loose =
    name === "=" && !isTemporal(sides[0].type)
      ? sides.findLast((side) => side.guards.length > 0 && side.unguarded)
      : undefined;
  if (!loose) return afterGuards(guards, comparison(name, ...sides));
  const other = sides[sides[0] === loose ? 1 : 0];
  return afterGuards(
    other.guards,
    comparison(name, ...sides, (side) => (side === loose ? closed(side) : side.code)),
  );
}

function allOf(parts: readonly Expression[], wanted: boolean, scope: RowScope): Test {
  const tests: Test[] = [];
  for (const part of parts)
    tests.push(scope.knowing(tests.flatMap(({ proves }) => proves)).test(part, wanted));
  return {
    code: infix(
      tests.map(({ code }) => code),
      "&&",
      RANK.and,
    ),
    proves: tests.flatMap(({ proves }) => proves),
  };
}

function anyOf(codes: readonly Code[]): Test {
  const bracket = (code: Code): Code =>
    code.rank === RANK.and && codes.length > 1 ? atom(`(${code.text})`) : code;
  return { code: codes.length > 0 ? infix(codes.map(bracket), "||", RANK.or) : atom("false"), proves: [] };
}

function nullTest(value: Expression, isNull: boolean, scope: RowScope): Test {
  const { guards } = scope.term(value);
  return isNull ? anyOf(guards.map((guard) => isAbsent(guard))) : afterGuards(guards);
}

export function testOf(condition: Expression, wanted: boolean, scope: RowScope): Test {
  if (condition.kind === "LITERAL") return afterGuards([], atom(String(condition.value === wanted)));
  if (condition.kind === "CALL") {
    const { name, operands } = condition;
    const [first] = operands as [Expression];
    if (name === "NOT") return scope.test(first, !wanted);
    if (name === "AND" || name === "OR")
      return (name === "AND") === wanted
        ? allOf(operands, wanted, scope)
        : anyOf(operands.map((part) => scope.test(part, wanted).code));
    if (name === "IS NULL" || name === "IS NOT NULL")
      return nullTest(first, (name === "IS NULL") === wanted, scope);
    if (Object.hasOwn(OPPOSITES, name)) return comparisonTest(condition, wanted, scope);
    if (Object.hasOwn(TRUTH_TESTS, name)) {
      const [sought, isFound] = TRUTH_TESTS[name]!;
      const test = scope.test(first, sought);
      return isFound === wanted ? test : afterGuards([], negated(test.code));
    }
  }
  const { code, guards, unguarded } = scope.term(condition);
  if (guards.length > 0 && unguarded)
    return afterGuards([], infix([unguarded, atom(String(wanted))], "===", RANK.equality));
  return afterGuards(guards, wanted ? code : negated(code));
}

const twoValued: Speller = (condition, scope) => present(scope.test(condition).code, BOOLEAN);

const connective: Speller = (condition, scope) => {
  if (condition.operands.every((part) => scope.term(part).guards.length === 0))
    return twoValued(condition, scope);
  const otherwise = choice(scope.test(condition, false).code, atom("false"), atom("null"));
  return mayBeNull(choice(scope.test(condition).code, atom("true"), otherwise), BOOLEAN);
};

const compared: Speller = (condition, scope) => {
  const sides = sidesOf(condition, scope);
  return guarded(sides, BOOLEAN, () => comparison(condition.name, ...sides));
};

const distinctness: Speller = ({ name, operands }, scope) => {
  if (operands.some(({ type }) => isNested(type) || isBinary(type))) return undefined;
  const isSame = invocation("notDistinct", ...operands.map((operand) => closed(scope.term(operand))));
  return present(name === "IS DISTINCT FROM" ? negated(isSame) : isSame, BOOLEAN);
};

const search: Speller = ({ operands: [subject, set] }, scope) => {
  const { ranges, type } = set as Ranges;
  if (type.kind === "DATE") return undefined;
  const points = ranges.map(({ lower }) => constantTerm({ value: lower!.value, type }).code.text);
  return guarded([scope.term(subject!)], BOOLEAN, (value) =>
    invocation(`${bracketed("[", points)}.includes`, value),
  );
};

const branches: Speller = ({ operands, type }, scope) => {
  const spell = (parts: readonly Expression[], own: RowScope): [Code, Term[]] => {
    if (parts.length === 1) {
      const term = alike(parts[0]!, own);
      return [closed(term), [term]];
    }
    const test = own.test(parts[0]!);
    const then = alike(parts[1]!, own.knowing(test.proves));
    // Where a value is tested for null, it is there in the branches that follow.
    const [rest, others] = spell(
      parts.slice(2),
      isCall(parts[0]!, "IS NULL") ? own.knowing(own.test(parts[0]!, false).proves) : own,
    );
    return [choice(test.code, closed(then), rest), [then, ...others]];
  };
  const [code, results] = spell(operands, scope);
  return (results.some(({ guards }) => guards.length > 0) ? mayBeNull : present)(
    code,
    sharedType(results, type),
  );
};

/** One of several values that are to have one type. Whole numbers and text find it by themselves. */
function alike(value: Expression, scope: RowScope): Term {
  if (value.kind === "LITERAL" && value.value === null) return constantTerm(NULL);
  const isPlain = isInteger(value.type) || (value.kind === "LITERAL" && value.type.kind === "DECIMAL");
  return isPlain ? scope.term(value) : scope.exact(value);
}

function sharedType(terms: readonly Term[], wanted: DataType): DataType {
  const types = typesOf(terms).filter(({ kind }) => kind !== "NULL");
  return types.length > 0 ? widenedText(commonOf(types)) : needsSql(`a null of type ${typeName(wanted)}`);
}

const firstPresent: Speller = ({ operands, type }, scope) => {
  const all = operands
    .filter((value) => value.kind !== "LITERAL" || value.value !== null)
    .map((value) => alike(value, scope));
  const last = all.findIndex(({ guards }) => guards.length === 0);
  const terms = last < 0 ? all : all.slice(0, last + 1);
  if (terms.length === 1) return terms[0];
  return (last < 0 ? mayBeNull : present)(
    infix(terms.map(closed), "??", RANK.fallback),
    sharedType(terms, type),
  );
};

export const conditionSpellers: Readonly<Record<string, Speller>> = {
  ...Object.fromEntries(Object.keys(OPPOSITES).map((name) => [name, compared])),
  ...Object.fromEntries(
    [...Object.keys(TRUTH_TESTS), "IS NULL", "IS NOT NULL"].map((name) => [name, twoValued]),
  ),
  AND: connective,
  OR: connective,
  NOT: ({ operands: [value] }, scope) => guarded([scope.term(value!)], BOOLEAN, negated),
  "IS DISTINCT FROM": distinctness,
  "IS NOT DISTINCT FROM": distinctness,
  SEARCH: search,
  CASE: branches,
  COALESCE: firstPresent,
  IFNULL: firstPresent,
};
