// Every aggregate function that a plan may call. The runtime's table of accumulators has the same keys.

import { BIGINT, type DataType, DOUBLE, decimal, MAX_PRECISION, STRING, withNullability } from "../types.js";
import { bitmapAggregates } from "./bitmaps.js";
import type { FunctionDeclaration } from "./declaration.js";

const ordered = "number|text|temporal|boolean";
const anyValue: FunctionDeclaration = { signatures: ["any"] };
const ownValue: FunctionDeclaration = { ...anyValue, result: ([type]) => type! };
const ranking: FunctionDeclaration = { signatures: [""], needsOver: true, nulls: "never", result: BIGINT };
const offset: FunctionDeclaration = { ...ownValue, signatures: ["any, integer?, any?"], needsOver: true };

function widened(minScale: number): (operands: readonly DataType[]) => DataType {
  return ([type]) =>
    type!.kind === "DECIMAL" ? decimal(MAX_PRECISION, Math.max(minScale, type!.scale)) : type!;
}

function collectionOf(kind: "ARRAY" | "MULTISET"): (operands: readonly DataType[]) => DataType {
  return ([element]) => ({ kind, element: withNullability(element!, false), nullable: false });
}

export const aggregateFunctions = {
  COUNT: { signatures: ["any..."], syntax: "FUNCTION_STAR", nulls: "never", result: BIGINT },
  SUM: { signatures: ["number"], result: widened(0) },
  $SUM0: { signatures: ["number"], nulls: "never", result: widened(0) },
  AVG: { signatures: ["number"], result: widened(6) },
  MIN: { signatures: [ordered], result: ([type]) => type! },
  MAX: { signatures: [ordered], result: ([type]) => type! },
  FIRST_VALUE: ownValue,
  LAST_VALUE: ownValue,
  SINGLE_VALUE: anyValue,
  LISTAGG: { signatures: ["text, text?"], result: STRING },
  ARRAY_AGG: { ...anyValue, result: collectionOf("ARRAY") },
  COLLECT: { ...anyValue, nulls: "never", result: collectionOf("MULTISET") },
  PERCENTILE: { signatures: ["number, number|array, integer?"], result: DOUBLE },
  APPROX_COUNT_DISTINCT: { ...anyValue, nulls: "never", result: BIGINT },
  APPROX_PERCENTILE: { signatures: ["number, number"], result: DOUBLE },
  JSON_ARRAYAGG_NULL_ON_NULL: { signatures: ["text"] },
  JSON_ARRAYAGG_ABSENT_ON_NULL: { signatures: ["text"] },
  JSON_OBJECTAGG_NULL_ON_NULL: { signatures: ["text, text"] },
  JSON_OBJECTAGG_ABSENT_ON_NULL: { signatures: ["text, text"] },
  // The sum of squared distances from the mean, from which Flink 2.3 makes a variance.
  $WELFORD_M2$1: { signatures: ["number"], result: DOUBLE },
  ...bitmapAggregates,
  ROW_NUMBER: ranking,
  RANK: ranking,
  DENSE_RANK: ranking,
  PERCENT_RANK: { ...ranking, result: DOUBLE },
  CUME_DIST: { ...ranking, result: DOUBLE },
  NTILE: { ...ranking, signatures: ["integer"] },
  LAG: offset,
  LEAD: offset,
} as const satisfies Record<string, FunctionDeclaration>;

export type AggregateFunctionName = keyof typeof aggregateFunctions;
