// Tells a source which partitions its readers can want, or which rows of a database. The filters stay, since a source takes this only as a hint.

import { traitsOf } from "../../../plan/connectors/index.js";
import { conjunctsOf, type Expression, isCall } from "../../../plan/expressions.js";
import { consumersOf, transformPlan } from "../../../plan/graph.js";
import type { PlanNode, ScanNode } from "../../../plan/nodes/index.js";
import { scannedColumns } from "../../../plan/nodes/table-nodes.js";
import { columnIndices } from "../../../plan/tables.js";
import { isExactNumber, isText, isTimestamp } from "../../../plan/types.js";
import { and, or, TRUE } from "../../expressions/conditions.js";
import { implied, movedTo } from "./predicates.js";
import type { PlanRule } from "./rule.js";

/** Flink refuses a plan that hands a source what it cannot turn back into an expression of its own API. */
function isSimple(test: Expression): boolean {
  if (test.kind !== "CALL") return test.kind === "INPUT_REF" || test.kind === "LITERAL";
  return /^(AND|OR|NOT|IS (NOT )?(NULL|TRUE)|[<>=]+)$/.test(test.name) && test.operands.every(isSimple);
}

/** A database must pass every row that the job would. It orders text in its own way, and may keep finer times. */
function asksDatabase(test: Expression): boolean {
  if (test.kind !== "CALL") return false;
  if (test.name === "AND" || test.name === "OR") return test.operands.every(asksDatabase);
  const [column, constant] = test.operands.toSorted(
    (a, b) => Number(a.kind === "LITERAL") - Number(b.kind === "LITERAL"),
  );
  if (column?.kind !== "INPUT_REF") return false;
  if (/^IS (NOT )?NULL$/.test(test.name)) return true;
  if (constant?.kind !== "LITERAL" || !/^[<>=]+$/.test(test.name)) return false;
  if (isText(column.type)) return test.name === "=";
  if (isTimestamp(column.type)) {
    const isExact =
      constant.type.kind === column.type.kind && constant.type.precision <= column.type.precision;
    return isExact && (test.operands[0] === column ? /^(>=?|<)$/ : /^(<=?|>)$/).test(test.name);
  }
  return (isExactNumber(column.type) && isExactNumber(constant.type)) || column.type.kind === "DATE";
}

/** For a filter, null is as good as false. */
function withoutIsTrue(test: Expression): Expression {
  if (isCall(test, "IS TRUE")) return withoutIsTrue(test.operands[0]!);
  return isCall(test, "AND") || isCall(test, "OR")
    ? { ...test, operands: test.operands.map(withoutIsTrue) }
    : test;
}

function withHints(scan: ScanNode, readers: readonly PlanNode[]): ScanNode {
  const { table, abilities } = scan.scanTableSource;
  const scanned = scannedColumns(scan.scanTableSource);
  const isDatabase = traitsOf(table).source?.takesFilters === "columns";
  const keys = isDatabase ? scanned : columnIndices(table, table.partitionKeys);
  const isKey = (column: number): boolean => keys.includes(scanned[column]!);
  // A filter after a watermark is left out, since the rows that it drops move the watermark too.
  const wantedBy = (reader: PlanNode): Expression =>
    reader.type === "stream-exec-calc_1"
      ? and(
          ...conjunctsOf(reader.condition)
            .map((test) => implied(test, isKey))
            .map((test) => (isDatabase ? withoutIsTrue(test) : test))
            .filter(isDatabase ? asksDatabase : isSimple),
        )
      : TRUE;
  const predicates = conjunctsOf(or(...readers.map(wantedBy)))
    .filter(({ kind }) => kind === "CALL")
    .map((test) => movedTo(table.columns, test, (column) => scanned[column]!));
  if (keys.length === 0 || predicates.length === 0) return scan;
  return {
    ...scan,
    scanTableSource: { table, abilities: [{ type: "FilterPushDown", predicates }, ...abilities] },
  };
}

export const prunePartitions: PlanRule = {
  name: "prune-partitions",
  option: "table.optimizer.source.predicate-pushdown-enabled",
  off: "false",
  apply(plan) {
    const consumers = consumersOf(plan.nodes);
    return transformPlan(plan, (node, original) => {
      const takesHints =
        node.type === "stream-exec-table-source-scan_1" &&
        traitsOf(node.scanTableSource.table).source?.takesFilters;
      return takesHints ? withHints(node, consumers.get(original)!) : node;
    });
  },
};
