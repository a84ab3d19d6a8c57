// Traces each column back to source columns. Filters, names and the cut of a plan into nodes leave no mark.
// State identities hash the texts made here, so they are frozen.

import { printExpression, printName, printPart } from "../expression-text.js";
import { conjunctsOf, type Expression, operandsOf } from "../expressions.js";
import { columnsOf, type Plan } from "../graph.js";
import { shortHash } from "../hash.js";
import { userCallsIn } from "../node-expressions.js";
import type { AggregateCall } from "../nodes/aggregate-calls.js";
import { type AggregateNode, groupingOf } from "../nodes/aggregates.js";
import type { PlanNode, ScanNode } from "../nodes/index.js";
import { scannedFields } from "../nodes/table-nodes.js";
import { printWindow, windowColumn } from "../nodes/windows.js";
import { addedText, operationOf } from "../operation-text.js";
import { declarationOf } from "../plan-json.js";
import { givenName, STATE_NAME, tableStateName } from "../state-names.js";
import { typeName } from "../type-text.js";
import { dependsOnZone, windowsInstants, zoneOf } from "../zones.js";

export interface Meaning {
  /** Such as `(orders.amount * 2)`. */
  readonly text: string;
  readonly type: string;
  /** The names of the source columns in it. */
  readonly reads: readonly string[];
  /** The time zones that its value depends on, if any. */
  readonly zones?: readonly string[] | undefined;
  /** The user functions in it, if any. */
  readonly calls?: readonly string[] | undefined;
}

export interface Lineage {
  /** What one row stands for. */
  readonly rows: string;
  readonly columns: readonly Meaning[];
  /** The conditions that rows have passed on the way. */
  readonly filters: readonly string[];
  /** Those that the node itself tests. */
  readonly conditions?: readonly Meaning[] | undefined;
  /** The names of all the columns that its sources offer. */
  readonly offered: readonly string[];
}

const MAX_TEXT = 300;

/** Keeps texts short however often a plan repeats an expression. */
function abridge(text: string): string {
  return text.length <= MAX_TEXT ? text : `${text.slice(0, 60)}…${shortHash([text], 16)}`;
}

/** By code units, which no locale changes. */
export function sortedByText<T>(items: Iterable<T>, textOf: (item: T) => string): T[] {
  return [...items].sort((a, b) => Number(textOf(a) > textOf(b)) - Number(textOf(a) < textOf(b)));
}

export function sortedSet(texts: readonly string[]): string[] {
  return [...new Set(texts)].sort();
}

function derived(text: string, type: string, parts: readonly Meaning[], zone?: string): Meaning {
  const zones = sortedSet([
    ...parts.flatMap((part) => part.zones ?? []),
    ...(zone === undefined ? [] : [zone]),
  ]);
  const reads = sortedSet(parts.flatMap((part) => part.reads));
  return calling(
    { text: abridge(text), type, reads, ...(zones.length > 0 && { zones }) },
    parts.flatMap((part) => part.calls ?? []),
  );
}

function calling(meaning: Meaning, names: readonly (string | undefined)[]): Meaning {
  const calls = sortedSet([...(meaning.calls ?? []), ...names.flatMap((name) => name ?? [])]);
  return calls.length > 0 ? { ...meaning, calls } : meaning;
}

/** `zone` is that of the node which computes it. */
export function meaningOf(expression: Expression, inputs: readonly Meaning[], zone?: string): Meaning {
  if (expression.kind === "INPUT_REF") return inputs[expression.index]!;
  const operands = operandsOf(expression).map((operand) => meaningOf(operand, inputs, zone));
  const type = typeName(expression.type);
  // Such a cast only changes nullability, or starts or ends a time attribute.
  if (
    expression.kind === "CALL" &&
    /^(CAST|REINTERPRET)$/.test(expression.name) &&
    operands[0]!.type === type
  )
    return operands[0]!;
  const texts = operands.map((operand) => operand.text);
  const call = expression.kind === "CALL" ? expression : undefined;
  const meaning = derived(
    printPart(expression, texts),
    type,
    operands,
    call && dependsOnZone(call) ? zone : undefined,
  );
  return calling(meaning, [call?.user?.name]);
}

export function metricMeaning(call: AggregateCall, inputs: readonly Meaning[]): Meaning {
  const args = call.argList.map((index) => inputs[index]!);
  const filter = inputs[call.filterArg];
  const list = args.map((argument) => argument.text).join(", ") || "*";
  const text = `${call.function}(${call.distinct ? "DISTINCT " : ""}${list})${filter ? ` WHERE ${filter.text}` : ""}`;
  return calling(derived(text, typeName(call.type), filter ? [...args, filter] : args), [call.user?.name]);
}

export function windowZone(node: PlanNode): string | undefined {
  return windowsInstants(node) ? zoneOf(node) : undefined;
}

export function windowTime(node: AggregateNode, inputs: readonly Meaning[]): Meaning | undefined {
  const windowing = "windowing" in node ? node.windowing : undefined;
  return windowing && inputs[windowColumn(windowing)];
}

/** Takes a normalised plan. */
export function traceLineage(plan: Plan): Map<PlanNode, Lineage> {
  const lineages = new Map<PlanNode, Lineage>();
  for (const node of plan.nodes) {
    const inputs = node.inputs.map((input) => lineages.get(input)!);
    lineages.set(node, lineageOf(node, inputs));
  }
  return lineages;
}

export function lineageOf(node: PlanNode, inputs: readonly Lineage[]): Lineage {
  const input = { ...inputs[0]!, conditions: undefined };
  switch (node.type) {
    case "stream-exec-table-source-scan_1":
      return sourceLineage(node);
    case "stream-exec-values_1": {
      const columns = columnsOf(node).map(({ type }, index) =>
        derived(`VALUES.${index}`, typeName(type), []),
      );
      return { rows: "VALUES", columns, filters: [], offered: [] };
    }
    case "stream-exec-async-calc_1":
    case "stream-exec-calc_1": {
      const conditions = conjunctsOf("condition" in node ? node.condition : undefined).map((condition) =>
        meaningOf(condition, input.columns),
      );
      const columns = node.projection.map((value) => meaningOf(value, input.columns, zoneOf(node)));
      return {
        ...input,
        columns,
        conditions,
        filters: sortedSet([...input.filters, ...conditions.map(({ text }) => text)]),
      };
    }
    case "stream-exec-union_1":
      return unionLineage(inputs);
    case "stream-exec-group-aggregate_1":
    case "stream-exec-window-aggregate_1":
    case "batch-exec-hash-aggregate_1":
    case "batch-exec-sort-aggregate_1":
      return aggregateLineage(node, input);
    default:
      return operationLineage(node, inputs);
  }
}

/** The input columns with which a node's rows begin. */
function keptColumns(node: PlanNode, columns: readonly Meaning[]): readonly Meaning[] {
  if (node.type === "stream-exec-expand_1") return [];
  if (node.type === "stream-exec-match_1") return node.matchSpec.partition.map((index) => columns[index]!);
  if (node.type === "stream-exec-process-table-function_1")
    return columns.slice(0, node.functionCall.keyCount);
  return columns.slice(0, columnsOf(node).length);
}

function operationLineage(node: PlanNode, inputs: readonly Lineage[]): Lineage {
  const all = inputs.flatMap((input) => input.columns);
  const operation = operationOf(node, (index) => all[index]!.text);
  if (!operation) return { ...inputs[0]!, conditions: undefined };
  const keys = operation.keys.map((index) => all[index]!.text);
  const clauses = [inputs.map((input) => input.rows).join(", "), keys.join(", "), ...operation.parts];
  const rows = abridge(`${declarationOf(node.type).title}(${clauses.join("; ")})`);
  const kept = keptColumns(node, all);
  const added = columnsOf(node)
    .slice(kept.length)
    .map(({ name, type }, index) => {
      const measure = "matchSpec" in node ? node.matchSpec.measures.get(name) : undefined;
      const own = "temporalTable" in node ? addedText(node, index) : `#${index + 1}`;
      const text = measure ? printExpression(measure, (column) => all[column]!.text) : own;
      return calling(
        derived(`[${text} OF ${rows}]`, typeName(type), all, windowZone(node)),
        userCallsIn(node).map((call) => call.name),
      );
    });
  return { rows, columns: [...kept, ...added], ...inherited(inputs) };
}

function inherited(inputs: readonly Lineage[]): Pick<Lineage, "filters" | "offered"> {
  return {
    filters: sortedSet(inputs.flatMap((input) => input.filters)),
    offered: sortedSet(inputs.flatMap((input) => input.offered)),
  };
}

function sourceLineage(node: ScanNode): Lineage {
  const { table } = node.scanTableSource;
  // A renamed table that keeps its old name through `.id()` keeps the identity of all that it feeds.
  const given = givenName(node);
  const rows = given !== undefined && STATE_NAME.test(given) ? given : tableStateName(table);
  const columns = scannedFields(node.scanTableSource).map(({ name, type }) => ({
    text: `${rows}.${printName(name)}`,
    type: typeName(type),
    reads: [name],
  }));
  const offered = sortedSet([...table.columns, ...(table.metadata ?? [])].map(({ name }) => name));
  return { rows, columns, filters: [], offered };
}

function unionLineage(inputs: readonly Lineage[]): Lineage {
  const either = (texts: readonly string[]): string => {
    const distinct = sortedSet(texts);
    return distinct.length === 1 ? distinct[0]! : abridge(`UNION(${distinct.join(", ")})`);
  };
  const columns = inputs[0]!.columns.map(({ type }, index) => {
    const parts = inputs.map((input) => input.columns[index]!);
    return derived(either(parts.map((part) => part.text)), type, parts);
  });
  return {
    rows: either(inputs.map((input) => input.rows)),
    columns,
    ...inherited(inputs),
  };
}

function aggregateLineage(node: AggregateNode, input: Lineage): Lineage {
  const keys = groupingOf(node).map((index) => input.columns[index]!);
  const time = windowTime(node, input.columns);
  const window = time && "windowing" in node ? [`${printWindow(node.windowing.window)} ON ${time.text}`] : [];
  const rows = abridge(
    `${input.rows} BY (${[...sortedSet(keys.map((key) => key.text)), ...window].join(", ")})`,
  );
  const results = node.aggCalls.map((call) => metricMeaning(call, input.columns));
  const properties = "namedWindowProperties" in node ? node.namedWindowProperties : [];
  const bounds = properties.map(({ property }, index) => {
    const { type } = columnsOf(node)[keys.length + results.length + index]!;
    return derived(property.kind, typeName(type), time ? [time] : [], windowZone(node));
  });
  const perGroup = [...results, ...bounds].map((part) =>
    derived(`[${part.text} OF ${rows}]`, part.type, [part]),
  );
  return { ...input, rows, columns: [...keys, ...perGroup] };
}
