// An aggregate step becomes three nodes: one computes its keys and arguments, one aggregates, one makes the result.

import { quote, refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { type Expression, inputRef, inputsOf, rewrite } from "../../plan/expressions.js";
import { columnsOf } from "../../plan/graph.js";
import { exactly } from "../../plan/nodes/aggregate-calls.js";
import type { Field } from "../../plan/types.js";
import { plain } from "../expressions/coercion.js";
import type { MetricCall } from "../expressions/metrics.js";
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
import {
  allColumns,
  type Column,
  namesOf,
  newColumn,
  placeText,
  project,
  type Relation,
} from "./relation.js";
import { sessionsInUtc, shiftsSessions } from "./session-zone.js";
import { withSplitDistinct } from "./split-distinct.js";
import { checkNames } from "./stored-columns.js";
import { attachedWindowing, type Window, windowBounds, windowedColumn } from "./time.js";

export interface Aggregation {
  readonly keys: readonly Column[];
  /** Lists of the keys, by their places in `keys`, for a group each. */
  readonly sets?: readonly (readonly number[])[] | undefined;
  /** `attached` for the windows that the rows already have. */
  readonly window: Window | "attached" | undefined;
  readonly metrics: readonly MetricCall[];
  /** Over the input's columns, and after them one for each metric. */
  readonly results: readonly Column[];
  readonly at: SourceLocation | undefined;
}

/** The time of a window, or else the bounds that the rows have. */
function timingOf({ window }: Aggregation, input: Relation): Expression[] {
  if (window === "attached") return windowBounds(input);
  return window ? [windowedColumn(input, window)] : [];
}

function checkAbilities({ window, metrics }: Aggregation, input: Relation): void {
  const spec = window === "attached" ? undefined : window?.spec;
  for (const metric of metrics) {
    const { updates } = input;
    if (updates)
      checkAbility(metric, "retract", `the ${updates.step} at ${placeText(updates.at)} updates its input`);
    if (spec && spec.type !== "TumblingWindow" && !input.isBatch)
      checkAbility(metric, "merge", "these windows are put together from parts");
  }
}

function warnOfOffset({ window }: Aggregation, { isBatch, warnings }: PlanningContext): void {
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

/** Gives the keys, then the bounds of the window, and then the results. */
export function aggregate(
  input: Relation,
  step: Aggregation,
  pins: Pins,
  context: PlanningContext,
): Relation {
  const { keys, results, window, at } = step;
  // A batch can spill, and no value can be taken out of an approximate count.
  const metrics = step.metrics.map((own) =>
    context.isBatch || (input.updates && own.function === "APPROX_COUNT_DISTINCT") ? exactly(own) : own,
  );
  const inputNames = namesOf(input);
  const timing = timingOf(step, input);
  checkNames([...keys, ...(window ? WINDOW_COLUMNS : []), ...results].map(({ name }) => name));
  checkAbilities(step, input);
  warnOfOffset(step, context);
  if (keys.length + metrics.length === 0 && !window) {
    refuse("empty-aggregate", "this aggregate has no keys and no aggregate function.", {
      hint: "Use count(), or select.",
    });
  }

  const keyValues = keys.map(({ expression }) => plain(expression));
  const layout = layOut(keyValues, metrics, input.lineage.columns, typeof pins.id === "number");
  const prepared = project(input, namedInputs([...layout.inputs, ...timing], keys, inputNames), at);
  const keyColumns = columnsOf(prepared.node).slice(0, layout.keyCount);
  const columns = [...keyColumns, ...metricColumns(layout, results, inputNames.length, keyColumns)];
  const shape = {
    input: prepared,
    grouping: [...keyColumns.keys()],
    aggCalls: layout.calls,
    columns,
    at,
    pins,
  };
  const sets = step.sets?.map((set) => set.map((key) => layout.keyPosition(keyValues[key]!)!));
  const grouped = sets
    ? aggregateBySets(shape, sets, window, context)
    : aggregateOnce(shape, window, context);

  const output = columnsOf(grouped.node);
  const metricValues = metrics.map(({ args: [key] }, index) => {
    const position = layout.resultPositions[index];
    if (position !== undefined) return inputRef(output, position);
    const keyPosition = layout.keyPosition(key!);
    if (!sets || keyPosition === undefined)
      refuse("misplaced-aggregate", "grouping takes a key of rollup, cube or groupingSets.");
    return leavesOut(keyPosition, layout.keyCount, sets, inputRef(output, output.length - 1));
  });
  const overGroups = (column: Column): Column => ({
    ...column,
    expression: fromOutput(column.name, column.expression, layout, output, metricValues, inputNames),
  });
  const bounds = output
    .map(({ name }, index) => newColumn(name, inputRef(output, index)))
    .slice(columns.length, sets ? -1 : undefined);
  const keyResults = keys.map((key) => overGroups({ ...key, isPresent: key.isPresent && !sets }));
  if (sets) checkOnlyMetrics(results, inputNames);
  return project(grouped, [...keyResults, ...bounds, ...results.map(overGroups)], at);
}

function aggregateOnce(
  shape: AggregateShape,
  window: Aggregation["window"],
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
  window: Aggregation["window"],
  context: PlanningContext,
): Relation {
  const grouped = aggregateOnce(withGroupingSets(shape, sets), window, context);
  const columns = allColumns(grouped);
  const setNumber = columns.splice(shape.grouping.length, 1);
  return project(grouped, [...columns, ...setNumber], shape.at);
}

/** The function was lowered for rows that have their keys, and in a subtotal those are null. */
function checkOnlyMetrics(results: readonly Column[], inputNames: readonly string[]): void {
  const read = [...inputsOf(results.map(({ expression }) => expression))].find(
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
  results: readonly Column[],
  inputWidth: number,
  keys: readonly Field[],
): Field[] {
  const taken = new Set([...keys, ...WINDOW_COLUMNS].map(({ name }) => name));
  return layout.calls.map(({ type }, index) => {
    const isThisMetric = ({ expression }: Column): boolean =>
      expression.kind === "INPUT_REF" &&
      layout.resultPositions[expression.index - inputWidth] === keys.length + index;
    const result = results.find((column) => isThisMetric(column) && !taken.has(column.name));
    return { name: result?.name ?? `$m${index}`, type };
  });
}

function namedInputs(
  values: readonly Expression[],
  keys: readonly Column[],
  inputNames: readonly string[],
): Column[] {
  const named = new Map<string, Column>();
  for (const value of values) {
    const keyName = keys.find(({ expression }) => expression === value)?.name;
    let name = keyName ?? (value.kind === "INPUT_REF" ? inputNames[value.index]! : `$f${named.size}`);
    while (named.has(name)) name += "$";
    named.set(name, newColumn(name, value));
  }
  return [...named.values()];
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
