// Which nodes make updates, and which pass them on.
import { connectorName, traitsOf } from "../connectors/index.js";
import { formatNamed } from "../formats/index.js";
import type { PlanNode } from "../nodes/index.js";
import type { CatalogTable } from "../tables.js";
import { isTimeAttribute } from "../types.js";

/** It does not read the table's options strictly, since they may be for a connector that only a cluster has. */
function tableUpdates(table: CatalogTable): boolean {
  const formats = ["format", ...(traitsOf(table).isUpsert ? [] : ["value.format"])].map(
    (key) => table.options.get(key) ?? "",
  );
  const isLog = formats.some((format) => formatNamed(format)?.isChangelog ?? /^(debezium|ogg)-/.test(format));
  return isLog || /^upsert-|-cdc$/.test(connectorName(table)) || table.options.get("updates") === "true";
}

export function makesUpdates(node: PlanNode, isFedUpdates: boolean): boolean {
  switch (node.type) {
    case "stream-exec-table-source-scan_1":
      return tableUpdates(node.scanTableSource.table);
    case "stream-exec-group-aggregate_1":
    case "stream-exec-changelog-normalize_1":
      return true;
    case "stream-exec-rank_1":
      return isFedUpdates || node.orderBy.length > 0;
    case "stream-exec-deduplicate_1":
      return node.keepLastRow || (node.isRowtime && !node.outputInsertOnly);
    case "stream-exec-join_1":
      return isFedUpdates || !/^(INNER|SEMI)$/.test(node.joinSpec.joinType);
    case "stream-exec-over-aggregate_1":
      return isFedUpdates || !ordersByTime(node);
    default:
      return false;
  }
}

function ordersByTime({ overSpec, inputs }: PlanNode & { type: "stream-exec-over-aggregate_1" }): boolean {
  const { fields } = inputs[0]!.outputType;
  return overSpec.groups.every(({ orderBy }) =>
    orderBy.some(({ index }) => isTimeAttribute(fields[index]!.type)),
  );
}

/** The inputs whose updates go through a node. */
export function passingInputs(node: PlanNode): readonly PlanNode[] {
  if (node.type === "stream-exec-temporal-join_1") return node.inputs.slice(0, 1);
  return /-window-(aggregate|rank|deduplicate|join)_/.test(node.type) ? [] : node.inputs;
}
