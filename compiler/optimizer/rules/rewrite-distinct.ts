// A batch aggregate of the distinct values of one column first groups by that column too. Otherwise it would sort.
import { columnsOf, transformPlan } from "../../../plan/graph.js";
import type { GroupAggregateNode, PlanNode } from "../../../plan/nodes/index.js";
import type { PlanRule } from "./rule.js";

function rewritten(node: GroupAggregateNode): PlanNode {
  const { grouping, aggCalls, inputs } = node;
  const column = aggCalls[0]?.argList[0];
  const isSimple = aggCalls.every(
    ({ function: name, distinct, argList, filterArg }) =>
      /^(COUNT|SUM|AVG)$/.test(name) && distinct && filterArg < 0 && String(argList) === String(column),
  );
  if (column === undefined || !isSimple) return node;
  const keys = [...new Set([...grouping, column])];
  const values: GroupAggregateNode = {
    ...node,
    grouping: keys,
    aggCalls: [],
    aggCallNeedRetractions: [],
    outputType: { ...node.outputType, fields: keys.map((index) => columnsOf(inputs[0]!)[index]!) },
    configuration: new Map(),
  };
  return {
    ...node,
    inputs: [values],
    grouping: grouping.map((index) => keys.indexOf(index)),
    aggCalls: aggCalls.map((call) => ({ ...call, distinct: false, argList: [keys.indexOf(column)] })),
  };
}

export const rewriteDistinct: PlanRule = {
  name: "rewrite-distinct",
  option: "millrace.optimizer.distinct-rewrite-enabled",
  off: "false",
  apply: (plan) =>
    transformPlan(plan, (node) => (node.type === "stream-exec-group-aggregate_1" ? rewritten(node) : node)),
};
