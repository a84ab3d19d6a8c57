// GROUP BY. It gives a frame over the groups, in which the keys and the aggregate calls stand for their columns.

import { locatedAt, refuse, type SourceLocation } from "../../../plan/diagnostics.js";
import { expressionKey, sameExpression } from "../../../plan/expression-text.js";
import {
  type Expression,
  type InputRef,
  inputsOf,
  type Literal,
  literal,
  replaceInputs,
} from "../../../plan/expressions.js";
import { call, typedCall } from "../../../plan/functions/index.js";
import { typeName } from "../../../plan/type-text.js";
import { BIGINT, isInteger, isProcessingTime, isTimeAttribute } from "../../../plan/types.js";
import { TRUE } from "../../expressions/conditions.js";
import { NULL } from "../../expressions/literals.js";
import type { MetricCall } from "../../expressions/metrics.js";
import type { Aggregation } from "../../relations/aggregate.js";
import { WINDOW_COLUMNS } from "../../relations/aggregate-nodes.js";
import type { Pins } from "../../relations/context.js";
import { allColumns } from "../../relations/relation.js";
import type { Window } from "../../relations/time.js";
import { type CallTerm, findTerms, partsOf, type Select, type Term } from "../syntax/tree.js";
import { addAggregate, bindArguments, MetricList } from "./aggregate-calls.js";
import {
  GROUPINGS,
  isAggregateCall,
  isGroupWindow,
  isWindowAuxiliary,
  needsOver,
} from "./aggregate-names.js";
import { aggregateRows } from "./aggregate-rows.js";
import type { Builder, Named } from "./builder.js";
import { presenceIn, withPresence } from "./builder.js";
import { checkKeyed } from "./correlation.js";
import type { Demands, Frame, Links, Names } from "./environment.js";
import { joinRows } from "./joins.js";
import { fieldsOfRows, type Rows, refsOf, shifted } from "./rows.js";
import { checkLocal, type Scope } from "./scope.js";
import { bindTerm, eachOf } from "./terms.js";
import { TIME_CALLS } from "./time-calls.js";
import { beforeWindow, windowSpecOf } from "./windows.js";

export interface Grouped {
  readonly frame: Frame;
  readonly links: Links;
  /** Gives a value over the groups as it is for no rows. Only for linked rows with no keys, which then have no group. */
  readonly overNothing?: ((value: Expression) => Expression) | undefined;
}

/** Equal for two terms that are written alike, and whose names stand for the same columns. */
function shapeOf(term: Term, scope: Scope): string {
  if (term.kind === "constant") return expressionKey(term.value);
  if (term.kind === "column") return `[${expressionKey(scope.find(term.parts) ?? NULL)}]`;
  if (term.kind === "subquery" || term.kind === "star") return JSON.stringify(term.at);
  const parts = partsOf(term).map((part) => shapeOf(part, scope));
  return `${JSON.stringify(term.name)}(${parts.join()})${term.kind === "call" && term.type ? typeName(term.type) : ""}`;
}

export function aggregateCallsIn(terms: readonly Term[], names: Names): CallTerm[] {
  return findTerms(
    terms,
    (term): term is CallTerm => term.kind === "call" && !term.over && isAggregateCall(term, names),
  );
}

function keyName(term: Term, { items }: Select, scope: Scope): string {
  const item = items.find(
    (own) => own.alias && own.term.kind === term.kind && shapeOf(own.term, scope) === shapeOf(term, scope),
  );
  return item?.alias?.text ?? (term.kind === "column" ? term.parts.at(-1)! : "key");
}

function bindKey(term: Term, select: Select, frame: Frame): Named {
  const isAlias =
    term.kind === "column" &&
    !frame.scope.find(term.parts) &&
    select.items.some(({ alias }) => alias?.text === term.parts.join("."));
  if (isAlias)
    refuse("unknown-column", "in Flink SQL, GROUP BY cannot name a result of SELECT.", {
      location: term.at,
      hint: "Repeat its expression here.",
    });
  const isPlace =
    term.kind === "constant" &&
    isInteger(term.value.type) &&
    select.items[Number((term.value as Literal).value) - 1]?.term.kind === "column";
  if (isPlace && !select.groupBy!.flat().some(({ kind }) => kind !== "constant"))
    refuse(
      "outside-aggregate",
      "in Flink SQL, a number in GROUP BY is a constant, and not the place of a column.",
      { location: term.at, hint: "Name the column here." },
    );
  return { expression: bindTerm(term, frame), name: keyName(term, select, frame.scope) };
}

/** How the rows fall into windows, and which keys stand for the window's three columns. */
interface Windowed {
  readonly input: Rows;
  readonly window: Aggregation["window"];
  boundOf(key: Expression): number | undefined;
}

function tableWindow(
  input: Rows,
  keys: readonly Expression[],
  isInAllSets: (key: number) => boolean,
  read: readonly Expression[],
  hasSets: boolean,
  builder: Builder,
): Windowed {
  const none = { input, window: undefined, boundOf: () => undefined };
  const { window, updates } = input.relation;
  const isKey = (column: number): boolean =>
    keys.some((key, index) => key.kind === "INPUT_REF" && key.index === column && isInAllSets(index));
  if (!window || updates || !isKey(window.start) || !isKey(window.end)) return none;
  const [before, own] = beforeWindow(input, builder) ?? [];
  const fields = fieldsOfRows(input);
  const timeColumn = before ? fields.length - 1 : fields.findIndex(({ type }) => isTimeAttribute(type));
  const boundOf = (key: Expression): number | undefined => {
    const bound = key.kind === "INPUT_REF" ? [window.start, window.end, timeColumn].indexOf(key.index) : -1;
    return bound >= 0 ? bound : undefined;
  };
  const others = keys.filter((key) => boundOf(key) === undefined);
  const readsOwn =
    before && [...inputsOf([...others, ...read])].every((index) => index < fieldsOfRows(before).length);
  const positions = (values: readonly (number | undefined)[]): string => String([...new Set(values)].sort());
  const isSameSessions =
    !own?.sessionKeys ||
    positions(own.sessionKeys) ===
      positions(others.map((key) => (key.kind === "INPUT_REF" ? key.index : -1)));
  if (readsOwn && isSameSessions && !hasSets) return { input: before, window: own, boundOf };
  return builder.context.isBatch ? none : { input, window: "attached", boundOf };
}

function groupWindow(term: CallTerm, frame: Frame): Window {
  return locatedAt(term.at, () => {
    const spec = windowSpecOf(term.name, term.args.slice(1), frame.environment);
    const time = bindTerm(term.args[0]!, frame);
    if (time.kind !== "INPUT_REF")
      return refuse("not-time-attribute", `${term.name} takes a time column as it is.`);
    checkLocal([time]);
    return { time: time.index, spec, at: term.at };
  });
}

/** A bit for each key that the row's grouping set leaves out. */
function groupingValue(
  term: CallTerm,
  keyOf: (term: Term) => Expression | undefined,
  hasSets: boolean,
  metrics: MetricList,
): Expression {
  const bits = term.args.map((argument) => {
    const key =
      keyOf(argument) ??
      refuse("misplaced-aggregate", `${term.name} takes keys of GROUP BY.`, { location: argument.at });
    return hasSets
      ? metrics.add({ function: "GROUPING", distinct: false, args: [key], filter: undefined, type: BIGINT })
      : literal("0", BIGINT);
  });
  return bits.length > 0
    ? bits.reduce((sum, bit) => call("+", call("*", sum, literal("2", BIGINT)), bit))
    : literal("0", BIGINT);
}

/** An aggregate with no keys has a row for every value of the parameters, even one that no row has. */
function forEveryParameter(
  groups: Rows,
  parameters: Rows,
  metrics: readonly MetricCall[],
  builder: Builder,
  at: SourceLocation,
): Rows {
  const keys = allColumns(parameters.relation);
  const conditions = keys.map(({ expression }, index) =>
    call("IS NOT DISTINCT FROM", expression, shifted(refsOf(groups)[index]!, keys.length)),
  );
  const joined = joinRows(builder, parameters, groups, { type: "LEFT", conditions, at });
  const results = allColumns(joined.relation)
    .slice(2 * keys.length)
    .map((column, index) => ({
      ...column,
      expression:
        metrics[index]?.function === "COUNT"
          ? typedCall("COALESCE", BIGINT, column.expression, literal("0", BIGINT))
          : column.expression,
    }));
  return builder.calc(joined, [...keys, ...results], [], at);
}

/** `terms` are those that will be bound over the groups. */
export function group(
  select: Select,
  terms: readonly Term[],
  frame: Frame,
  links: Links,
  demands: Demands,
  pins: Pins,
): Grouped {
  const { environment, scope } = frame;
  const { builder, names } = environment;
  const { groupBy = [[]], at } = select;
  checkKeyed(links);
  const written = [...new Map(groupBy.flat().map((term) => [shapeOf(term, scope), term])).entries()];
  const [windowTerm, secondWindow] = written.map(([, term]) => term).filter(isGroupWindow);
  if (windowTerm && (secondWindow || groupBy.length > 1))
    refuse(
      "unsupported",
      "a GROUP BY with several windows, or with a window and grouping sets, is not supported.",
    );
  const keyTerms = written.filter(([, term]) => term !== windowTerm);
  const allKeys = [
    ...eachOf(keyTerms, ([, term]) => bindKey(term, select, frame)),
    ...links.values.map((expression) => ({ name: "key", expression })),
  ];
  const isIn = (set: readonly Term[], key: number): boolean =>
    key >= keyTerms.length || set.some((term) => shapeOf(term, scope) === keyTerms[key]![0]);
  const hasSets = groupBy.length > 1;

  const calls = aggregateCallsIn(terms, names);
  const operands = eachOf(calls, (term) =>
    GROUPINGS.includes(term.name) ? undefined : bindArguments(term, frame),
  );
  const metrics = new MetricList(fieldsOfRows(frame.rows!).length);
  const keyOf = (term: Term): Expression | undefined =>
    allKeys[keyTerms.findIndex(([shape]) => shape === shapeOf(term, scope))]?.expression;
  const results = eachOf(calls, (term, index) =>
    locatedAt(term.at, () => {
      if (needsOver(term.name))
        refuse("misplaced-aggregate", `${term.name} needs OVER.`, {
          hint: `Write ${term.name}(…) OVER (…).`,
        });
      return operands[index]
        ? addAggregate(term, operands[index], metrics, names)
        : groupingValue(term, keyOf, hasSets, metrics);
    }),
  );

  const read = metrics.calls.flatMap(({ args, filter }) => [...args, filter ?? TRUE]);
  const { input, window, boundOf } = windowTerm
    ? { input: frame.rows!, window: groupWindow(windowTerm, frame), boundOf: () => undefined }
    : tableWindow(
        frame.rows!,
        allKeys.map(({ expression }) => expression),
        (key) => groupBy.every((set) => isIn(set, key)),
        read,
        hasSets,
        builder,
      );
  const keys = [
    ...new Map(
      allKeys
        .filter(({ expression }) => boundOf(expression) === undefined)
        .map((key) => [expressionKey(key.expression), key] as const)
        .reverse(),
    ).values(),
  ].reverse();
  const placeOf = (key: Expression): number =>
    keys.findIndex(({ expression }) => sameExpression(expression, key));
  const sets = hasSets
    ? groupBy.map((set) =>
        allKeys.flatMap(({ expression }, key) =>
          isIn(set, key) && placeOf(expression) >= 0 ? [placeOf(expression)] : [],
        ),
      )
    : undefined;
  const metricNames = metrics.calls.map(
    (_, index) =>
      select.items.find(
        ({ term }) =>
          (results[calls.indexOf(term as CallTerm)] as InputRef | undefined)?.index ===
          metrics.firstIndex + index,
      )?.alias?.text,
  );
  let rows = aggregateRows(builder, input, {
    keys,
    sets,
    window,
    metrics: metrics.calls,
    names: metricNames,
    pins,
    at,
  });

  // In Flink, TUMBLE_ROWTIME and its kin are nullable if their column is. `window_time` never is.
  if (windowTerm && !presenceIn(input)((window as Window).time)) {
    const presence = rows.relation.facts.map((_, index) => (index === keys.length + 2 ? false : undefined));
    rows = { ...rows, relation: withPresence(rows.relation, presence) };
  }

  const lacksEmptyGroup = links.tests.length > 0 && groupBy.some((set) => set.length === 0);
  if (lacksEmptyGroup && hasSets)
    refuse("unsupported", "a grand total in a subquery that reads the enclosing row is not supported.");
  if (lacksEmptyGroup && demands.parameters)
    rows = forEveryParameter(rows, demands.parameters.rows, metrics.calls, builder, at);
  const columns = refsOf(rows);
  const keyColumn = (key: Expression): Expression | undefined =>
    columns[boundOf(key) === undefined ? placeOf(key) : keys.length + boundOf(key)!];
  const firstResult = keys.length + (window ? WINDOW_COLUMNS.length : 0);
  const known = (term: Term): Expression | undefined => {
    if (term.kind === "column" || term.kind === "constant") return undefined;
    const result = results[calls.indexOf(term as CallTerm)];
    if (result)
      return replaceInputs(result, ({ index }) => columns[firstResult + index - metrics.firstIndex]!);
    if (term.kind === "call" && windowTerm && isWindowAuxiliary(term.name)) {
      const [name, part] = term.name.split("_");
      if (shapeOf({ ...term, name: name! }, scope) !== shapeOf(windowTerm, scope)) return undefined;
      const time = columns[keys.length + (part === "START" ? 0 : part === "END" ? 1 : 2)]!;
      return part === "PROCTIME" && !isProcessingTime(time.type) ? TIME_CALLS.PROCTIME!([]) : time;
    }
    const key = keyTerms.some(([, own]) => own.kind === term.kind) ? keyOf(term) : undefined;
    return key && keyColumn(key);
  };
  const grouped = scope.map(keyColumn);
  // A field of a row can be a key without the row being one.
  const knownField = (term: Term): Expression | undefined => {
    const key = term.kind === "column" && term.parts.length > 1 ? keyOf(term) : undefined;
    return key ? keyColumn(key) : known(term);
  };
  const overNothing = (value: Expression): Expression =>
    replaceInputs(value, ({ index, type }) =>
      metrics.calls[index - firstResult]?.function === "COUNT" ? literal("0", BIGINT) : literal(null, type),
    );
  return {
    frame: { environment, scope: grouped, known: knownField, rows },
    links: { ...links, values: links.values.map((value) => keyColumn(value)!) },
    overNothing: lacksEmptyGroup && !demands.parameters ? overNothing : undefined,
  };
}
