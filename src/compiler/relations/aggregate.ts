// An aggregate step becomes three nodes: one computes its keys and arguments, one aggregates, one makes the result.
import { locatedAt, quote, refuse } from "../../plan/diagnostics.js";
import { expressionKey } from "../../plan/expression-text.js";
import { type Expression, inputRef, rewrite } from "../../plan/expressions.js";
import { columnsOf } from "../../plan/graph.js";
import type { AggregateCall } from "../../plan/nodes/aggregate-calls.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { lineageOf, meaningOf, metricMeaning } from "../../plan/state/lineage.js";
import type { Field } from "../../plan/types.js";
import type { AggregateStep } from "../../sdk/steps.js";
import { plain } from "../lowering/coercion.js";
import { type Columns, lowerColumns } from "../lowering/lower.js";
import type { MetricCall } from "../lowering/sdk-functions.js";
import { computed, type Sql } from "../lowering/values.js";
import { groupNode, timeColumn, WINDOW_COLUMNS, windowNode } from "./aggregate-nodes.js";
import type { Pins, PlanningContext } from "./context.js";
import { namesOf, pickColumns, placeText, project, type Relation, rowOfRelation } from "./relation.js";

/** The distinct expressions that an aggregate reads, in the order that they are first asked for. */
class Inputs {
  readonly expressions: Expression[] = [];
  private readonly positions = new Map<string, number>();

  add(expression: Expression): number {
    const key = expressionKey(expression);
    if (!this.positions.has(key)) this.positions.set(key, this.expressions.push(expression) - 1);
    return this.positions.get(key)!;
  }

  find(expression: Expression): number | undefined {
    return this.positions.get(expressionKey(expression));
  }
}

function callOf(
  { function: name, distinct, argument, filter, type }: MetricCall,
  inputs: Inputs,
): AggregateCall {
  const argList = argument ? [inputs.add(argument)] : [];
  return {
    name: undefined,
    function: name,
    argList,
    filterArg: filter ? inputs.add(filter) : -1,
    distinct,
    ignoreNulls: false,
    type,
  };
}

export function aggregate(
  step: AggregateStep,
  input: Relation,
  pins: Pins,
  context: PlanningContext,
): Relation {
  const row = rowOfRelation(input);
  const time = step.window && locatedAt(step.window.at, () => timeColumn(input, step.window!));
  const keys = locatedAt(step.keys?.at, () => keysOf(step, input));
  const written: MetricCall[] = [];
  const results = lowerColumns(step.metrics, row, { inputWidth: row.size, calls: written });
  checkNames([...keys.keys(), ...(time ? WINDOW_COLUMNS.map(({ name }) => name) : []), ...results.keys()]);
  if (keys.size + written.length === 0 && !time) {
    refuse("empty-aggregate", "this aggregate has no keys and no aggregate function.", {
      hint: "Use count(), or select.",
    });
  }

  // Flink matches state by position, so the order must come from what things mean, and not from how they are written.
  const meaning = (expression: Expression): string => meaningOf(expression, input.lineage.columns).text;
  const metricText = (metric: MetricCall): string => {
    const own = new Inputs();
    const call = callOf(metric, own);
    return metricMeaning(
      call,
      own.expressions.map((value) => meaningOf(value, input.lineage.columns)),
    ).text;
  };
  const keepsOrder = typeof pins.id === "number";
  const ordered = <T>(items: readonly T[], text: (item: T) => string): T[] =>
    keepsOrder ? [...items] : items.toSorted((a, b) => Number(text(a) > text(b)) - Number(text(a) < text(b)));
  const inputs = new Inputs();
  for (const key of ordered(
    [...keys.values()].map(({ expression }) => plain(expression)),
    meaning,
  ))
    inputs.add(key);
  const keyCount = inputs.expressions.length;
  const keyPosition = (value: Expression): number | undefined => {
    const position = inputs.find(value);
    return position !== undefined && position < keyCount ? position : undefined;
  };
  const calls = new Map<string, AggregateCall>();
  const callKeys = new Map<MetricCall, string>();
  for (const metric of ordered(written, metricText)) {
    const call = callOf(metric, inputs);
    const key = JSON.stringify([call.function, call.distinct, call.argList, call.filterArg]);
    calls.set(key, call);
    callKeys.set(metric, key);
  }
  const metricPosition = (slot: number): number =>
    keyCount + [...calls.keys()].indexOf(callKeys.get(written[slot - row.size]!)!);

  const inputNames = namesOf(input);
  const prepared = project(
    input,
    uniquelyNamed([...inputs.expressions, ...(time ? [time] : [])], (value) => {
      const [keyName] = [...keys].find(([, { expression }]) => expression === value) ?? [];
      return keyName ?? (value.kind === "INPUT_REF" ? inputNames[value.index] : undefined);
    }).map(([name, value]) => [name, computed(value)]),
    step.at,
  );
  const grouping = Array.from({ length: keyCount }, (_, index) => index);
  const resultNames = new Map(
    [...results].flatMap(([name, { expression }]) =>
      expression.kind === "INPUT_REF" && expression.index >= row.size
        ? [[metricPosition(expression.index), name] as const]
        : [],
    ),
  );
  const aggCalls = [...calls.values()];
  const taken = new Set([...namesOf(prepared).slice(0, keyCount), ...WINDOW_COLUMNS.map(({ name }) => name)]);
  const columns: Field[] = [
    ...columnsOf(prepared.node).slice(0, keyCount),
    ...aggCalls.map(({ type }, index) => {
      const name = resultNames.get(keyCount + index);
      return { name: name === undefined || taken.has(name) ? `$m${index}` : name, type };
    }),
  ];
  const shape = { input: prepared, grouping, aggCalls, columns, step, pins };
  const node = step.window ? windowNode(shape, step.window) : groupNode(shape, context);

  const output = columnsOf(node);
  const overGroups = (name: string, value: Sql): [string, Sql] => {
    const expression = rewrite(value.expression, (part) => {
      if (part.kind === "INPUT_REF" && part.index >= row.size)
        return inputRef(output, metricPosition(part.index));
      const position = part.kind === "LITERAL" ? undefined : keyPosition(plain(part));
      if (position !== undefined) return inputRef(output, position);
      return part.kind === "INPUT_REF" ? outsideAggregate(name, inputNames[part.index]!) : undefined;
    });
    return [name, { ...value, expression }];
  };
  const bounds = output
    .slice(columns.length)
    .map(({ name }, index) => [name, computed(inputRef(output, columns.length + index))] as const);
  const finalColumns = [
    ...[...keys].map(([name, key]) => overGroups(name, key)),
    ...bounds,
    ...[...results].map(([name, result]) => overGroups(name, result)),
  ];
  return project(groupedRelation(node, prepared, step), finalColumns, step.at);
}

function groupedRelation(node: PlanNode, input: Relation, { window, at }: AggregateStep): Relation {
  const notTimeBecause = `the aggregate at ${placeText(at)} made it an ordinary timestamp${window ? ". Use windowTime" : ""}`;
  const grouping = "grouping" in node ? node.grouping : [];
  return {
    node,
    facts: columnsOf(node).map(({ type }, index) => {
      const isFragile = index < grouping.length ? input.facts[index]!.isFragile : type.nullable;
      return { isPresent: false, isFragile, notTimeBecause };
    }),
    lineage: lineageOf(node, [input.lineage]),
    updates: window ? undefined : { at, deletes: input.updates !== undefined },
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

function uniquelyNamed(
  values: readonly Expression[],
  nameOf: (value: Expression) => string | undefined,
): [string, Expression][] {
  const used = new Set<string>();
  return values.map((value, index) => {
    const wanted = nameOf(value);
    const name = wanted === undefined || used.has(wanted) ? `$f${index}` : wanted;
    used.add(name);
    return [name, value];
  });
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
