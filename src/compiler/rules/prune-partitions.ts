// Tells a source which partitions its readers can want. The filters stay, since a source takes this only as a hint.
import type { Expression } from "../../plan/expressions.js";
import { consumersOf, transformPlan } from "../../plan/graph.js";
import type { PlanNode, ScanNode } from "../../plan/nodes/index.js";
import { scannedColumns } from "../../plan/nodes/table-nodes.js";
import { columnIndices } from "../../plan/tables.js";
import { and, or, TRUE } from "../lowering/conditions.js";
import { conjunctsOf, implied, movedTo } from "./predicates.js";
import type { PlanRule } from "./rule.js";

/** Flink refuses a plan that hands a source what it cannot turn back into an expression of its own API. */
function isSimple(test: Expression): boolean {
  if (test.kind !== "CALL") return test.kind === "INPUT_REF" || test.kind === "LITERAL";
  return /^(AND|OR|NOT|IS (NOT )?(NULL|TRUE)|[<>=]+)$/.test(test.name) && test.operands.every(isSimple);
}

function withHints(scan: ScanNode, readers: readonly PlanNode[]): ScanNode {
  const { table, abilities } = scan.scanTableSource;
  const scanned = scannedColumns(scan.scanTableSource);
  const keys = columnIndices(table, table.partitionKeys);
  const isKey = (column: number): boolean => keys.includes(scanned[column]!);
  // A filter after a watermark is left out, since the rows that it drops move the watermark too.
  const wantedBy = (reader: PlanNode): Expression =>
    reader.type === "stream-exec-calc_1"
      ? and(
          ...conjunctsOf(reader.condition)
            .map((test) => implied(test, isKey))
            .filter(isSimple),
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
      const readsFiles =
        node.type === "stream-exec-table-source-scan_1" &&
        node.scanTableSource.table.options.get("connector") === "filesystem";
      return readsFiles ? withHints(node, consumers.get(original)!) : node;
    });
  },
};
