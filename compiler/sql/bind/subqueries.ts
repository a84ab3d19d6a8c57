// Turns a subquery in an expression into a join with the rows around it.

import { refuse, type SourceLocation } from "../../../plan/diagnostics.js";
import { type Expression, isCall, literal } from "../../../plan/expressions.js";
import { call } from "../../../plan/functions/index.js";
import { BIGINT } from "../../../plan/types.js";
import { FALSE, isNull, or, TRUE } from "../../expressions/conditions.js";
import { NULL } from "../../expressions/literals.js";
import type { MetricCall } from "../../expressions/metrics.js";
import { allColumns } from "../../relations/relation.js";
import type { SubqueryTerm } from "../syntax/tree.js";
import { metricOf } from "./aggregate-calls.js";
import { aggregateRows } from "./aggregate-rows.js";
import type { Named } from "./builder.js";
import { bindSubquery, joinConditions } from "./correlation.js";
import type { BoundQuery, Frame, Links } from "./environment.js";
import { joinRows } from "./joins.js";
import { type Comparison, caseOf, compare, connective, negation } from "./predicates.js";
import { fieldsOfRows, type Rows, refsOf, shifted } from "./rows.js";

function bindIn(
  frame: Frame,
  { query }: SubqueryTerm,
  demands: Parameters<typeof bindSubquery>[2],
): BoundQuery {
  const { environment, scope, rows } = frame;
  if (!rows)
    return refuse("unsupported", "a subquery is not supported here.", {
      hint: "Move it to WHERE, or join to it in FROM.",
    });
  return bindSubquery(query, { environment, scope, rows: () => rows }, demands);
}

function comparedValues(subject: Expression, { names }: BoundQuery): readonly Expression[] {
  const values = isCall(subject, "ROW") && names.length > 1 ? subject.operands : [subject];
  return values.length === names.length
    ? values
    : refuse(
        "type-mismatch",
        `this compares ${values.length} values with a subquery of ${names.length} columns.`,
      );
}

/** The same rows with other columns in place of their own. Their links stay last. */
function withColumns(
  { rows, names }: BoundQuery,
  columns: readonly Named[],
  { environment }: Frame,
  at: SourceLocation,
): Rows {
  const kept = [...columns, ...allColumns(rows.relation).slice(names.length)];
  return environment.builder.calc(
    rows,
    kept.length > 0 ? kept : [{ name: "found", expression: TRUE }],
    [],
    at,
  );
}

export function isFilteringTest({ test }: SubqueryTerm): boolean {
  return test === "EXISTS" || (test !== undefined && test.operator === (test.isAll ? "<>" : "="));
}

export function filterBySubquery(
  term: SubqueryTerm,
  subject: Expression | undefined,
  isNegated: boolean,
  frame: Frame,
): void {
  const { builder } = frame.environment;
  const { at, test } = term;
  const bound = bindIn(frame, term, { use: subject ? undefined : "existence" });
  const width = fieldsOfRows(frame.rows!).length;
  const type = isNegated !== (typeof test === "object" && test.isAll) ? "ANTI" : "SEMI";
  const filter = (right: Rows, ownWidth: number, tests: readonly Expression[]): void => {
    frame.rows = joinRows(builder, frame.rows!, right, {
      type,
      conditions: [...tests, ...joinConditions(bound.links, width + ownWidth)],
      at,
    });
  };
  const values = subject ? comparedValues(subject, bound) : [];
  const theirs = refsOf(bound.rows).slice(0, values.length);
  const equalities = values.map((value, index) => compare("=", value, shifted(theirs[index]!, width)));
  if (!subject) filter(withColumns(bound, [], frame, at), 0, []);
  else if (type === "SEMI" || equalities.every((own) => !own.type.nullable))
    filter(bound.rows, values.length, equalities);
  else if (values.length > 1)
    filter(
      bound.rows,
      values.length,
      equalities.map((own) => call("IS NOT FALSE", own)),
    );
  else {
    // NOT IN fails a row that has its equal there, and also one that meets a null. Apart, neither needs to try every pair.
    filter(bound.rows, 1, equalities);
    const nulls = builder.distinct(
      withColumns(bound, [{ name: "isNull", expression: isNull(theirs[0]!) }], frame, at),
      at,
    );
    filter(nulls, 1, [or(isNull(values[0]!), shifted(refsOf(nulls)[0]!, width))]);
  }
}

/** Adds the columns of the one row, if any, that is linked to each of the frame's. `rows` has the links' values at `position`. */
function joinedRow(
  rows: Rows,
  links: Links,
  position: number,
  frame: Frame,
  at: SourceLocation,
  tests: (own: Expression[]) => Expression[] = () => [],
): Expression[] {
  const width = fieldsOfRows(frame.rows!).length;
  const conditions = [
    ...tests(refsOf(rows).map((value) => shifted(value, width))),
    ...joinConditions(links, width + position),
  ];
  frame.rows = joinRows(frame.environment.builder, frame.rows!, rows, { type: "LEFT", conditions, at });
  return refsOf(frame.rows).slice(width);
}

/** Adds some aggregates of the linked rows. */
function joinedMetrics(
  bound: BoundQuery,
  metrics: readonly MetricCall[],
  frame: Frame,
  at: SourceLocation,
): Expression[] {
  const keys = allColumns(bound.rows.relation).slice(bound.names.length);
  const rows = aggregateRows(frame.environment.builder, bound.rows, { keys, metrics, at });
  return joinedRow(rows, bound.links, 0, frame, at).slice(keys.length);
}

/** Whether any linked row has these values. */
function isFound(
  bound: BoundQuery,
  values: readonly Expression[],
  frame: Frame,
  at: SourceLocation,
): Expression {
  const { builder } = frame.environment;
  const found = builder.distinct(
    withColumns(bound, allColumns(bound.rows.relation).slice(0, values.length), frame, at),
    at,
  );
  const marked = builder.calc(
    found,
    [...allColumns(found.relation), { name: "found", expression: TRUE }],
    [],
    at,
  );
  const tests = (own: Expression[]): Expression[] =>
    values.map((value, index) => compare("=", value, own[index]!));
  return call("IS NOT NULL", joinedRow(marked, bound.links, values.length, frame, at, tests).at(-1)!);
}

function scalarValue(bound: BoundQuery, frame: Frame, at: SourceLocation): Expression {
  const { rows, names, links, whenEmpty } = bound;
  if (names.length !== 1)
    refuse(
      "type-mismatch",
      `a subquery that stands for a value has one column, and this has ${names.length}.`,
    );
  if (!bound.isSingle)
    return joinedMetrics(bound, [metricOf("SINGLE_VALUE", refsOf(rows).slice(0, 1))], frame, at)[0]!;
  if (!whenEmpty) return joinedRow(rows, links, 1, frame, at)[0]!;
  const marked = frame.environment.builder.calc(
    rows,
    [...allColumns(rows.relation), { name: "found", expression: TRUE }],
    [],
    at,
  );
  const columns = joinedRow(marked, links, 1, frame, at);
  return caseOf([isNull(columns.at(-1)!), whenEmpty, columns[0]!]);
}

const OPPOSITES: Readonly<Record<string, string>> = {
  "=": "<>",
  "<>": "=",
  "<": ">=",
  "<=": ">",
  ">": "<=",
  ">=": "<",
};

/** True if the comparison holds for a row, false if it is false for all, and otherwise null. */
function comparedWithAny(
  operator: string,
  subject: Expression,
  bound: BoundQuery,
  frame: Frame,
  at: SourceLocation,
): Expression {
  const values = comparedValues(subject, bound);
  const theirs = refsOf(bound.rows).slice(0, values.length);
  const mayBeUnknown = [...values, ...theirs].some(({ type }) => type.nullable);
  if (values.length > 1 && (mayBeUnknown || operator !== "="))
    refuse(
      "unsupported",
      "a comparison of several columns with a subquery is supported only as a test of its own in WHERE.",
    );
  if (operator === "=" && !mayBeUnknown) return isFound(bound, values, frame, at);
  const extremes = operator === "=" ? [] : ["MIN", "MAX"].map((name) => metricOf(name, theirs));
  const [all, known, least, most] = joinedMetrics(
    bound,
    [metricOf("COUNT", []), metricOf("COUNT", theirs), ...extremes],
    frame,
    at,
  );
  const ends = operator === "<>" ? [least!, most!] : [operator.startsWith("<") ? most! : least!];
  const holds =
    operator === "="
      ? isFound(bound, values, frame, at)
      : connective(
          "OR",
          ends.map((end) => compare(operator as Comparison, subject, end)),
        );
  const isEmpty = call("IS NOT TRUE", call(">", all!, literal("0", BIGINT)));
  return caseOf([holds, TRUE, isEmpty, FALSE, or(isNull(subject), call("<", known!, all!)), NULL, FALSE]);
}

export function subqueryValue(term: SubqueryTerm, subject: Expression | undefined, frame: Frame): Expression {
  const { test, at } = term;
  const bound = bindIn(frame, term, {
    needsKeys: true,
    use: !test ? "value" : test === "EXISTS" ? "existence" : undefined,
  });
  if (!test) return scalarValue(bound, frame, at);
  if (test === "EXISTS") return isFound(bound, [], frame, at);
  const holds = comparedWithAny(
    test.isAll ? OPPOSITES[test.operator]! : test.operator,
    subject!,
    bound,
    frame,
    at,
  );
  return test.isAll ? negation(holds) : holds;
}
