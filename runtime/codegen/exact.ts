// Arithmetic on whole numbers of any size. The usual case is written out, so that V8 keeps it in registers at each place.

import { add, multiply, subtract } from "../values/integers.js";
import type { Code } from "./code.js";
import { type Js, js } from "./js.js";

const IN_GENERAL = { "+": add, "-": subtract, "*": multiply } as const;

/** The operands are repeated, so each must be a name or a number. */
export function exactly(operator: keyof typeof IN_GENERAL, a: Js, b: Js, code: Code): Js {
  const result = code.variable("exact", js`0`);
  // Adding zero turns -0 into 0.
  const value = js`${a} ${operator} ${b}${operator === "*" ? " + 0" : ""}`;
  const isSafe = js`typeof ${a} === "number" && typeof ${b} === "number" && Math.abs(${result} = ${value}) <= ${Number.MAX_SAFE_INTEGER}`;
  return js`(${isSafe} ? ${result} : ${code.call(IN_GENERAL[operator], a, b)})`;
}
