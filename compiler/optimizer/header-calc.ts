import type { PlanNode } from "../../plan/nodes/index.js";

/** The step that stands in for a CSV header. Until time zones are pinned, it is the only calc with options. */
export function isHeaderCalc(node: PlanNode): boolean {
  return node.type === "stream-exec-calc_1" && node.configuration.size > 0;
}
