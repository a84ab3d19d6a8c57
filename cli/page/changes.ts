// Which nodes of a plan can take back a row that they have given. The plan says so only of a sink's input.
import { givesUpdates } from "../../plan/connectors/index.js";
import { Refusal } from "../../plan/diagnostics.js";
import { inputColumns, type Plan } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import type { CatalogTable } from "../../plan/tables.js";
import { isTimeAttribute } from "../../plan/types.js";

/** A table that only a cluster can read is still shown, as one that appends. */
function isChanging(table: CatalogTable): boolean {
  try {
    return givesUpdates(table);
  } catch (error) {
    if (error instanceof Refusal) return false;
    throw error;
  }
}

function updates(node: PlanNode, inputsUpdate: readonly boolean[]): boolean {
  const anyInputUpdates = inputsUpdate.includes(true);
  switch (node.type) {
    case "stream-exec-table-source-scan_1":
      return isChanging(node.scanTableSource.table);
    case "stream-exec-sink_1":
      return node.inputChangelogMode.some((kind) => kind !== "INSERT");
    case "stream-exec-join_1":
      return anyInputUpdates || !["INNER", "SEMI"].includes(node.joinSpec.joinType);
    case "stream-exec-temporal-join_1":
      return inputsUpdate[0]!;
    case "stream-exec-over-aggregate_1":
      return !isTimeAttribute(inputColumns(node)[node.overSpec.groups[0]!.orderBy[0]!.index]!.type);
    case "stream-exec-deduplicate_1":
      return !node.outputInsertOnly && (node.keepLastRow || node.isRowtime);
    case "stream-exec-limit_1":
    case "stream-exec-window-table-function_1":
      return anyInputUpdates;
    default:
      return "generateUpdateBefore" in node || (anyInputUpdates && !node.type.includes("-window-"));
  }
}

export function updatingNodes({ nodes }: Plan): Set<PlanNode> {
  const updating = new Set<PlanNode>();
  for (const node of nodes) {
    const inputsUpdate = node.inputs.map((input) => updating.has(input));
    if (updates(node, inputsUpdate)) updating.add(node);
  }
  return updating;
}
