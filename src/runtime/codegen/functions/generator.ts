import { refuse } from "../../../plan/diagnostics.js";
import type { Call } from "../../../plan/expressions.js";
import type { Value } from "../../values/value.js";
import { codesOf, type Operand } from "../code.js";
import type { ExpressionCode } from "../expressions.js";

/** Writes the code for one call, operands included, and gives its result. */
export type Generator = (call: Call, context: ExpressionCode) => Operand;

export function operandsIn(call: Call, context: ExpressionCode): Operand[] {
  return call.operands.map((operand) => context.generate(operand));
}

/** A function that is null whenever an operand is, and is otherwise computed by `implementation`. */
export function strictCall(implementation: (...args: never[]) => Value, mayGiveNull = false): Generator {
  return (call, context) => {
    const operands = operandsIn(call, context);
    return context.strict(
      call.type,
      operands,
      context.code.call(implementation, ...codesOf(operands)),
      mayGiveNull,
    );
  };
}

/** For a pattern, which is compiled and checked before the job starts. */
export function constantText(call: Call, operand: Operand): string {
  if (typeof operand.constant === "string") return operand.constant;
  return refuse("unsupported", `${call.name} with a pattern that is not a constant is not supported.`);
}
