// The pieces from which batch plans are put together.
import type { Expression } from "../../../plan/expressions.js";
import { columnsOf } from "../../../plan/graph.js";
import type { AggregateCall } from "../../../plan/nodes/aggregate-calls.js";
import type { Distribution, NodeOf, PlanNode } from "../../../plan/nodes/index.js";
import type { OverSpec } from "../../../plan/nodes/over-nodes.js";
import { ascending, type SortField } from "../../../plan/nodes/specs.js";
import { BIGINT, type Field } from "../../../plan/types.js";
import { FROM_THE_START } from "../../relations/over.js";
import { draftNode } from "../../relations/relation.js";

export function exchanged(input: PlanNode, distribution: Distribution): NodeOf<"stream-exec-exchange_1"> {
  const fields = { requiredExchangeMode: undefined };
  return {
    ...draftNode("stream-exec-exchange_1", [input], columnsOf(input), fields, undefined),
    distribution,
  };
}

export function byKey(input: PlanNode, keys: readonly number[]): PlanNode {
  return exchanged(input, keys.length > 0 ? { type: "HASH", keys } : { type: "SINGLETON" });
}

/** Each key's rows together, and in order. */
export function partitioned(
  input: PlanNode,
  keys: readonly number[],
  order: readonly SortField[] = [],
): PlanNode {
  const sortSpec = [...keys.map(ascending), ...order.filter(({ index }) => !keys.includes(index))];
  const gathered = byKey(input, keys);
  return sortSpec.length > 0
    ? draftNode("batch-exec-sort_1", [gathered], columnsOf(input), { sortSpec }, undefined)
    : gathered;
}

export function calculated(
  input: PlanNode,
  projection: readonly Expression[],
  condition?: Expression,
): PlanNode {
  const columns = projection.map((value, index) => ({
    name: value.kind === "INPUT_REF" ? columnsOf(input)[value.index]!.name : `$c${index}`,
    type: value.type,
  }));
  return draftNode("stream-exec-calc_1", [input], columns, { projection, condition }, undefined);
}

export function overPartitions(input: PlanNode, overSpec: OverSpec, columns: readonly Field[]): PlanNode {
  const sorted = partitioned(input, overSpec.partition, overSpec.groups[0]!.orderBy);
  return draftNode("batch-exec-over-aggregate_1", [sorted], columns, { overSpec }, undefined);
}

/** Adds each row's place among those of its key, from 1. */
export function numbered(
  input: PlanNode,
  partition: readonly number[],
  orderBy: readonly SortField[],
): PlanNode {
  const fields = columnsOf(input);
  const place: AggregateCall = {
    name: undefined,
    function: "ROW_NUMBER",
    argList: [],
    filterArg: -1,
    distinct: false,
    ignoreNulls: false,
    type: BIGINT,
  };
  const groups = [{ orderBy, isRows: true, ...FROM_THE_START, aggCalls: [place] }];
  const overSpec = { partition, groups, constants: [], originalInputFields: fields.length };
  return overPartitions(input, overSpec, [...fields, { name: `$n${fields.length}`, type: BIGINT }]);
}
