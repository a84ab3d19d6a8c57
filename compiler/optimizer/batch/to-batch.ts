// A job is planned as a stream. In batch mode, each step that keeps state is then swapped for ones that sort or hash.

import { locatedAt } from "../../../plan/diagnostics.js";
import { type Expression, literal } from "../../../plan/expressions.js";
import { call, typedCall } from "../../../plan/functions/index.js";
import { columnsOf, inOrder, type Plan, transformPlan } from "../../../plan/graph.js";
import type { NodeOf, NodeType, PlanNode } from "../../../plan/nodes/index.js";
import type { JoinSpec, SortField } from "../../../plan/nodes/specs.js";
import type { Windowing } from "../../../plan/nodes/windows.js";
import { UID_FORMAT } from "../../../plan/state-names.js";
import { BIGINT, INTERVAL } from "../../../plan/types.js";
import { and, isTrue, TRUE } from "../../expressions/conditions.js";
import { draftNode } from "../../relations/relation.js";
import { columnRefs } from "../../relations/stored-columns.js";
import type { OptimizerContext } from "../context.js";
import { batchAggregate, batchWindowAggregate } from "./aggregates.js";
import { batchJoin } from "./joins.js";
import { byKey, calculated, numbered, overPartitions, partitioned } from "./nodes.js";

function boundsOf(windowing: Windowing): number[] {
  return windowing.strategy === "WindowAttached" ? [windowing.windowStart, windowing.windowEnd] : [];
}

function withinBounds(node: NodeOf<"stream-exec-interval-join_1">): JoinSpec {
  const { joinSpec, windowBounds: bounds } = node.intervalJoinSpec;
  const [left, right] = node.inputs.map(columnsOf);
  const timeAt = (index: number): Expression => ({
    kind: "INPUT_REF",
    index,
    type: [...left!, ...right!][index]!.type,
  });
  const [mine, theirs] = [timeAt(bounds.leftTimeIndex), timeAt(left!.length + bounds.rightTimeIndex)];
  const test = (name: ">=" | "<=", millis: number): Expression =>
    isTrue(call(name, mine, typedCall("+", theirs.type, theirs, literal(String(millis), INTERVAL))));
  const tests = [
    test(">=", bounds.leftLowerBound),
    test("<=", bounds.leftUpperBound),
    joinSpec.nonEquiCondition ?? TRUE,
  ];
  return { ...joinSpec, nonEquiCondition: and(...tests) };
}

function batchRank(
  node: NodeOf<"stream-exec-rank_1" | "stream-exec-window-rank_1">,
  keys: readonly number[],
  order: readonly SortField[],
): PlanNode {
  const input = node.inputs[0]!;
  const { rankRange } = node;
  if (rankRange.type === "Variable") {
    const all = numbered(input, keys, order);
    const refs = columnRefs({ node: all });
    return calculated(
      all,
      refs.slice(0, columnsOf(node).length),
      call("<=", refs.at(-1)!, refs[rankRange.endIndex]!),
    );
  }
  const { start, end } = rankRange;
  if (keys.length === 0 && !node.outputRowNumber) {
    const range = { limitStart: start - 1, limitEnd: end, isGlobal: true };
    return order.length > 0
      ? draftNode(
          "batch-exec-sort-limit_1",
          [byKey(input, [])],
          columnsOf(input),
          { sortSpec: order, ...range },
          undefined,
        )
      : draftNode("batch-exec-limit_1", [byKey(input, [])], columnsOf(input), range, undefined);
  }
  const places = numbered(input, keys, order);
  const columns = columnRefs({ node: places });
  const test = (name: ">=" | "<=", place: number): Expression =>
    call(name, columns.at(-1)!, literal(String(place), BIGINT));
  return calculated(
    places,
    columns.slice(0, columnsOf(node).length),
    and(start > 1 ? test(">=", start) : TRUE, test("<=", end)),
  );
}

function swapped(node: PlanNode, context: OptimizerContext): PlanNode {
  const input = node.inputs[0]!;
  switch (node.type) {
    case "stream-exec-group-aggregate_1":
      return batchAggregate(input, node.grouping, node.aggCalls, columnsOf(node), context);
    case "stream-exec-window-aggregate_1":
      return batchWindowAggregate(node, context);
    case "stream-exec-join_1":
      return batchJoin(node, node.joinSpec, context);
    case "stream-exec-interval-join_1":
      return batchJoin(node, withinBounds(node), context);
    case "stream-exec-window-join_1": {
      const { joinSpec: spec } = node;
      const [leftKeys, rightKeys] = [
        [...spec.leftKeys, ...boundsOf(node.leftWindowing)],
        [...spec.rightKeys, ...boundsOf(node.rightWindowing)],
      ];
      return batchJoin(
        node,
        {
          ...spec,
          leftKeys,
          rightKeys,
          filterNulls: [...spec.filterNulls, true, true],
        },
        context,
      );
    }
    case "stream-exec-rank_1":
      return batchRank(node, node.partition, node.orderBy);
    case "stream-exec-window-rank_1":
      return batchRank(
        node,
        [...new Set([...node.partitionSpec, ...boundsOf(node.windowing)])],
        node.sortSpec,
      );
    case "stream-exec-temporal-sort_1": {
      const limitEnd = context.options.get("table.exec.sort.default-limit");
      if (limitEnd <= 0) return partitioned(input, [], node.orderBy);
      const fields = { sortSpec: node.orderBy, limitStart: 0, limitEnd, isGlobal: true };
      return draftNode("batch-exec-sort-limit_1", [byKey(input, [])], columnsOf(input), fields, undefined);
    }
    case "stream-exec-over-aggregate_1":
      return overPartitions(input, node.overSpec, columnsOf(node));
    case "stream-exec-match_1":
      return { ...node, inputs: [byKey(input, node.matchSpec.partition)] };
    default:
      return node;
  }
}

/** Sources, sinks and the steps of one row keep their streaming names until `nameAsBatch`, so that the passes know them. */
export function toBatch(plan: Plan, context: OptimizerContext): Plan {
  return transformPlan(plan, (node) => {
    const result = locatedAt(node.origin?.[0], () => swapped(node, context));
    if (result === node) return node;
    // The new nodes are this step's own, and the last that keeps rows takes its id.
    const inputs = new Set(inOrder(node.inputs));
    const added = inOrder([result]).filter((part) => !inputs.has(part));
    const holder = added.findLast(({ type }) => type.startsWith("batch-")) ?? result;
    const configuration = new Map([...node.configuration].filter(([key]) => key === UID_FORMAT));
    for (const part of added)
      Object.assign(part, { origin: node.origin }, part === holder && { configuration });
    return { ...result, outputType: node.outputType };
  });
}

export function nameAsBatch(plan: Plan): Plan {
  return transformPlan(
    plan,
    (node) => ({ ...node, type: node.type.replace("stream-", "batch-") as NodeType }) as PlanNode,
  );
}
