// Builds calls that need more than a declaration's typing.
import { type Call, type Expression, literal } from "../../plan/expressions.js";
import { checkCall, typedCall } from "../../plan/functions/index.js";
import type { ScalarFunctionName } from "../../plan/functions/scalar.js";
import { type DataType, type MapType, withNullability } from "../../plan/types.js";
import { callName, callOf, type UserFunction } from "../../plan/user-functions.js";
import { unify } from "./coercion.js";
import { constantTruth, isTrue, limited } from "./conditions.js";

export function symbol(family: string, value: string): Expression {
  return { ...literal(value, { kind: "SYMBOL", nullable: false }), symbol: family };
}

/** A checked call that is null if an operand is, or if its type says that it may be anyway. */
export function sql(
  name: ScalarFunctionName,
  type: DataType,
  ...operands: readonly Expression[]
): Expression {
  const nullable = type.nullable || operands.some((operand) => operand.type.nullable);
  const result = typedCall(name, withNullability(type, nullable), ...operands);
  checkCall(result);
  return limited(result);
}

export function when(test: Expression, then: Expression, otherwise: Expression): Expression {
  const truth = constantTruth(test);
  if (truth !== undefined) return truth ? then : otherwise;
  const [type, values] = unify([then, otherwise], "this call");
  return limited(typedCall("CASE", type, isTrue(test), ...values));
}

export function entryType({ key, value }: MapType): DataType {
  return {
    kind: "ROW",
    fields: [
      { name: "key", type: key },
      { name: "value", type: value },
    ],
    nullable: false,
  };
}

/** A null that reaches a NOT NULL argument after all, as a decimal that overflowed does, gives null. */
export function userCall(callee: UserFunction, operands: readonly Expression[]): Call {
  const mayBeSkipped = operands.some(({ type }, index) => type.nullable && !callee.args[index]!.nullable);
  const type: DataType = withNullability(
    callee.returns,
    callee.returns.nullable || (mayBeSkipped && callee.kind !== "table"),
  );
  return limited({ kind: "CALL", name: callName(callee), user: callOf(callee), operands, type });
}

export function listOf(element: DataType): DataType {
  return { kind: "ARRAY", element, nullable: false };
}
