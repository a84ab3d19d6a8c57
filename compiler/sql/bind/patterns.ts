// MATCH_RECOGNIZE.

import {
  locatedAt,
  quote,
  refuse,
  type SourceLocation,
  suggest,
  unknownColumn,
} from "../../../plan/diagnostics.js";
import { type Expression, inputsOf, literal } from "../../../plan/expressions.js";
import { ANY_VARIABLE } from "../../../plan/nodes/match-nodes.js";
import { checkNode } from "../../../plan/plan-json.js";
import { type DataType, INSTANT, INT, withNullability } from "../../../plan/types.js";
import { type Match, match, variableColumns } from "../../relations/match.js";
import { namesOf } from "../../relations/relation.js";
import type { CallTerm, MatchClause, Term } from "../syntax/tree.js";
import { addAggregate, bindArguments, MetricList } from "./aggregate-calls.js";
import { isAggregateCall, SPREADS } from "./aggregate-names.js";
import { type BoundQuery, type Environment, type Frame, NO_LINKS } from "./environment.js";
import { isPresent } from "./result-types.js";
import { fieldsOfRows } from "./rows.js";
import { Scope } from "./scope.js";
import { bindCondition, bindSpan, bindTerm, eachOf } from "./terms.js";

const NAVIGATIONS: Readonly<Record<string, string>> = { FIRST: "FIRST_VALUE", LAST: "LAST_VALUE" };

function patternCall(
  term: CallTerm,
  frame: Frame,
  metrics: MetricList,
  time: DataType,
): Expression | undefined {
  const { name } = term;
  const add = (own: string, args: Expression[], type: DataType): Expression =>
    metrics.add({ function: own, distinct: false, filter: undefined, args, type });
  if (name === "MATCH_ROWTIME" || name === "MATCH_PROCTIME")
    return add(
      "MATCH_ROWTIME",
      [],
      name === "MATCH_PROCTIME" ? { ...INSTANT, attribute: "PROCTIME" } : withNullability(time, false),
    );
  if (name === "PREV" || name === "NEXT")
    refuse("unsupported", `${name} is not supported.`, {
      hint: "Use LAST(A.value, 1) for the row before, among those of a variable.",
    });
  const isNavigation = Object.hasOwn(NAVIGATIONS, name);
  if (!isNavigation && !isAggregateCall(term, frame.environment.names)) return undefined;
  if (!isNavigation && !/^(COUNT|SUM|AVG|MIN|MAX)$/.test(name) && !SPREADS.test(name))
    refuse("unsupported", `${name} is not supported in a pattern.`);
  const [args, filter] = bindArguments(term, { ...frame, known: undefined });
  if (!isNavigation) return addAggregate(term, [args, filter], metrics, frame.environment.names);
  const [value, offset = literal("0", INT), more] = args;
  if (
    !value ||
    more ||
    offset.kind !== "LITERAL" ||
    offset.type.kind !== "INT" ||
    Number(offset.value ?? -1) < 0
  )
    return refuse("bad-argument", `${name} takes a value, and may take a constant number of rows to skip.`);
  return add(NAVIGATIONS[name]!, [value, offset], withNullability(value.type, true));
}

export function matchRows(clause: MatchClause, input: BoundQuery, environment: Environment): BoundQuery {
  const { builder } = environment;
  const { terms, at } = clause;
  const columnOf = (term: Term): number => {
    if (term.kind !== "column")
      return refuse("unsupported", "a pattern's PARTITION BY and ORDER BY take columns as they are.", {
        location: term.at,
      });
    return input.names.includes(term.parts.at(-1)!)
      ? input.names.indexOf(term.parts.at(-1)!)
      : locatedAt(term.at, () => unknownColumn(term.parts.at(-1)!, input.names));
  };
  const [first, ...ties] = clause.orderBy.map(({ term, ...direction }) => ({
    index: columnOf(term),
    ...direction,
  }));
  if (!first!.isAscending) refuse("bad-argument", "a pattern goes by time, upward.");
  const variables = [...terms.map(({ name }) => name), ANY_VARIABLE];
  const isMatched = (variable: string): boolean =>
    terms.some(({ name, least }) => least > 0 && (variable === name || variable === ANY_VARIABLE));
  const columns = variables.flatMap((variable, index) =>
    variableColumns(input.rows.relation, index, isMatched(variable)).map(
      ({ expression, isPresent: isThere }, column) => ({
        isThere,
        name: input.names[column]!,
        table: [variable],
        value: expression,
        needsTable: variable !== ANY_VARIABLE,
      }),
    ),
  );
  const metrics = new MetricList(columns.length);
  const time = fieldsOfRows(input.rows)[first!.index]!.type;
  const frame: Frame = {
    environment,
    scope: new Scope(columns),
    known: (term) => (term.kind === "call" ? patternCall(term, frame, metrics, time) : undefined),
  };
  const checkVariable = (name: string, place: SourceLocation): string =>
    variables.includes(name)
      ? name
      : refuse("bad-pattern", `the pattern has no variable ${quote(name)}.`, {
          location: place,
          hint: suggest(name, variables.slice(0, -1)),
        });
  if ("variable" in clause.skip) checkVariable(clause.skip.variable, at);
  const definitions = eachOf(
    clause.definitions,
    ([name, test]) =>
      [
        checkVariable(name.text, name.at),
        builder.finished(bindCondition(test, frame, "DEFINE"), []),
      ] as const,
  );
  const measures = eachOf(clause.measures, ({ term, alias }) => ({
    name: alias.text,
    expression: bindTerm(term, frame),
  }));
  const partition = clause.partitionBy.map(columnOf);
  if (partition.length + measures.length === 0)
    refuse("no-columns", "a pattern needs PARTITION BY or MEASURES.");
  const isColumnPresent = (index: number): boolean => {
    const metric = metrics.calls[index - metrics.firstIndex];
    if (!metric) return columns[index]!.isThere;
    const [value, offset] = metric.args;
    const skipsRows = offset?.kind === "LITERAL" && Number(offset.value) > 0;
    return (
      !metric.type.nullable ||
      (!skipsRows &&
        metric.function.endsWith("_VALUE") &&
        [...inputsOf([value!])].every(isColumnPresent) &&
        isPresent(value!, isColumnPresent))
    );
  };
  const spec: Match = {
    partition,
    time: first!.index,
    ties,
    terms,
    variables,
    within: clause.within && bindSpan(clause.within, environment, "WITHIN"),
    skip: clause.skip,
    metrics: metrics.calls.map((metric) => ({
      ...metric,
      args: metric.args.map((value) => builder.finished(value, [])),
    })),
    definitions,
    selection: builder.columns(
      measures,
      [],
      isColumnPresent,
      partition.map((index) => namesOf(input.rows.relation)[index]!),
    ),
    at,
  };
  const relation = match(input.rows.relation, spec, {});
  checkNode(relation.node.inputs[0]!);
  return {
    rows: builder.rows(relation, { kind: "match", spec }, input.rows),
    names: [...partition.map((index) => input.names[index]!), ...measures.map(({ name }) => name)],
    links: NO_LINKS,
  };
}
