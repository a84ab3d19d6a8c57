// Every aggregate function that a plan may call. The runtime's table of accumulators has the same keys.
import { BIGINT, type DataType, decimal, MAX_PRECISION } from "../types.js";
import type { FunctionDeclaration } from "./declaration.js";

const ordered = "number|text|temporal|boolean";
const anyValue: FunctionDeclaration = { signatures: ["any"] };
const ownValue: FunctionDeclaration = { ...anyValue, result: ([type]) => type! };
const ranking: FunctionDeclaration = { signatures: [""], needsOver: true };
const offset: FunctionDeclaration = { ...ownValue, signatures: ["any, integer?, any?"], needsOver: true };

function widened(minScale: number): (operands: readonly DataType[]) => DataType {
  return ([type]) =>
    type!.kind === "DECIMAL" ? decimal(MAX_PRECISION, Math.max(minScale, type!.scale)) : type!;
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
  LISTAGG: { signatures: ["text, text?"] },
  ARRAY_AGG: anyValue,
  COLLECT: anyValue,
  PERCENTILE: { signatures: ["number, number|array, integer?"] },
  JSON_ARRAYAGG_NULL_ON_NULL: { signatures: ["text"] },
  JSON_ARRAYAGG_ABSENT_ON_NULL: { signatures: ["text"] },
  JSON_OBJECTAGG_NULL_ON_NULL: { signatures: ["text, text"] },
  JSON_OBJECTAGG_ABSENT_ON_NULL: { signatures: ["text, text"] },
  ROW_NUMBER: { ...ranking, result: BIGINT },
  RANK: ranking,
  DENSE_RANK: ranking,
  PERCENT_RANK: ranking,
  CUME_DIST: ranking,
  NTILE: { signatures: ["integer"], needsOver: true },
  LAG: offset,
  LEAD: offset,
} as const satisfies Record<string, FunctionDeclaration>;

export type AggregateFunctionName = keyof typeof aggregateFunctions;
