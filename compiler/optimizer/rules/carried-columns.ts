import type { PlanNode } from "../../../plan/nodes/index.js";

/** Where a batch node puts an input column that it passes on unchanged, or -1. Undefined for a node that may move rows. */
export function carriedBy(node: PlanNode): ((column: number) => number) | undefined {
  switch (node.type) {
    case "stream-exec-calc_1":
      return (column) =>
        node.projection.findIndex((value) => value.kind === "INPUT_REF" && value.index === column);
    case "batch-exec-hash-aggregate_1":
    case "batch-exec-sort-aggregate_1":
      return (column) => node.grouping.indexOf(column);
    case "batch-exec-sort_1":
    case "batch-exec-over-aggregate_1":
    case "batch-exec-limit_1":
    case "batch-exec-sort-limit_1":
      return (column) => column;
    default:
      return undefined;
  }
}
