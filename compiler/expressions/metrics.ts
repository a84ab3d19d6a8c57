import type { Expression } from "../../plan/expressions.js";
import type { DataType } from "../../plan/types.js";
import type { UserFunction } from "../../plan/user-functions.js";

export interface MetricCall {
  /** Flink's name for it. GROUPING and MATCH_ROWTIME are for their steps to resolve. */
  readonly function: string;
  readonly user?: UserFunction | undefined;
  readonly distinct: boolean;
  readonly args: readonly Expression[];
  readonly filter: Expression | undefined;
  readonly type: DataType;
  /** For ARRAY_AGG, which otherwise leaves nulls out. */
  readonly keepsNulls?: boolean | undefined;
  /** It was written in SQL, where an overflow is no failure. */
  readonly isSql?: true | undefined;
}
