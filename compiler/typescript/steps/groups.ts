// Plans the steps that work on groups of rows: aggregates, frames, rankings and patterns.

import { concerning, locatedAt, quote } from "../../../plan/diagnostics.js";
import type { PatternTerm } from "../../../plan/nodes/match-nodes.js";
import {
  type CollectionType,
  isTimeAttribute,
  type RowType,
  sameRepresentation,
} from "../../../plan/types.js";
import type {
  AggregateStep,
  MatchStep,
  OverStep,
  ProcessStep,
  Step,
  WindowData,
} from "../../../sdk/steps.js";
import type { MetricCall } from "../../expressions/metrics.js";
import { aggregate } from "../../relations/aggregate.js";
import type { Pins } from "../../relations/context.js";
import { match, variableColumns } from "../../relations/match.js";
import { over } from "../../relations/over.js";
import { process } from "../../relations/process.js";
import { deduplicate, topN } from "../../relations/ranks.js";
import { allColumns, type Column, namesOf, type Relation } from "../../relations/relation.js";
import { timeColumn, type Window } from "../../relations/time.js";
import { flattenLast } from "../../relations/unnest.js";
import type { Metrics } from "../lowering/aggregate-functions.js";
import { type Columns, lower, lowerColumns, lowerCondition, rowValue } from "../lowering/lower.js";
import { itemsOf } from "../lowering/members.js";
import { checkedArguments, userAggregate } from "../lowering/user-calls.js";
import type { Abstract } from "../lowering/values.js";
import type { StepContext } from "./context.js";
import {
  byName,
  byPosition,
  indexOfColumn,
  indicesOf,
  pickColumns,
  rowOfRelation,
  sortFields,
  withoutRepeats,
} from "./rows.js";

/** A table aggregate is an aggregate whose one result is an array of rows. */
const ROWS = "$rows";

export function windowOf(input: Relation, { column, spec, at }: WindowData): Window {
  return { time: locatedAt(at, () => indexOfColumn(input, column)), spec, at };
}

function keysOf({ keys }: Pick<AggregateStep, "keys">, input: Relation): Column[] {
  if (!keys) return [];
  if (typeof keys.columns === "function") return byPosition(lowerColumns(keys.columns, rowOfRelation(input)));
  return withoutRepeats(pickColumns(input, keys.columns));
}

function resultsOf({ metrics: written, flattens }: AggregateStep, row: Columns, metrics: Metrics): Columns {
  if (!flattens) return lowerColumns(written, row, metrics);
  const rows = lower(written, row, undefined, (args, path) =>
    userAggregate(flattens, itemsOf(args), metrics, path),
  );
  return new Map([[ROWS, rows]]);
}

export function planAggregate(
  step: AggregateStep,
  input: Relation,
  pins: Pins,
  context: StepContext,
): Relation {
  const { at } = step;
  const row = rowOfRelation(input);
  const window = typeof step.window === "object" ? windowOf(input, step.window) : step.window;
  const keys = locatedAt(step.keys?.at, () => keysOf(step, input));
  const sets = step.sets?.map((set) => set.map((name) => keys.findIndex((key) => key.name === name)));
  const metrics: MetricCall[] = [];
  const results = byPosition(
    resultsOf(step, row, { inputWidth: row.size, calls: metrics, place: "aggregate" }),
  );
  const groups = aggregate(input, { keys, sets, window, metrics, results, at }, pins, context);
  return step.flattens
    ? flattenLast(groups, (step.flattens.returns as CollectionType).element as RowType, at)
    : groups;
}

export function planProcess(step: ProcessStep, input: Relation, pins: Pins): Relation {
  const { callee } = step;
  const keys = locatedAt(step.keys.at, () => keysOf(step, input));
  const given = pickColumns(input, callee.argNames!);
  const values = checkedArguments(callee, given);
  const args = given.map((column, index) => {
    const { type } = column.expression;
    const staysTime = isTimeAttribute(type) && sameRepresentation(type, callee.args[index]!);
    return staysTime ? column : { ...column, expression: values[index]! };
  });
  return process(input, { callee, keys, args, at: step.at }, pins);
}

export function planOver(step: OverStep, input: Relation, pins: Pins): Relation {
  const row = rowOfRelation(input);
  const metrics: MetricCall[] = [];
  const orderBy =
    typeof step.orderBy === "string" ? indexOfColumn(input, step.orderBy) : sortFields(input, step.orderBy);
  const results = lowerColumns(step.metrics, row, { inputWidth: row.size, calls: metrics, place: "over" });
  const selection = withoutRepeats([...allColumns(input), ...byPosition(results)]);
  return over(
    input,
    { ...step, partition: indicesOf(input, step.partitionBy), orderBy, metrics, selection },
    pins,
  );
}

export function planTopN(
  step: Step & { kind: "topN" },
  input: Relation,
  pins: Pins,
  context: StepContext,
): Relation {
  const [partition, orderBy] = [indicesOf(input, step.partitionBy), sortFields(input, step.orderBy)];
  return topN(input, { ...step, partition, orderBy }, pins, context);
}

export function planDeduplicate(
  step: Step & { kind: "deduplicate" },
  input: Relation,
  pins: Pins,
  context: StepContext,
): Relation {
  const [partition, orderBy] = [indicesOf(input, step.partitionBy), indexOfColumn(input, step.orderBy)];
  return deduplicate(input, { ...step, partition, orderBy }, pins, context);
}

export function planMatch(step: MatchStep, input: Relation, pins: Pins): Relation {
  const { terms } = step;
  const time = indexOfColumn(input, step.orderBy);
  const metrics: Metrics = {
    inputWidth: terms.length * namesOf(input).length,
    calls: [],
    place: "a pattern",
    time: timeColumn(input, time, "matchRecognize").type,
  };
  const rowOfTerm = (variable: number, isThere: boolean): Abstract =>
    rowValue(byName(variableColumns(input, variable, isThere)));
  /** As the condition of the variable `current` sees them. The measures come after the last. */
  const seenFrom = (current: number): Abstract => {
    const isThere = ({ least }: PatternTerm, variable: number): boolean =>
      variable === current || (variable < current && least > 0);
    return rowValue(
      new Map(terms.map((term, variable) => [term.name, rowOfTerm(variable, isThere(term, variable))])),
    );
  };
  const definitions = [...step.define].map(([name, test]) => {
    const variable = terms.findIndex((term) => term.name === name);
    const lowered = concerning(`the definition of ${quote(name)}`, () =>
      lowerCondition(test, [rowOfTerm(variable, true), seenFrom(variable)], metrics),
    );
    return [name, lowered] as const;
  });
  const selection = byPosition(lowerColumns(step.select, [seenFrom(terms.length)], metrics));
  const partition = indicesOf(input, step.partitionBy);
  return match(input, { ...step, partition, time, definitions, selection, metrics: metrics.calls }, pins);
}
