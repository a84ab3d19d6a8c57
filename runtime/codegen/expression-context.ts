// What the generator of a call can ask for.
import type { Expression } from "../../plan/expressions.js";
import type { JobOptions } from "../../plan/options/registry.js";
import type { DataType } from "../../plan/types.js";
import type { UserFunctions } from "../functions/user/callers.js";
import type { Clock } from "../values/time.js";
import type { Value } from "../values/value.js";
import type { Zone } from "../values/zones.js";
import type { Code, Operand } from "./code.js";

/** What an expression can depend on, apart from its row. */
export interface Setting {
  readonly options: JobOptions;
  readonly zone: Zone;
  readonly clock: Clock;
  readonly functions: UserFunctions;
  /** The watermark that has reached the operator. */
  inputWatermark(): number;
}

export interface ExpressionContext {
  readonly code: Code;
  readonly setting: Setting;
  readonly zone: Zone;
  generate(expression: Expression): Operand;
  literal(constant: Value, type: DataType): Operand;
  /** The result of `body`, or null without running it if an operand is null. */
  strict(type: DataType, operands: readonly Operand[], body: string, bodyMayBeNull?: boolean): Operand;
  /** Generates code that may not run, so that what it computes is not relied on afterwards. */
  conditionally(body: () => void): void;
}

/** A call that was written in SQL means what SQL says, whatever the job is written in. */
export function settingFor({ isSql }: { readonly isSql?: boolean | undefined }, setting: Setting): Setting {
  return isSql
    ? Object.create(setting, { options: { value: setting.options.with([["millrace.semantics", "sql"]]) } })
    : setting;
}
