// Windows, and aggregates over them. Flink may split an aggregate into a local phase and a global one.

import { type DecodedShape, damaged, defaulted, flag, indices, list } from "../codec.js";
import { rowType } from "../type-json.js";
import type { DataType } from "../types.js";
import { typesOf } from "../types.js";
import { aggregateCall, checkAggregateCalls } from "./aggregate-calls.js";
import { type Columns, checkOutput, checkTime, declareNode, pick } from "./declaration.js";
import {
  checkWindowing,
  groupWindow,
  windowColumn,
  windowing,
  windowingOf,
  windowProperty,
} from "./windows.js";

const aggregation = {
  grouping: indices,
  aggCalls: list(aggregateCall),
  windowing,
  needRetraction: defaulted(flag, false),
} as const;

const finalPhase = { ...aggregation, namedWindowProperties: list(windowProperty) } as const;

function checkResult(node: DecodedShape<typeof finalPhase>, input: Columns, output: Columns): void {
  const bounds = node.namedWindowProperties.map(({ property }) => {
    if (property.kind === "Proctime") return PROCESSING_TIME;
    return property.kind === "Rowtime" ? node.windowing.timeAttributeType : WINDOW_BOUND;
  });
  checkOutput([...typesOf([...pick(input, node.grouping), ...node.aggCalls]), ...bounds], output);
}

export const WINDOW_BOUND = { kind: "TIMESTAMP", precision: 3, nullable: false } as const;

const PROCESSING_TIME = { ...WINDOW_BOUND, kind: "TIMESTAMP_LTZ" } as const;

/** Adds `window_start`, `window_end` and `window_time`, with a row for each window. */
export const windowTableFunction = declareNode({
  title: "Window",
  inputs: 1,
  fields: { windowing },
  check(node, [input], output) {
    if (node.windowing.strategy !== "TimeAttribute") damaged("its window is not on a time column.");
    checkWindowing(node.windowing, input!);
    checkTime(input!, windowColumn(node.windowing));
    const time = { ...WINDOW_BOUND, kind: node.windowing.timeAttributeType.kind } as DataType;
    checkOutput([...typesOf(input!), WINDOW_BOUND, WINDOW_BOUND, time], output);
  },
});

export const groupWindowAggregate = declareNode({
  title: "GroupWindowAggregate",
  inputs: 1,
  fields: {
    grouping: indices,
    aggCalls: list(aggregateCall),
    window: groupWindow,
    namedWindowProperties: list(windowProperty),
    needRetraction: flag,
  },
  check: (node, inputs, output): void =>
    windowAggregate.check({ ...node, windowing: windowingOf(node.window, node.grouping) }, inputs, output),
});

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
