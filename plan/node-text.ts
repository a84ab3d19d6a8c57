// A node in one line, for `explain` and for the descriptions that Flink shows.

import { traitsOf } from "./connectors/index.js";
import { printExpression, printName } from "./expression-text.js";
import type { Expression } from "./expressions.js";
import { columnsOf } from "./graph.js";
import type { AggregateCall } from "./nodes/aggregate-calls.js";
import { groupingOf } from "./nodes/aggregates.js";
import type { PlanNode } from "./nodes/index.js";
import { partitionTests, pushedFilters, pushedWatermark, type TableSource } from "./nodes/table-nodes.js";
import { printWindow, windowingOf } from "./nodes/windows.js";
import { operationOf, printAggregateCall } from "./operation-text.js";
import { printDuration } from "./options/units.js";
import { isPartialPhase } from "./phases.js";
import { declarationOf } from "./plan-json.js";
import { type CatalogTable, tableName } from "./tables.js";
import type { Field } from "./types.js";

const MAX_DESCRIPTION = 400;

export function describeNode(node: PlanNode): string {
  const details = detailsOf(node).join(", ");
  const shown = [...details];
  return `${declarationOf(node.type).title}(${shown.length > MAX_DESCRIPTION ? `${shown.slice(0, MAX_DESCRIPTION).join("")}…` : details})`;
}

const SPREADS: Readonly<Record<string, string>> = { BROADCAST: "to every place", ANY: "anywhere" };

function filterText(source: TableSource): string[] {
  const column = (index: number): string => printName(source.table.columns[index]!.name);
  if (traitsOf(source.table).source?.takesFilters === "columns")
    return pushedFilters(source).map((test) => `where ${printExpression(test, column)}`);
  return partitionTests(source).map((test) => `in partitions where ${printExpression(test, column)}`);
}

function watermarkText(source: TableSource, columns: readonly string[]): string[] {
  const { watermarkExpr } = pushedWatermark(source) ?? {};
  return watermarkExpr
    ? [`watermark ${printExpression(watermarkExpr, (index) => columns[index]!)} for each partition`]
    : [];
}

function tableText(table: CatalogTable): string {
  const where = [
    "connector",
    "format",
    "value.format",
    "path",
    "topic",
    "topic-pattern",
    "table-name",
  ].flatMap((key) => table.options.get(key) ?? []);
  return `${tableName(table)}: ${where.join(" ") || "from a catalog"}${table.header ? " with a header" : ""}`;
}

/** The parts of a node's description, such as `where (amount > 0)`. */
export function detailsOf(node: PlanNode): string[] {
  const input: readonly Field[] =
    "localAggInputRowType" in node
      ? node.localAggInputRowType.fields
      : "isMerge" in node && node.isMerge
        ? node.aggInputRowType.fields
        : node.inputs.flatMap(columnsOf);
  const output = columnsOf(node).map(({ name }) => printName(name));
  const column = (index: number): string => printName(input[index]?.name ?? `$${index}`);
  const text = (expression: Expression): string => printExpression(expression, column);
  const named = (value: string, index: number): string =>
    value === output[index] ? value : `${value} AS ${output[index]}`;
  const callText = (call: AggregateCall): string => printAggregateCall(call, column);

  const operation = operationOf(node, column);
  if (operation) {
    return [
      ...(operation.keys.length > 0 ? [`by ${operation.keys.map(column).join(", ")}`] : []),
      ...operation.parts,
    ];
  }
  if ("aggCalls" in node) {
    const keys = output.slice(0, groupingOf(node).length);
    const isLocal = isPartialPhase(node);
    const results = node.aggCalls.map((call, index) =>
      isLocal ? callText(call) : named(callText(call), keys.length + index),
    );
    return [
      ...("windowing" in node ? [printWindow(node.windowing.window)] : []),
      ...("window" in node ? [printWindow(windowingOf(node.window, node.grouping).window)] : []),
      ...(keys.length > 0 ? [`by ${keys.join(", ")}`] : []),
      ...(results.length > 0 ? [`compute ${results.join(", ")}`] : []),
    ];
  }
  switch (node.type) {
    case "stream-exec-table-source-scan_1":
    case "batch-exec-table-source-scan_1":
      return [
        tableText(node.scanTableSource.table),
        `read ${output.join(", ")}`,
        ...filterText(node.scanTableSource),
        ...watermarkText(node.scanTableSource, output),
      ];
    case "stream-exec-sink_1":
    case "batch-exec-sink_1":
      return [tableText(node.dynamicTableSink.table)];
    case "stream-exec-values_1":
    case "batch-exec-values_1":
      return [`${node.tuples.length} rows`];
    case "stream-exec-calc_1":
    case "batch-exec-calc_1":
      return [
        ...(node.condition ? [`where ${text(node.condition)}`] : []),
        `select ${node.projection.map(text).map(named).join(", ")}`,
      ];
    case "stream-exec-async-calc_1":
      return [`select ${node.projection.map(text).map(named).join(", ")}`];
    case "stream-exec-exchange_1":
    case "batch-exec-exchange_1":
      return [
        node.distribution?.type === "HASH"
          ? `by ${node.distribution.keys.map(column).join(", ")}`
          : (SPREADS[node.distribution?.type ?? ""] ?? "to one place"),
      ];
    case "stream-exec-watermark-assigner_1":
      return [text(node.watermarkExpr)];
    case "stream-exec-mini-batch-assigner_1":
      return [`every ${printDuration(node.miniBatchInterval.interval)} of ${node.miniBatchInterval.mode}`];
    default:
      return [];
  }
}
