// Binary operators, by their token.

import { isRandom } from "../../../plan/functions/index.js";
import { FALSE, not, TRUE } from "../../expressions/conditions.js";
import { equals, type OrderOperator, order } from "./comparisons.js";
import { MATH_FUNCTIONS } from "./library/math.js";
import { type ArithmeticOperator, areConstants, arithmetic, fold } from "./operators.js";
import type { Path } from "./path.js";
import { cannotLower } from "./refusals.js";
import { nullishOf, truthOf } from "./scalars.js";
import { type Abstract, choice, condition, isNullish, known, UNDEFINED } from "./values.js";

/** These have no counterpart in SQL, so they work on constants only. */
const CONSTANT_ONLY: Readonly<Record<string, (a: number, b: number) => number>> = {
  "<<": (a, b) => a << b,
  ">>": (a, b) => a >> b,
  "&": (a, b) => a & b,
  "|": (a, b) => a | b,
};

/** The right side is evaluated only for the rows that JavaScript would evaluate it for. */
export function binary(
  operator: string,
  left: Abstract,
  evaluateRight: () => Abstract,
  path: Path,
): Abstract {
  switch (operator) {
    case "&&": {
      const conjuncts = [left];
      const second = (): Abstract => conjuncts[conjuncts.push(evaluateRight()) - 1]!;
      const result = path.either(truthOf(left), second, () => (isDrawnFlag(left) ? known(false) : left));
      return result.kind === "choice" && conjuncts.length === 2 ? { ...result, conjuncts } : result;
    }
    case "||":
      return path.either(
        truthOf(left),
        () => (isDrawnFlag(left) ? known(true) : presentPart(left, path)),
        evaluateRight,
      );
    case "??":
      // The fallback of a look-up simply takes the place of its one missing branch.
      if (hasOneGap(left))
        return path.distribute(left, (branch) => binary(operator, branch, evaluateRight, path));
      return path.either(nullishOf(left), evaluateRight, () => presentPart(left, path));
    case ",":
      return evaluateRight();
    default:
      return eager(operator, left, evaluateRight(), path);
  }
}

/** Once tested its value is known, and writing it out again would draw anew. */
function isDrawnFlag(value: Abstract): boolean {
  const isFlag = (part: Abstract): boolean => {
    if (part.kind === "choice")
      return isFlag(part.otherwise) && part.cases.every((taken) => isFlag(taken.value));
    return part.kind === "expression"
      ? part.isPresent && part.expression.type.kind === "BOOLEAN"
      : part.kind === "known" && typeof part.value === "boolean";
  };
  return isRandom(truthOf(value)) && isFlag(value);
}

function hasOneGap(value: Abstract): boolean {
  if (value.kind !== "choice") return false;
  const branches = [...value.cases.map((taken) => taken.value), value.otherwise];
  return branches.filter((branch) => nullishOf(branch) !== FALSE).length === 1;
}

/** A value that has just been tested, without the branches in which it would have been null. */
export function presentPart(value: Abstract, path: Path): Abstract {
  path.step();
  if (value.kind === "expression") return { ...value, isPresent: true };
  if (value.kind !== "choice") return value;
  const all = [...value.cases, { when: TRUE, value: value.otherwise }];
  const cases = all
    .map(({ when, value: branch }) => ({ when, value: presentPart(branch, path) }))
    .filter((taken) => !isNullish(taken.value));
  return choice(cases.slice(0, -1), cases.at(-1)?.value ?? UNDEFINED);
}

function eager(operator: string, left: Abstract, right: Abstract, path: Path): Abstract {
  if (/^[-+*/%]$/.test(operator)) return arithmetic(operator as ArithmeticOperator, left, right, path);
  if (/^[<>]=?$/.test(operator)) return condition(order(operator as OrderOperator, left, right, path));
  if (/^[=!]==?$/.test(operator)) {
    const isEqual = equals(left, right, operator.length === 3, path);
    return condition(operator.startsWith("!") ? not(isEqual) : isEqual);
  }
  if (operator === "**") {
    return areConstants(left, right)
      ? fold([left, right], (a: number, b: number) => a ** b)
      : MATH_FUNCTIONS.get(Math.pow)!([left, right], path);
  }
  const compute = CONSTANT_ONLY[operator];
  return compute && areConstants(left, right)
    ? fold([left, right], compute)
    : cannotLower(`use the operator ${operator}`);
}
