// Batch rows that are together by some columns already are not sent again for those or more.
import { transformPlan } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { carriedBy } from "./carried-columns.js";
import type { PlanRule } from "./rule.js";

/** The columns that decide where a node's rows are: none if all are in one place, and undefined if that is not known. */
function placedBy(node: PlanNode): readonly number[] | undefined {
  if (node.type === "stream-exec-exchange_1") {
    const { distribution } = node;
    return distribution?.type === "HASH"
      ? distribution.keys
      : distribution?.type === "SINGLETON"
        ? []
        : undefined;
  }
  const carry = carriedBy(node);
  const keys = carry && placedBy(node.inputs[0]!)?.map(carry);
  return keys?.includes(-1) ? undefined : keys;
}

export const removeExchanges: PlanRule = {
  name: "remove-exchanges",
  option: "millrace.optimizer.exchange-removal-enabled",
  off: "false",
  apply(plan, { options }) {
    // Flink keeps rows in their places only along a chain, and a join is never chained to its inputs.
    if (!options.get("pipeline.operator-chaining.enabled")) return plan;
    return transformPlan(plan, (node) => {
      const [exchange, ...others] = node.inputs;
      if (exchange?.type !== "stream-exec-exchange_1" || others.length > 0) return node;
      const [wanted, present] = [placedBy(exchange), placedBy(exchange.inputs[0]!)];
      return wanted && present?.every((column) => wanted.includes(column))
        ? { ...node, inputs: exchange.inputs }
        : node;
    });
  },
};
