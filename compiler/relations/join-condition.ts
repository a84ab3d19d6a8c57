// Takes a join's condition apart into keys and the rest.

import { refuse } from "../../plan/diagnostics.js";
import { sameExpression } from "../../plan/expression-text.js";
import {
  type Expression,
  inputsOf,
  isCall,
  operandsOf,
  replaceInputs,
  visit,
} from "../../plan/expressions.js";
import { typeName } from "../../plan/type-text.js";
import { unify } from "../expressions/coercion.js";
import { and, constantTruth, isNull } from "../expressions/conditions.js";
import { Facts } from "../expressions/facts.js";

export interface JoinKey {
  /** Each is over its own input, and both have one type. */
  readonly sides: readonly [left: Expression, right: Expression];
  readonly matchesNull: boolean;
}

export interface JoinCondition {
  readonly keys: readonly JoinKey[];
  /** The rest of the condition, over the left columns followed by the right ones. */
  readonly rest: Expression | undefined;
}

interface Equality {
  readonly operands: readonly Expression[];
  /** `implied`: as JavaScript's `===` has it, where the user may not have meant it. */
  readonly nulls: "differ" | "match" | "implied";
}

function equalityIn(test: Expression): Equality | undefined {
  if (isCall(test, "IS TRUE")) return equalityIn(test.operands[0]!);
  if (isCall(test, "=")) return { operands: test.operands, nulls: "differ" };
  if (isCall(test, "IS NOT DISTINCT FROM")) return { operands: test.operands, nulls: "match" };
  const [first, second, third] = isCall(test, "OR") ? test.operands : [];
  const strict = second && !third ? equalityIn(first!) : undefined;
  const uncast = (value: Expression): Expression[] =>
    isCall(value, "CAST") ? [value, value.operands[0]!] : [value];
  const [lefts = [], rights = []] = strict?.operands.map(uncast) ?? [];
  const isBothNull = lefts.some((left) =>
    rights.some((right) => sameExpression(second!, and(isNull(left), isNull(right)))),
  );
  return strict && isBothNull ? { operands: strict.operands, nulls: "implied" } : undefined;
}

/** `isPresent` says whether a column of either input is known never to be null. */
export function splitCondition(
  condition: Expression,
  leftWidth: number,
  isPresent: (index: number) => boolean,
): JoinCondition {
  const facts = Facts.NONE.assume(condition, true);
  const sideOf = (value: Expression): number | undefined => {
    const sides = new Set([...inputsOf([value])].map((index) => Number(index >= leftWidth)));
    return sides.size === 1 ? [...sides][0] : undefined;
  };
  const mayBeNull = (value: Expression): boolean => {
    let found = false;
    visit(value, (part) => {
      found ||=
        part.kind === "INPUT_REF"
          ? !isPresent(part.index) && !facts?.isPresent(part)
          : part.type.nullable && operandsOf(part).every(({ type }) => !type.nullable);
    });
    return found && !facts?.isPresent(value);
  };
  const keys: JoinKey[] = [];
  const rest: Expression[] = [];
  for (const test of isCall(condition, "AND") ? condition.operands : [condition]) {
    const equality = equalityIn(test);
    const [left, right] = [0, 1].map((side) =>
      equality?.operands.find((operand) => sideOf(operand) === side),
    );
    if (!equality || !left || !right) {
      rest.push(test);
      continue;
    }
    if (equality.nulls === "implied" && mayBeNull(left) && mayBeNull(right)) {
      refuse(
        "nullable-keys",
        "both keys of this join may be null, and === would pair every null with every null.",
        {
          hint: "Rule null out on one side, with whereNotNull or `!== null &&`, or say notDistinct(a, b) if that is meant.",
        },
      );
    }
    const [a, b] =
      typeName(left.type) === typeName(right.type) ? [left, right] : unify([left, right], "this join key")[1];
    keys.push({
      sides: [a!, replaceInputs(b!, (ref) => ({ ...ref, index: ref.index - leftWidth }))],
      matchesNull: equality.nulls === "match",
    });
  }
  const remaining = and(...rest);
  return { keys, rest: constantTruth(remaining) ? undefined : remaining };
}
