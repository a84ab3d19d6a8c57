// The nodes of batch plans that have no counterpart in streaming. Each may wait for the end of its input.

import { flag, indices, integer, list, long } from "../codec.js";
import { expression } from "../expression-json.js";
import { rowType } from "../type-json.js";
import { typesOf } from "../types.js";
import { aggregateCall, checkAggregateCalls } from "./aggregate-calls.js";
import { checkOutput, checkUnchanged, declareNode, pick } from "./declaration.js";
import { checkNumbered } from "./rank-nodes.js";
import { ascending, checkJoin, checkSort, type JoinSpec, joinSpec, joinType, sortSpec } from "./specs.js";

export const hashAggregate = declareNode({
  title: "HashAggregate",
  inputs: 1,
  fields: {
    grouping: indices,
    /** Further grouping columns, whose values follow from the keys. */
    auxGrouping: indices,
    aggCalls: list(aggregateCall),
    aggInputRowType: rowType,
    /** Its input is the output of a phase that is not final. */
    isMerge: flag,
    isFinal: flag,
  },
  check(node, [input], output) {
    checkAggregateCalls(node.aggCalls, node.isMerge ? node.aggInputRowType.fields : input!);
    const keys = pick(input!, [...node.grouping, ...node.auxGrouping]);
    if (node.isFinal) checkOutput(typesOf([...keys, ...node.aggCalls]), output);
    else checkOutput(typesOf(keys), output.slice(0, keys.length));
  },
});

/** Its input is sorted by the keys. */
export const sortAggregate = declareNode({ ...hashAggregate, title: "SortAggregate" });

export const hashJoin = declareNode({
  title: "HashJoin",
  inputs: 2,
  fields: {
    joinSpec,
    estimatedLeftAvgRowSize: integer,
    estimatedRightAvgRowSize: integer,
    estimatedLeftRowCount: long,
    estimatedRightRowCount: long,
    isBroadcast: flag,
    leftIsBuild: flag,
    tryDistinctBuildRow: flag,
  },
  check: (node, inputs, output) => checkJoin(node.joinSpec, inputs, output),
});

export function keylessJoin(node: {
  joinType: JoinSpec["joinType"];
  condition: JoinSpec["nonEquiCondition"];
}): JoinSpec {
  return {
    joinType: node.joinType,
    leftKeys: [],
    rightKeys: [],
    filterNulls: [],
    nonEquiCondition: node.condition,
  };
}

export const nestedLoopJoin = declareNode({
  title: "NestedLoopJoin",
  inputs: 2,
  fields: { joinType, condition: expression, leftIsBuild: flag, singleRowJoin: flag },
  check: (node, inputs, output) => checkJoin(keylessJoin(node), inputs, output),
});

export const sort = declareNode({
  title: "Sort",
  inputs: 1,
  fields: { sortSpec },
  check(node, inputs, output) {
    checkSort(node.sortSpec, inputs[0]!);
    checkUnchanged(node, inputs, output);
  },
});

/** Rows are counted from 0, and the end is not included. A phase that is not global skips none. */
const rowRange = { limitStart: long, limitEnd: long, isGlobal: flag } as const;

export const batchLimit = declareNode({ title: "Limit", inputs: 1, fields: rowRange, check: checkUnchanged });

export const batchSortLimit = declareNode({
  title: "SortLimit",
  inputs: 1,
  fields: { sortSpec, ...rowRange },
  check: (node, inputs, output) => sort.check(node, inputs, output),
});

/** RANK, over an input that is sorted already. */
export const batchRank = declareNode({
  title: "Rank",
  inputs: 1,
  fields: {
    partitionFields: indices,
    sortFields: indices,
    rankStart: long,
    rankEnd: long,
    outputRowNumber: flag,
  },
  check(node, [input], output) {
    checkSort([...node.partitionFields, ...node.sortFields].map(ascending), input!);
    checkNumbered(node.outputRowNumber, input!, output);
  },
});
