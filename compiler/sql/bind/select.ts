// Binds a SELECT, clause by clause in the order in which they take effect.

import { locatedAt, refuse } from "../../../plan/diagnostics.js";
import { sameExpression } from "../../../plan/expression-text.js";
import { type Expression, type Literal, replaceInputs } from "../../../plan/expressions.js";
import type { SortField } from "../../../plan/nodes/specs.js";
import { isInteger, withNullability } from "../../../plan/types.js";
import { TRUE } from "../../expressions/conditions.js";
import type { Pins } from "../../relations/context.js";
import { allColumns } from "../../relations/relation.js";
import {
  type CallTerm,
  type ColumnTerm,
  conjunctTerms,
  type Ordering,
  type Select,
  type SelectItem,
  type Term,
  termsOfWindow,
} from "../syntax/tree.js";
import type { Named } from "./builder.js";
import { checkKeyed, linksOf, parameterLinks } from "./correlation.js";
import type { BoundQuery, Demands, Environment, Frame, Links, RankLimit } from "./environment.js";
import { bindFrom, type FromSettings } from "./from.js";
import { aggregateCallsIn, type Grouped, group } from "./grouping.js";
import { selectHints } from "./hints.js";
import { addOverCalls, bindOrdered, overCallsIn, windowOfCall } from "./over.js";
import { factored } from "./predicates.js";
import { type FoundLimit, limitsIn, limitsInJoins, namesIn } from "./rank-limits.js";
import { rankRows, sortRows } from "./ranking.js";
import { fieldsOfRows } from "./rows.js";
import { checkLocal, outerInputs, Scope } from "./scope.js";
import { applyConditions, bindCondition, bindTerm, eachOf, hasSubquery } from "./terms.js";

type Selecting = Select & Ordering;

function nameOf({ term, alias }: SelectItem, position: number): string {
  return (
    alias?.text ??
    (term.kind === "column" ? term.parts.at(-1)! : term.kind === "field" ? term.name : `EXPR$${position}`)
  );
}

/** The item that a term of ORDER BY or QUALIFY names. */
function itemNamed(term: Term, { items }: Select): SelectItem | undefined {
  if (term.kind !== "column" || term.parts.length > 1) return undefined;
  return items.find((item, index) => item.term.kind !== "star" && nameOf(item, index) === term.parts[0]);
}

/** A query that only passes its rows on also passes on the limits that are put on them. */
function passedLimits(
  select: Selecting,
  { limits }: Demands,
  mentions: ReadonlyMap<string, number>,
): FoundLimit[] {
  return [...(limits ?? [])].flatMap(([name, limit]): FoundLimit[] => {
    const named: ColumnTerm = { kind: "column", parts: [name], at: select.at };
    const item = itemNamed(named, select);
    const column = item?.term ?? (select.items.some(({ term }) => term.kind === "star") ? named : undefined);
    if (column?.kind !== "column" || typeof limit.last === "string") return [];
    return [
      {
        first: limit.first,
        last: limit.last,
        isRead: limit.isRead || (mentions.get(column.parts.at(-1)!) ?? 0) > (item ? 1 : 0),
        column,
        tests: [],
      },
    ];
  });
}

/** FROM and WHERE. */
function filteredRows(select: Selecting, settings: FromSettings, id: string | undefined): [Frame, Links] {
  const { environment, demands, limits } = settings;
  const source = bindFrom(select, settings);
  // After an outer join, the test still has padded rows to drop.
  const applied =
    select.from?.kind === "join" ? [] : limits.flatMap(({ isApplied, tests }) => (isApplied ? tests : []));
  const terms = conjunctTerms(select.where).filter((term) => !applied.includes(term));
  const scope = new Scope(source.columns, demands.outer);
  const tests = eachOf(
    terms.filter((term) => !hasSubquery(term)),
    (term) => factored(bindCondition(term, { environment, scope }, "WHERE")),
  ).flat();
  const linking = tests.filter((test) => outerInputs([test]).length > 0);
  const rows = source.build(
    tests.filter((test) => !linking.includes(test)),
    id,
  );
  const fields = fieldsOfRows(rows);
  // Building may have made a time attribute an ordinary timestamp.
  const current = scope.map((value) =>
    replaceInputs(value, (input) => ({
      ...input,
      type: withNullability(fields[input.index]!.type, input.type.nullable),
    })),
  );
  const frame: Frame = { environment, scope: current, rows };
  linking.push(...applyConditions(terms.filter(hasSubquery), frame, "WHERE"));
  if (!demands.parameters) return [frame, linksOf(linking)];
  checkLocal(linking);
  return [frame, parameterLinks(current)];
}

/** The limit that QUALIFY, or the query around this one, puts on a ROW_NUMBER. */
function rankLimitOf(
  term: CallTerm,
  select: Selecting,
  demands: Demands,
): [RankLimit, name: string, tests: readonly Term[]] | undefined {
  if (term.name !== "ROW_NUMBER") return undefined;
  const name = select.items.find((item) => item.term === term)?.alias?.text;
  const written = conjunctTerms(select.qualify);
  const column: ColumnTerm = { kind: "column", parts: [name ?? "place"], at: term.at };
  const tests = written.map((test) =>
    test.kind === "call" ? { ...test, args: test.args.map((part) => (part === term ? column : part)) } : test,
  );
  const own = limitsIn(tests, namesIn(tests)).find((limit) => limit.column.parts.join() === column.parts[0]);
  if (own && typeof own.last === "number")
    return [
      { ...own, isRead: own.isRead || name !== undefined },
      column.parts[0]!,
      written.filter((_, index) => own.tests.includes(tests[index]!)),
    ];
  const outer =
    name === undefined || select.limit !== undefined || select.offset !== undefined
      ? undefined
      : demands.limits?.get(name);
  return outer && [select.qualify || select.isDistinct ? { ...outer, isRead: true } : outer, name!, []];
}

/** OVER and QUALIFY. Gives a frame in which the calls with OVER stand for their columns. */
function withOverCalls(
  select: Selecting,
  terms: readonly Term[],
  frame: Frame,
  links: Links,
  demands: Demands,
  pins: Pins,
): Frame {
  const calls = overCallsIn(terms);
  const limited = calls.map((term) => rankLimitOf(term, select, demands));
  const rankedAt = limited.findIndex((own) => own !== undefined);
  // The other functions see all the rows, so they come before the top-N.
  const values = addOverCalls(
    calls.filter((_, index) => index !== rankedAt),
    select,
    frame,
    links,
  );
  const [limit, name, applied = []] = limited[rankedAt] ?? [];
  if (limit) {
    const term = calls[rankedAt]!;
    const last: Term | undefined =
      typeof limit.last === "string" ? { kind: "column", parts: [limit.last], at: term.at } : undefined;
    const lastColumn = last && bindTerm(itemNamed(last, select)?.term ?? last, frame);
    values.set(
      term,
      locatedAt(term.at, () =>
        rankRows(
          bindOrdered(windowOfCall(term, select), frame, links),
          limit,
          lastColumn,
          name!,
          frame,
          pins,
          term.at,
        ),
      ),
    );
  }
  const ranked: Frame = { ...frame, known: (term) => values.get(term) ?? frame.known?.(term) };
  const qualifying = withItemNames(select, ranked);
  checkLocal(
    applyConditions(
      conjunctTerms(select.qualify).filter((test) => !applied.includes(test)),
      qualifying,
      "QUALIFY",
    ),
  );
  return { ...ranked, rows: qualifying.rows };
}

/** In ORDER BY and QUALIFY, the name of a result comes before that of a column. */
function withItemNames(select: Select, frame: Frame): Frame {
  const result: Frame = {
    ...frame,
    known(term) {
      const item = itemNamed(term, select);
      if (!item) return frame.known?.(term);
      const inner = { ...frame, rows: result.rows };
      const value = bindTerm(item.term, inner);
      result.rows = inner.rows;
      return value;
    },
  };
  return result;
}

function bindItems({ items }: Select, frame: Frame): Named[] {
  let count = 0;
  return eachOf(items, (item): Named[] => {
    const { term } = item;
    if (term.kind !== "star") return [{ name: nameOf(item, count++), expression: bindTerm(term, frame) }];
    const columns = locatedAt(term.at, () =>
      frame.scope
        .star(term.qualifier)
        .map((column) => ({ name: column.name, expression: frame.scope.valueOf(column) })),
    );
    count += columns.length;
    return columns;
  }).flat();
}

/** Adds a column for each key that is not a result. */
function sortFieldsOf(select: Selecting, columns: Named[], width: number, frame: Frame): SortField[] {
  const naming = withItemNames(select, frame);
  const keys = eachOf(select.orderBy ?? [], ({ term, ...direction }) => {
    if (term.kind === "constant" && isInteger(term.value.type)) {
      const index = Number((term.value as Literal).value) - 1;
      return index >= 0 && index < width
        ? { index, ...direction }
        : refuse("bad-argument", `the query has ${width} columns, so ORDER BY cannot name this one.`, {
            location: term.at,
          });
    }
    const named =
      term.kind === "column" && term.parts.length === 1
        ? columns.slice(0, width).findIndex(({ name }) => name === term.parts[0])
        : -1;
    const expression = columns[named]?.expression ?? bindTerm(term, naming);
    const index = columns.findIndex((column) => sameExpression(column.expression, expression));
    if (index < 0 && select.isDistinct)
      refuse("bad-argument", "with DISTINCT, ORDER BY takes only the query's results.", {
        location: term.at,
      });
    return {
      index:
        index >= 0
          ? index
          : columns.push({ name: term.kind === "column" ? term.parts.at(-1)! : "key", expression }) - 1,
      ...direction,
    };
  });
  frame.rows = naming.rows;
  return keys;
}

/** Whether it is null whenever the metrics in it are. */
function isNullWithoutRows(value: Expression): boolean {
  return value.kind === "LITERAL"
    ? value.value === null
    : value.kind === "CALL" &&
        /^([-+*/]|CAST|ROUND|POWER)$/.test(value.name) &&
        value.operands.some(isNullWithoutRows);
}

export function bindSelect(select: Selecting, environment: Environment, demands: Demands): BoundQuery {
  const { builder, names } = environment;
  const { at, having, qualify, isDistinct } = select;
  const hints = selectHints(select, builder.context);
  const sortTerms = (select.orderBy ?? []).map(({ term }) => term);
  const results = [...select.items.map(({ term }) => term), ...sortTerms, ...(qualify ? [qualify] : [])];
  const overGroups = [
    ...results,
    ...(having ? [having] : []),
    ...[...(select.windows?.values() ?? [])].flatMap(termsOfWindow),
  ];
  const isGrouped =
    select.groupBy !== undefined || having !== undefined || aggregateCallsIn(overGroups, names).length > 0;
  const isRanked = overCallsIn(results).length > 0;
  const isCut = (select.limit ?? select.offset) !== undefined;
  const onlyExists =
    demands.use === "existence" &&
    !isGrouped &&
    !qualify &&
    !isCut &&
    select.items.every(({ term }) => term.kind === "star" || term.kind === "constant");

  const mentions = namesIn(onlyExists ? { ...select, items: [] } : select);
  const passed = isGrouped || isRanked || isCut || isDistinct ? [] : passedLimits(select, demands, mentions);
  const limits = [
    ...passed,
    ...limitsIn(conjunctTerms(select.where), mentions),
    ...limitsInJoins(select.from, mentions),
  ];
  const holder = isRanked ? "rank" : isGrouped ? "group" : isDistinct ? "distinct" : "join";
  const pinsOf = (own: typeof holder): Pins => ({
    id: own === holder ? hints.id : undefined,
    retention: select.from?.kind === "join" ? undefined : [...hints.retentions.values()][0],
  });
  let [frame, links] = filteredRows(
    select,
    { environment, demands, hints, limits, mentions },
    holder === "join" ? hints.id : undefined,
  );

  let overNothing: Grouped["overNothing"];
  if (isGrouped) {
    ({ frame, links, overNothing } = group(select, overGroups, frame, links, demands, pinsOf("group")));
    if (overNothing && (demands.use !== "value" || having || isRanked || isCut || results.some(hasSubquery)))
      checkLocal(links.tests);
    checkLocal(applyConditions(conjunctTerms(having), frame, "HAVING"));
  }
  if (isRanked || qualify) frame = withOverCalls(select, results, frame, links, demands, pinsOf("rank"));

  const columns = onlyExists ? [{ name: "found", expression: TRUE }] : bindItems(select, frame);
  const ownNames = columns.map(({ name }) => name);
  const linkPlaces = links.values.map(
    (expression) =>
      columns.push({
        name: expression.kind === "INPUT_REF" ? fieldsOfRows(frame.rows!)[expression.index]!.name : "key",
        expression,
      }) - 1,
  );
  const width = columns.length;
  const orderBy = onlyExists ? [] : sortFieldsOf(select, columns, ownNames.length, frame);
  let rows = builder.calc(frame.rows!, columns, [], at);
  if ((isDistinct && !onlyExists) || isCut) checkKeyed(links);
  if (isDistinct && !onlyExists) rows = builder.distinct(rows, at, pinsOf("distinct"));
  if (isCut || (demands.keepsOrder && orderBy.length > 0))
    rows = locatedAt(sortTerms[0]?.at, () => sortRows(rows, orderBy, select, linkPlaces, builder, at));
  const whenEmpty = overNothing?.(columns[0]!.expression);
  return {
    rows: builder.calc(rows, allColumns(rows.relation).slice(0, width), [], at),
    names: ownNames,
    links,
    isSingle:
      (isGrouped && (select.groupBy ?? [[]]).flat().length === 0 && (select.groupBy?.length ?? 1) === 1) ||
      select.limit === 1 ||
      !select.from,
    whenEmpty: whenEmpty && !isNullWithoutRows(whenEmpty) ? whenEmpty : undefined,
  };
}
