// A batch hash join holds its smaller side, and a cluster sends a very small one everywhere instead of moving the other.
import { transformPlan } from "../../../plan/graph.js";
import { isFiltering } from "../../../plan/nodes/specs.js";
import { broadcasting, type HashJoinNode, isAllowed } from "../batch/joins.js";
import type { PlanRule } from "./rule.js";

function bytesIn(join: HashJoinNode): [left: number, right: number] {
  return [
    join.estimatedLeftRowCount * join.estimatedLeftAvgRowSize,
    join.estimatedRightRowCount * join.estimatedRightAvgRowSize,
  ];
}

export const chooseJoins: PlanRule = {
  name: "choose-joins",
  option: "millrace.optimizer.join-choice-enabled",
  off: "false",
  apply(plan, context) {
    const { options } = context;
    const mayBroadcast = isAllowed("BroadcastHashJoin", context);
    return transformPlan(plan, (node) => {
      if (node.type !== "batch-exec-join_1" || node.isBroadcast) return node;
      const [left, right] = bytesIn(node);
      const threshold = options.get("table.optimizer.join.broadcast-threshold");
      // Only the right side of a semi or anti join can be broadcast.
      const prefersRight = isFiltering(node.joinSpec.joinType) && right <= threshold;
      const leftIsBuild = left < right && !prefersRight;
      const join = { ...node, leftIsBuild };
      const isSmall = (leftIsBuild ? left : right) <= threshold;
      return (isSmall && mayBroadcast && broadcasting(join)) || join;
    });
  },
};
