// The streaming nodes that keep some of their rows, or put them in order.

import {
  type Decoded,
  damaged,
  defaulted,
  flag,
  indices,
  integer,
  oneOf,
  optional,
  variants,
} from "../codec.js";
import { expression } from "../expression-json.js";
import { BIGINT, isInteger, isTimestamp, typesOf } from "../types.js";
import {
  type Columns,
  checkCondition,
  checkOutput,
  checkTime,
  checkUnchanged,
  declareNode,
  pick,
  stateMetadata,
} from "./declaration.js";
import { checkSort, partitionSpec, sortSpec } from "./specs.js";
import { checkAttached, windowing } from "./windows.js";

// Flink itself runs neither a range without an end, nor RANK and DENSE_RANK, on a stream.
const constantRange = { Constant: { start: integer, end: integer } } as const;
const rankRange = variants("type", { ...constantRange, Variable: { endIndex: integer } });
const rankType = oneOf("ROW_NUMBER");
export type RankRange = Decoded<typeof rankRange>;

export function checkNumbered(isNumbered: boolean, input: Columns, output: Columns): void {
  checkOutput([...typesOf(input), ...(isNumbered ? [BIGINT] : [])], output);
}

function checkRange(range: RankRange, input: Columns): void {
  if (range.type === "Constant") return;
  if (!isInteger(pick(input, [range.endIndex])[0]!.type)) damaged("its last rank is not a whole number.");
}

export const rank = declareNode({
  title: "Rank",
  inputs: 1,
  fields: {
    rankType,
    partition: partitionSpec,
    orderBy: sortSpec,
    rankRange,
    rankStrategy: variants("type", { AppendFast: {}, Retract: {}, UpdateFast: { primaryKeys: indices } }),
    outputRowNumber: flag,
    generateUpdateBefore: flag,
    state: stateMetadata,
  },
  check(node, [input], output) {
    pick(input!, node.partition);
    if (node.rankStrategy.type === "UpdateFast") pick(input!, node.rankStrategy.primaryKeys);
    checkSort(node.orderBy, input!);
    checkRange(node.rankRange, input!);
    checkNumbered(node.outputRowNumber, input!, output);
  },
});

export const limit = declareNode({ ...rank, title: "Limit" });
export const sortLimit = declareNode({ ...rank, title: "SortLimit" });

export function rowtimeIndex(input: Columns): number {
  return input.findIndex(({ type }) => isTimestamp(type) && type.attribute === "ROWTIME");
}

export const deduplicate = declareNode({
  title: "Deduplicate",
  inputs: 1,
  fields: {
    uniqueKeys: indices,
    isRowtime: flag,
    keepLastRow: flag,
    outputInsertOnly: defaulted(flag, false),
    generateUpdateBefore: flag,
    state: stateMetadata,
  },
  check(node, inputs, output) {
    pick(inputs[0]!, node.uniqueKeys);
    if (node.isRowtime && rowtimeIndex(inputs[0]!) < 0) damaged("its input has no event time.");
    checkUnchanged(node, inputs, output);
  },
});

export const changelogNormalize = declareNode({
  title: "ChangelogNormalize",
  inputs: 1,
  fields: {
    uniqueKeys: indices,
    generateUpdateBefore: flag,
    filterCondition: optional(expression),
    state: stateMetadata,
  },
  check(node, inputs, output) {
    pick(inputs[0]!, node.uniqueKeys);
    checkCondition(node.filterCondition, inputs[0]!);
    checkUnchanged(node, inputs, output);
  },
});

export const temporalSort = declareNode({
  title: "TemporalSort",
  inputs: 1,
  fields: { orderBy: sortSpec },
  check(node, inputs, output) {
    checkSort(node.orderBy, inputs[0]!);
    checkTime(inputs[0]!, node.orderBy[0]?.index ?? -1);
    checkUnchanged(node, inputs, output);
  },
});

export const windowRank = declareNode({
  title: "WindowRank",
  inputs: 1,
  fields: {
    rankType,
    partitionSpec,
    sortSpec,
    rankRange: variants("type", constantRange),
    outputRowNumber: flag,
    windowing,
  },
  check(node, [input], output) {
    pick(input!, node.partitionSpec);
    checkSort(node.sortSpec, input!);
    checkAttached(node.windowing, input!);
    checkNumbered(node.outputRowNumber, input!, output);
  },
});

export const windowDeduplicate = declareNode({
  title: "WindowDeduplicate",
  inputs: 1,
  fields: { partitionKeys: indices, orderKey: integer, keepLastRow: flag, windowing },
  check(node, inputs, output) {
    pick(inputs[0]!, node.partitionKeys);
    checkTime(inputs[0]!, node.orderKey);
    checkAttached(node.windowing, inputs[0]!);
    checkUnchanged(node, inputs, output);
  },
});
