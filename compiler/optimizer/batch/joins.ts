// The kinds of batch join.
import { refuse } from "../../../plan/diagnostics.js";
import { type Expression, inputRef } from "../../../plan/expressions.js";
import { call } from "../../../plan/functions/index.js";
import { columnsOf, inOrder, type Plan, transformPlan } from "../../../plan/graph.js";
import type { NodeOf, PlanNode } from "../../../plan/nodes/index.js";
import { isFiltering, isOuter, type JoinSpec } from "../../../plan/nodes/specs.js";
import type { BatchOperator } from "../../../plan/options/optimizer-options.js";
import { and, isTrue, TRUE } from "../../expressions/conditions.js";
import { draftNode } from "../../relations/relation.js";
import type { OptimizerContext } from "../context.js";
import { byKey, exchanged } from "./nodes.js";

export type HashJoinNode = NodeOf<"batch-exec-join_1">;

const BYTES_IN_A_COLUMN = 12;

export function isAllowed(operator: BatchOperator, { options }: OptimizerContext): boolean {
  return !options.get("table.exec.disabled-operators")?.includes(operator);
}

export function disabled(operator: BatchOperator): never {
  return refuse("bad-option", `this step needs a ${operator}, which table.exec.disabled-operators forbids.`);
}

function nestedLoopJoin(node: PlanNode, spec: JoinSpec): PlanNode {
  const [left, right] = node.inputs as [PlanNode, PlanNode];
  const both = [...columnsOf(left), ...columnsOf(right)];
  const equalities = spec.leftKeys.map((key, position): Expression => {
    const operands = [
      inputRef(both, key),
      inputRef(both, columnsOf(left).length + spec.rightKeys[position]!),
    ];
    return isTrue(call(spec.filterNulls[position] ? "=" : "IS NOT DISTINCT FROM", ...operands));
  });
  const { joinType, nonEquiCondition = TRUE } = spec;
  // Flink tells which held rows had no match only in a full join, which must then be in one place.
  const leftIsBuild = joinType === "RIGHT";
  const inputs = [left, right].map((input, side) => {
    if (joinType === "FULL") return byKey(input, []);
    return side === (leftIsBuild ? 0 : 1) ? exchanged(input, { type: "BROADCAST" }) : input;
  });
  const fields = {
    joinType,
    condition: and(...equalities, nonEquiCondition),
    leftIsBuild,
    singleRowJoin: false,
  };
  return draftNode("batch-exec-nested-loop-join_1", inputs, columnsOf(node), fields, undefined);
}

/** Takes a join of shuffled inputs. Undefined if its held side must tell which of its rows had a match. */
export function broadcasting(join: HashJoinNode): HashJoinNode | undefined {
  const held = join.leftIsBuild ? 0 : 1;
  const { joinType } = join.joinSpec;
  if (join.isBroadcast || isOuter(joinType, held) || (join.leftIsBuild && isFiltering(joinType)))
    return undefined;
  const inputs = join.inputs.map((exchange, side) =>
    side === held ? { ...exchange, distribution: { type: "BROADCAST" } as const } : exchange.inputs[0]!,
  );
  return { ...join, inputs, isBroadcast: true };
}

/** A join that holds its right side, until choose-joins knows better. */
export function batchJoin(node: PlanNode, joinSpec: JoinSpec, context: OptimizerContext): PlanNode {
  const [left, right] = node.inputs as [PlanNode, PlanNode];
  const fields = {
    joinSpec,
    estimatedLeftAvgRowSize: BYTES_IN_A_COLUMN * columnsOf(left).length,
    estimatedRightAvgRowSize: BYTES_IN_A_COLUMN * columnsOf(right).length,
    estimatedLeftRowCount: context.estimates.rowsOf(left),
    estimatedRightRowCount: context.estimates.rowsOf(right),
    isBroadcast: false,
    leftIsBuild: false,
    tryDistinctBuildRow: false,
  };
  const inputs = [byKey(left, joinSpec.leftKeys), byKey(right, joinSpec.rightKeys)];
  const shuffled =
    joinSpec.leftKeys.length > 0 &&
    draftNode("batch-exec-join_1", inputs, columnsOf(node), fields, undefined);
  if (shuffled && isAllowed("ShuffleHashJoin", context)) return shuffled;
  const broadcast = shuffled && isAllowed("BroadcastHashJoin", context) && broadcasting(shuffled);
  if (broadcast) return broadcast;
  return isAllowed("NestedLoopJoin", context)
    ? nestedLoopJoin(node, joinSpec)
    : disabled(shuffled ? "ShuffleHashJoin" : "NestedLoopJoin");
}

/**
 * A join reads all of its held side first. If one node feeds both sides, a cluster that pipelines would stall
 * on the other side, so that goes through an exchange which stores its rows.
 */
export function breakDeadlocks(plan: Plan): Plan {
  return transformPlan(plan, (node) => {
    if (!("leftIsBuild" in node)) return node;
    const probed = node.leftIsBuild ? 1 : 0;
    const held = new Set(inOrder([node.inputs[1 - probed]!]));
    const input = node.inputs[probed]!;
    if (!inOrder([input]).some((earlier) => held.has(earlier))) return node;
    const exchange = input.type === "stream-exec-exchange_1" ? input : exchanged(input, { type: "ANY" });
    return { ...node, inputs: node.inputs.with(probed, { ...exchange, requiredExchangeMode: "BATCH" }) };
  });
}
