// Every aggregate function that a plan may call. The runtime's table of accumulators has the same keys.
import { BIGINT, type DataType, decimal, MAX_PRECISION } from "../types.js";
import type { FunctionDeclaration } from "./declaration.js";

const ordered = "number|text|temporal|boolean";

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
} as const satisfies Record<string, FunctionDeclaration>;

export type AggregateFunctionName = keyof typeof aggregateFunctions;
