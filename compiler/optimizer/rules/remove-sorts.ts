// A batch sort goes if its rows come in that order.
import { isDeepStrictEqual } from "node:util";
import { transformPlan } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import type { SortField } from "../../../plan/nodes/specs.js";
import { givenName } from "../../../plan/state-names.js";
import { carriedBy } from "./carried-columns.js";
import type { PlanRule } from "./rule.js";

function orderOf(node: PlanNode): readonly SortField[] {
  if (node.type === "batch-exec-sort_1" || node.type === "batch-exec-sort-limit_1") return node.sortSpec;
  const carry = node.type === "batch-exec-hash-aggregate_1" ? undefined : carriedBy(node);
  if (!carry) return [];
  const order = orderOf(node.inputs[0]!).map((field) => ({ ...field, index: carry(field.index) }));
  const lost = order.findIndex(({ index }) => index < 0);
  return lost < 0 ? order : order.slice(0, lost);
}

export const removeSorts: PlanRule = {
  name: "remove-sorts",
  option: "millrace.optimizer.sort-removal-enabled",
  off: "false",
  apply: (plan) =>
    transformPlan(plan, (node) => {
      if (node.type !== "batch-exec-sort_1" || givenName(node) !== undefined) return node;
      const [input] = node.inputs;
      return isDeepStrictEqual(orderOf(input!).slice(0, node.sortSpec.length), node.sortSpec) ? input! : node;
    }),
};
