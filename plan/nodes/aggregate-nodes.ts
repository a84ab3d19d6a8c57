// Aggregates without a window. Flink may split one into a local phase and a global one.

import { type DecodedShape, damaged, flag, indices, list } from "../codec.js";
import { rowType } from "../type-json.js";
import { typesOf } from "../types.js";
import { aggregateCall, checkAggregateCalls } from "./aggregate-calls.js";
import { type Columns, checkOutput, declareNode, pick, stateMetadata } from "./declaration.js";

const aggregation = {
  grouping: indices,
  aggCalls: list(aggregateCall),
  aggCallNeedRetractions: list(flag),
  needRetraction: flag,
} as const;

const finalPhase = { generateUpdateBefore: flag, state: stateMetadata } as const;

function checkCalls(node: DecodedShape<typeof aggregation>, rows: Columns): void {
  checkAggregateCalls(node.aggCalls, rows);
  if (node.aggCallNeedRetractions.length !== node.aggCalls.length) {
    damaged("aggCallNeedRetractions and aggCalls differ in length.");
  }
}

export const groupAggregate = declareNode({
  title: "Aggregate",
  inputs: 1,
  fields: { ...aggregation, ...finalPhase },
  check(node, [input], output) {
    checkCalls(node, input!);
    checkOutput(typesOf([...pick(input!, node.grouping), ...node.aggCalls]), output);
  },
});

export const localGroupAggregate = declareNode({
  title: "LocalAggregate",
  inputs: 1,
  fields: aggregation,
  check(node, [input], output) {
    checkCalls(node, input!);
    checkOutput(typesOf(pick(input!, node.grouping)), output.slice(0, node.grouping.length));
  },
});

export const globalGroupAggregate = declareNode({
  title: "GlobalAggregate",
  inputs: 1,
  fields: { ...aggregation, ...finalPhase, localAggInputRowType: rowType },
  check(node, [input], output) {
    checkCalls(node, node.localAggInputRowType.fields);
    checkOutput(typesOf([...pick(input!, node.grouping), ...node.aggCalls]), output);
  },
});

/** With `table.optimizer.distinct-agg.split`: the global phase of one aggregate and the local phase of the next. */
export const incrementalGroupAggregate = declareNode({
  title: "IncrementalAggregate",
  inputs: 1,
  fields: {
    partialAggGrouping: indices,
    finalAggGrouping: indices,
    partialOriginalAggCalls: list(aggregateCall),
    partialAggCallNeedRetractions: list(flag),
    partialLocalAggInputRowType: rowType,
    partialAggNeedRetraction: flag,
    state: stateMetadata,
  },
  check(node, [input]) {
    checkAggregateCalls(node.partialOriginalAggCalls, node.partialLocalAggInputRowType.fields);
    pick(pick(input!, node.partialAggGrouping), node.finalAggGrouping);
  },
});
