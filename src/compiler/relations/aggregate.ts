// An aggregate step becomes three nodes: one computes its keys and arguments, one aggregates, one makes the result.

import { locatedAt, quote, refuse } from "../../plan/diagnostics.js";
import { type Expression, inputRef, inputsOf, rewrite } from "../../plan/expressions.js";
import { columnsOf } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { lineageOf } from "../../plan/state/lineage.js";
import type { Field } from "../../plan/types.js";
import type { AggregateStep, Recorded, WindowData } from "../../sdk/steps.js";
import { plain } from "../lowering/coercion.js";
import { type Columns, lowerColumns } from "../lowering/lower.js";
import type { MetricCall } from "../lowering/sdk-functions.js";
import { computed, type Sql } from "../lowering/values.js";
import { type AggregateLayout, layOut } from "./aggregate-layout.js";
import { type AggregateShape, groupNode, WINDOW_COLUMNS, windowNode } from "./aggregate-nodes.js";
import type { Pins, PlanningContext } from "./context.js";
import { withGroupingSets } from "./grouping-sets.js";
import { namesOf, pickColumns, placeText, project, type Relation, rowOfRelation } from "./relation.js";
import { timeColumn } from "./time.js";

export function aggregate(
  step: AggregateStep,
  input: Relation,
  pins: Pins,
  context: PlanningContext,
): Relation {
  const row = rowOfRelation(input);
  const time =
    step.window && locatedAt(step.window.at, () => timeColumn(input, step.window!.column, "a window"));
  const keys = locatedAt(step.keys?.at, () => keysOf(step, input));
  const metrics: MetricCall[] = [];
  const results = lowerColumns(step.metrics, row, { inputWidth: row.size, calls: metrics });
  checkNames([...keys.keys(), ...(time ? WINDOW_COLUMNS.map(({ name }) => name) : []), ...results.keys()]);
  if (keys.size + metrics.length === 0 && !time) {
    refuse("empty-aggregate", "this aggregate has no keys and no aggregate function.", {
      hint: "Use count(), or select.",
    });
  }

  const keyValues = [...keys.values()].map(({ expression }) => plain(expression));
  const layout = layOut(keyValues, metrics, input.lineage.columns, typeof pins.id === "number");
  const prepared = project(
    input,
    namedInputs([...layout.inputs, ...(time ? [time] : [])], keys, namesOf(input)),
    step.at,
  );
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
  const overGroups = ([name, value]: readonly [string, Sql]): [string, Sql] => [
    name,
    { ...value, expression: fromOutput(name, value.expression, layout, output, namesOf(input)) },
  ];
  const bounds = output
    .map(({ name }, index) => [name, computed(inputRef(output, index))] as const)
    .slice(columns.length);
  const keyResults = [...keys].map(([name, value]) =>
    overGroups([name, { ...value, isPresent: value.isPresent && !sets }]),
  );
  if (sets) checkOnlyMetrics(results, namesOf(input));
  return project(grouped, [...keyResults, ...bounds, ...[...results].map(overGroups)], step.at);
}

function aggregateOnce(
  shape: AggregateShape,
  window: WindowData | undefined,
  context: PlanningContext,
): Relation {
  return groupedRelation(
    window ? windowNode(shape, window) : groupNode(shape, context),
    shape.input,
    window,
    shape.step.at,
  );
}

function aggregateBySets(
  shape: AggregateShape,
  sets: readonly (readonly number[])[],
  context: PlanningContext,
): Relation {
  const grouped = aggregateOnce(withGroupingSets(shape, sets), undefined, context);
  return project(grouped, [...rowOfRelation(grouped)].toSpliced(shape.grouping.length, 1), shape.step.at);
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
  inputNames: readonly string[],
): Expression {
  return rewrite(result, (part) => {
    if (part.kind === "INPUT_REF" && part.index >= inputNames.length) {
      return inputRef(output, layout.resultPositions[part.index - inputNames.length]!);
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

function groupedRelation(
  node: PlanNode,
  input: Relation,
  window: WindowData | undefined,
  at: Recorded["at"],
): Relation {
  const notTimeBecause = `the aggregate at ${placeText(at)} made it an ordinary timestamp${window ? ". Use windowTime" : ""}`;
  const grouping = "grouping" in node ? node.grouping : [];
  return {
    node,
    facts: columnsOf(node).map(({ type }, index) => {
      const isFragile = index < grouping.length ? input.facts[index]!.isFragile : type.nullable;
      return { isPresent: false, isFragile, notTimeBecause };
    }),
    lineage: lineageOf(node, [input.lineage]),
    updates: window ? undefined : { step: "aggregate", at, deletes: input.updates !== undefined },
    window: window && {
      spec: window.spec,
      timeType: columnsOf(input.node).at(-1)!.type,
      start: columnsOf(node).length - 3,
      end: columnsOf(node).length - 2,
    },
    uniqueKey: window || grouping.length === 0 ? undefined : grouping,
  };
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
