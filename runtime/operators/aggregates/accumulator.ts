import type { AggregateCall } from "../../../plan/nodes/aggregate-calls.js";
import type { DataType } from "../../../plan/types.js";
import type { Operand } from "../../codegen/code.js";
import type { ExpressionCode } from "../../codegen/expressions.js";
import type { Js } from "../../codegen/js.js";
import type { StateField } from "../../state/state.js";

/** The code for an accumulator's fields in one entry. */
export type Fields = readonly Js[];

/** The first argument is not null, unless the accumulator `takesNulls`. COUNT(*) has a constant one. */
export type Step = (fields: Fields, args: readonly Operand[], context: ExpressionCode) => void;

/** The state and the steps of one aggregate call. */
export interface Accumulator {
  /** The names are stored in checkpoints. */
  readonly fields: readonly StateField[];
  readonly takesNulls?: boolean | undefined;
  /** It leaves out repeated values itself. */
  readonly handlesDistinct?: boolean | undefined;
  readonly add: Step;
  readonly retract: Step;
  /** Adds all that `other` has taken, and leaves that as it is. Missing for a function that needs OVER. */
  readonly merge?: (fields: Fields, other: Fields, context: ExpressionCode) => void;
  result(fields: Fields, context: ExpressionCode): Operand;
}

export interface AccumulatorSpec {
  readonly call: AggregateCall;
  /** The types of the first argument and of the result. */
  readonly input: DataType;
  readonly result: DataType;
  readonly retracts: boolean;
  readonly merges: boolean;
}

export type AccumulatorFactory = (spec: AccumulatorSpec) => Accumulator;
