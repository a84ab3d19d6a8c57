// An aggregate step becomes three nodes: one computes its keys and arguments, one aggregates, one makes the result.

import { locatedAt, quote, refuse } from "../../plan/diagnostics.js";
import { type Expression, inputRef, inputsOf, rewrite } from "../../plan/expressions.js";
import { typedCall } from "../../plan/functions/index.js";
import { columnsOf } from "../../plan/graph.js";
import { type CollectionType, type Field, type RowType, rowOf } from "../../plan/types.js";
import type { AggregateStep } from "../../sdk/steps.js";
import type { MetricCall, Metrics } from "../lowering/aggregate-functions.js";
import { plain } from "../lowering/coercion.js";
import { type Columns, lower, lowerColumns } from "../lowering/lower.js";
import { itemsOf } from "../lowering/members.js";
import { userAggregate } from "../lowering/user-calls.js";
import { computed, type Sql } from "../lowering/values.js";
import { withSplitDistinct } from "../rules/split-distinct.js";
import { type AggregateLayout, layOut } from "./aggregate-layout.js";
import {
  type AggregateShape,
  checkAbility,
  groupedRelation,
  groupNode,
  timedWindowing,
  WINDOW_COLUMNS,
  windowNode,
} from "./aggregate-nodes.js";
import type { Pins, PlanningContext } from "./context.js";
import { leavesOut, withGroupingSets } from "./grouping-sets.js";
import { namesOf, pickColumns, placeText, project, type Relation, rowOfRelation } from "./relation.js";
import { sessionsInUtc, shiftsSessions } from "./session-zone.js";
import { columnRefs } from "./stored-columns.js";
import { attachedWindowing, windowBounds, windowedColumn } from "./time.js";
import { correlate } from "./unnest.js";

/** The time of a window, or else the bounds that the rows have. */
function timingOf({ window }: AggregateStep, input: Relation): Expression[] {
  if (window === "attached") return windowBounds(input);
  return window ? [windowedColumn(input, window)] : [];
}

/** A table aggregate is an aggregate whose one result is an array of rows. */
function resultsOf({ metrics: written, flattens }: AggregateStep, row: Columns, metrics: Metrics): Columns {
  if (!flattens) return lowerColumns(written, row, metrics);
  const rows = lower(written, row, undefined, (args, path) =>
    userAggregate(flattens, itemsOf(args), metrics, path),
  );
  return new Map([[ROWS, rows]]);
}

const ROWS = "$rows";

function checkAbilities({ window }: AggregateStep, input: Relation, metrics: readonly MetricCall[]): void {
  const spec = window === "attached" ? undefined : window?.spec;
  for (const metric of metrics) {
    const { updates } = input;
    if (updates)
      checkAbility(metric, "retract", `the ${updates.step} at ${placeText(updates.at)} updates its input`);
    if (spec && spec.type !== "TumblingWindow" && !input.isBatch)
      checkAbility(metric, "merge", "these windows are put together from parts");
  }
}

function warnOfOffset({ window }: AggregateStep, { isBatch, warnings }: PlanningContext): void {
  if (
    isBatch ||
    typeof window !== "object" ||
    !("offset" in window.spec) ||
    !window.spec.offset ||
    window.spec.type === "CalendarWindow"
  )
    return;
  const message = "on Flink 2.2, a window with an offset can lose rows when the watermark is close behind.";
  const hint = "It is right here. For a cluster, shift the time in a computed column instead.";
  warnings.push({ severity: "warning", code: "offset-on-flink", message, location: window.at, hint });
}

export function aggregate(
  step: AggregateStep,
  input: Relation,
  pins: Pins,
  context: PlanningContext,
): Relation {
  const row = rowOfRelation(input);
  const timing = timingOf(step, input);
  const keys = locatedAt(step.keys?.at, () => keysOf(step, input));
  const metrics: MetricCall[] = [];
  const results = resultsOf(step, row, { inputWidth: row.size, calls: metrics, place: "aggregate" });
  checkNames([
    ...keys.keys(),
    ...(step.window ? WINDOW_COLUMNS.map(({ name }) => name) : []),
    ...results.keys(),
  ]);
  checkAbilities(step, input, metrics);
  warnOfOffset(step, context);
  if (keys.size + metrics.length === 0 && !step.window) {
    refuse("empty-aggregate", "this aggregate has no keys and no aggregate function.", {
      hint: "Use count(), or select.",
    });
  }

  const keyValues = [...keys.values()].map(({ expression }) => plain(expression));
  const layout = layOut(keyValues, metrics, input.lineage.columns, typeof pins.id === "number");
  const prepared = project(input, namedInputs([...layout.inputs, ...timing], keys, namesOf(input)), step.at);
  const keyColumns = columnsOf(prepared.node).slice(0, layout.keyCount);
  const columns = [...keyColumns, ...metricColumns(layout, results, row.size, keyColumns)];
  const shape = {
    input: prepared,
    grouping: [...keyColumns.keys()],
    aggCalls: layout.calls,
    columns,
    step,
    pins,
  };
  const sets = step.sets?.map((set) =>
    set.map((name) => layout.keyPosition(plain(keys.get(name)!.expression))!),
  );
  const grouped = sets ? aggregateBySets(shape, sets, context) : aggregateOnce(shape, step.window, context);

  const output = columnsOf(grouped.node);
  const metricValues = metrics.map(({ args: [key] }, index) => {
    const position = layout.resultPositions[index];
    if (position !== undefined) return inputRef(output, position);
    const keyPosition = layout.keyPosition(key!);
    if (!sets || keyPosition === undefined)
      refuse("misplaced-aggregate", "grouping takes a key of rollup, cube or groupingSets.");
    return leavesOut(keyPosition, layout.keyCount, sets, inputRef(output, output.length - 1));
  });
  const overGroups = ([name, value]: readonly [string, Sql]): [string, Sql] => [
    name,
    {
      ...value,
      expression: fromOutput(name, value.expression, layout, output, metricValues, namesOf(input)),
    },
  ];
  const bounds = output
    .map(({ name }, index) => [name, computed(inputRef(output, index))] as const)
    .slice(sets ? output.length : columns.length);
  const keyResults = [...keys].map(([name, value]) =>
    overGroups([name, { ...value, isPresent: value.isPresent && !sets }]),
  );
  if (sets) checkOnlyMetrics(results, namesOf(input));
  const result = project(grouped, [...keyResults, ...bounds, ...[...results].map(overGroups)], step.at);
  return step.flattens ? flattened(result, step) : result;
}

function flattened(groups: Relation, { flattens, at }: AggregateStep): Relation {
  const { fields } = (flattens!.returns as CollectionType).element as RowType;
  checkNames([...namesOf(groups), ...fields.map(({ name }) => name)]);
  const call = typedCall("UNNEST_ROWS", rowOf(fields), columnRefs(groups).at(-1)!);
  const { relation, own, added } = correlate(groups, call, false, at);
  return project(
    relation,
    [...own.slice(0, -1), ...fields.map(({ name }, index) => [name, added[index]!] as const)],
    at,
  );
}

function aggregateOnce(
  shape: AggregateShape,
  window: AggregateStep["window"],
  context: PlanningContext,
): Relation {
  const windowing =
    window === "attached" ? attachedWindowing(shape.input) : window && timedWindowing(shape, window);
  if (windowing && shiftsSessions(windowing, context)) return sessionsInUtc(shape, windowing);
  if (windowing) return groupedRelation(windowNode(shape, windowing), shape, windowing);
  const last = withSplitDistinct(shape, context);
  return groupedRelation(groupNode(last, context), last, undefined);
}

/** The number of each row's list of keys comes last. */
function aggregateBySets(
  shape: AggregateShape,
  sets: readonly (readonly number[])[],
  context: PlanningContext,
): Relation {
  const grouped = aggregateOnce(withGroupingSets(shape, sets), undefined, context);
  const columns = [...rowOfRelation(grouped)];
  const setNumber = columns.splice(shape.grouping.length, 1);
  return project(grouped, [...columns, ...setNumber], shape.step.at);
}

/** The function was lowered for rows that have their keys, and in a subtotal those are null. */
function checkOnlyMetrics(results: Columns, inputNames: readonly string[]): void {
  const read = [...inputsOf([...results.values()].map(({ expression }) => expression))].find(
    (index) => index < inputNames.length,
  );
  if (read === undefined) return;
  refuse(
    "outside-aggregate",
    `with grouping sets, ${quote(inputNames[read]!)} can be used only inside an aggregate function.`,
    { hint: "Use the key in a later step." },
  );
}

/** Restates a result in terms of the aggregate's output. Columns past the input's own stand for metrics. */
function fromOutput(
  name: string,
  result: Expression,
  layout: AggregateLayout,
  output: readonly Field[],
  metricValues: readonly Expression[],
  inputNames: readonly string[],
): Expression {
  return rewrite(result, (part) => {
    if (part.kind === "INPUT_REF" && part.index >= inputNames.length) {
      return metricValues[part.index - inputNames.length]!;
    }
    const position = part.kind === "LITERAL" ? undefined : layout.keyPosition(plain(part));
    if (position !== undefined) return inputRef(output, position);
    return part.kind === "INPUT_REF" ? outsideAggregate(name, inputNames[part.index]!) : undefined;
  });
}

/** A metric takes the name of the result that is just that metric, which makes the plan easier to read. */
function metricColumns(
  layout: AggregateLayout,
  results: Columns,
  inputWidth: number,
  keys: readonly Field[],
): Field[] {
  const taken = new Set([...keys, ...WINDOW_COLUMNS].map(({ name }) => name));
  return layout.calls.map(({ type }, index) => {
    const isThisMetric = ({ expression }: Sql): boolean =>
      expression.kind === "INPUT_REF" &&
      layout.resultPositions[expression.index - inputWidth] === keys.length + index;
    const [name = `$m${index}`] =
      [...results].find(([written, value]) => isThisMetric(value) && !taken.has(written)) ?? [];
    return { name, type };
  });
}

function keysOf({ keys }: AggregateStep, input: Relation): Columns {
  if (!keys) return new Map();
  if (typeof keys.columns === "function") return lowerColumns(keys.columns, rowOfRelation(input));
  return pickColumns(input, keys.columns);
}

function checkNames(names: readonly string[]): void {
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated === undefined) return;
  refuse("duplicate-column", `the result has two columns named ${quote(repeated)}.`, {
    hint: "Keys and window bounds are in the result already. Leave it out, or rename it.",
  });
}

function namedInputs(values: readonly Expression[], keys: Columns, inputNames: readonly string[]): Columns {
  const named = new Map<string, Sql>();
  for (const value of values) {
    const [keyName] = [...keys].find(([, { expression }]) => expression === value) ?? [];
    let name = keyName ?? (value.kind === "INPUT_REF" ? inputNames[value.index]! : `$f${named.size}`);
    while (named.has(name)) name += "$";
    named.set(name, computed(value));
  }
  return named;
}

function outsideAggregate(result: string, column: string): never {
  return refuse(
    "outside-aggregate",
    `${quote(result)} uses the column ${quote(column)}, which is not a key, outside any aggregate.`,
    {
      hint: `Add it to groupBy, or aggregate it, as in max(o.${column}).`,
    },
  );
}
