// How the functions that are imported from millrace take their arguments. Unlike methods, they pass null on.
import { refuse } from "../../../../plan/diagnostics.js";
import type { Expression } from "../../../../plan/expressions.js";
import type { ScalarFunctionName } from "../../../../plan/functions/scalar.js";
import { type DataType, isInteger } from "../../../../plan/types.js";
import { sql } from "../../../expressions/calls.js";
import { plain } from "../../../expressions/coercion.js";
import { constantValue } from "../constants.js";
import { type Abstract, type ExpressionValue, UNDEFINED } from "../values.js";
import { asPlace, type Lowering } from "./operands.js";

/** `build` gets the operands, and the arguments for those that must be constant. */
export function strict(
  build: (operands: Expression[], args: readonly Abstract[]) => Expression,
  { arity = Number.POSITIVE_INFINITY, mayMiss = false } = {},
): Lowering {
  return (args, path): ExpressionValue => {
    const values = args.slice(0, arity).map((argument) => path.scalar(argument));
    if (values.length < arity && Number.isFinite(arity))
      refuse("bad-argument", "this call lacks an argument.");
    if (values.some(({ expression }) => expression.type.kind === "NULL"))
      refuse("untyped-null", "an argument of this call is always null.", {
        hint: "Leave it out, or give it a type with cast.",
      });
    const expression = build(
      values.map((value) => plain(value.expression)),
      args,
    );
    const isPresent = !expression.type.nullable || (!mayMiss && values.every((value) => value.isPresent));
    return { kind: "expression", expression, absent: "null", isPresent };
  };
}

/** Flink's function of that name. A result type that is nullable says that it gives nulls of its own. */
export function direct(name: ScalarFunctionName, type: DataType): Lowering {
  return strict((operands) => sql(name, type, ...operands), { mayMiss: type.nullable });
}

/** Calls a SQL function directly, and passes its whole-number arguments as INT, as positions in a text must be. */
export function withPlaces(name: ScalarFunctionName, type: DataType): Lowering {
  const narrowed = (operand: Expression): Expression =>
    isInteger(operand.type) ? asPlace(operand, name) : operand;
  return strict((operands) => sql(name, type, ...operands.map(narrowed)), { mayMiss: type.nullable });
}

export function constantChoice<T>(
  value: Abstract | undefined,
  what: string,
  choices: Readonly<Record<string, T>>,
): T {
  const written = String(constantValue(value ?? UNDEFINED, what));
  if (Object.hasOwn(choices, written)) return choices[written]!;
  return refuse("bad-argument", `${what} cannot be ${JSON.stringify(written)}.`, {
    hint: `Allowed: ${Object.keys(choices).join(", ")}.`,
  });
}
