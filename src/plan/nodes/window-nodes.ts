// Aggregates over windows. Flink may split one into a local phase and a global one.
import { type DecodedShape, defaulted, flag, indices, list } from "../codec.js";
import { rowType } from "../type-json.js";
import { aggregateCall, checkAggregateCalls } from "./aggregate-calls.js";
import { type Columns, checkOutput, declareNode, pick, typesOf } from "./declaration.js";
import { checkWindowing, windowing, windowProperty } from "./windows.js";

const aggregation = {
  grouping: indices,
  aggCalls: list(aggregateCall),
  windowing,
  needRetraction: defaulted(flag, false),
} as const;

const finalPhase = { ...aggregation, namedWindowProperties: list(windowProperty) } as const;

function checkResult(node: DecodedShape<typeof finalPhase>, input: Columns, output: Columns): void {
  const bounds = node.namedWindowProperties.map(({ property }) => {
    const isTimeAttribute = property.kind === "Rowtime" || property.kind === "Proctime";
    return isTimeAttribute ? node.windowing.timeAttributeType : WINDOW_BOUND;
  });
  checkOutput([...typesOf([...pick(input, node.grouping), ...node.aggCalls]), ...bounds], output);
}

export const WINDOW_BOUND = { kind: "TIMESTAMP", precision: 3, nullable: false } as const;

export const windowAggregate = declareNode({
  title: "WindowAggregate",
  inputs: 1,
  fields: finalPhase,
  check(node, [input], output) {
    checkWindowing(node.windowing, input!);
    checkAggregateCalls(node.aggCalls, input!);
    checkResult(node, input!, output);
  },
});

export const localWindowAggregate = declareNode({
  title: "LocalWindowAggregate",
  inputs: 1,
  fields: aggregation,
  check(node, [input], output) {
    checkWindowing(node.windowing, input!);
    checkAggregateCalls(node.aggCalls, input!);
    checkOutput(typesOf(pick(input!, node.grouping)), output.slice(0, node.grouping.length));
  },
});

export const globalWindowAggregate = declareNode({
  title: "GlobalWindowAggregate",
  inputs: 1,
  fields: { ...finalPhase, localAggInputRowType: rowType },
  check(node, [input], output) {
    checkAggregateCalls(node.aggCalls, node.localAggInputRowType.fields);
    checkResult(node, input!, output);
  },
});
