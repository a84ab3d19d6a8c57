import {
  asObject,
  type Codec,
  damaged,
  defaulted,
  flag,
  indices,
  integer,
  nullable,
  object,
  optional,
  text,
} from "../codec.js";
import { refuse } from "../diagnostics.js";
import { internalName, readFunctionName } from "../expression-json.js";
import { aggregateFunction, checkOperands } from "../functions/index.js";
import { jsonObject } from "../json.js";
import { dataType } from "../type-json.js";
import type { DataType } from "../types.js";
import { typesOf } from "../types.js";
import { readUserCall, type UserCall, writeUserCall } from "../user-functions.js";
import { type Columns, pick } from "./declaration.js";

export interface AggregateCall {
  /** The result column's name. */
  readonly name: string | undefined;
  readonly function: string;
  readonly user?: UserCall | undefined;
  readonly argList: readonly number[];
  /** The boolean column that admits a row, or -1. */
  readonly filterArg: number;
  readonly distinct: boolean;
  readonly ignoreNulls: boolean;
  readonly type: DataType;
  readonly isSql?: boolean | undefined;
}

const members = object({
  name: nullable(text),
  argList: indices,
  filterArg: defaulted(integer, -1),
  distinct: defaulted(flag, false),
  ignoreNulls: defaulted(flag, false),
  type: dataType,
  isSql: optional(flag),
});

/** Flink has no approximate functions for streams. A plan has the exact one, and a member that only the runtime heeds. */
const SKETCH = "isSketch";

export function exactly<Call extends Pick<AggregateCall, "function" | "distinct">>(call: Call): Call {
  if (call.function === "APPROX_PERCENTILE") return { ...call, function: "PERCENTILE" };
  return call.function === "APPROX_COUNT_DISTINCT" ? { ...call, function: "COUNT", distinct: true } : call;
}

export const aggregateCall: Codec<AggregateCall> = {
  read(json, path) {
    const name = readFunctionName(asObject(json, path), path);
    aggregateFunction(name);
    if (asObject(json, path).has(SKETCH))
      return {
        ...members.read(json, path),
        function: name === "COUNT" ? "APPROX_COUNT_DISTINCT" : `APPROX_${name}`,
        distinct: false,
      };
    if (name.startsWith("APPROX_")) refuse("unsupported", `Flink's own ${name} is not supported.`);
    return { ...members.read(json, path), function: name, user: readUserCall(asObject(json, path)) };
  },
  write(given) {
    const call = exactly(given);
    const { syntax } = aggregateFunction(call.function);
    const head = jsonObject({
      syntax: typeof syntax === "string" ? syntax : undefined,
      internalName: call.user ? undefined : internalName(call.function),
      approximate: false,
      [SKETCH]: call === given ? undefined : true,
    });
    return new Map([
      ...asObject(members.write({ isSql: undefined, ...call }), ""),
      ...head,
      ...(call.user ? writeUserCall(call.user) : []),
    ]);
  },
};

export function checkAggregateCalls(calls: readonly AggregateCall[], input: Columns, place?: "over"): void {
  for (const call of calls) {
    if (aggregateFunction(call.function).needsOver && place !== "over")
      damaged(`${call.function} has no OVER.`);
    checkOperands(call.function, aggregateFunction(call.function), typesOf(pick(input, call.argList)));
    const filter = call.filterArg >= 0 ? pick(input, [call.filterArg])[0] : undefined;
    if (filter && filter.type.kind !== "BOOLEAN") damaged(`the filter of ${call.function} is not BOOLEAN.`);
  }
}
