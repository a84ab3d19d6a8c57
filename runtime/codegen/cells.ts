// Numbers and booleans wait in arrays of doubles: in readers, in packed rows and between threads.

import { type DataType, isExactNumber } from "../../plan/types.js";
import { type Js, js } from "./js.js";

/**
 * Code for the value of a cell that is not NaN. V8 boxes what it reads from an array of doubles, and a field that has
 * once held a box stays boxed, which costs every entry a cache miss. So a small whole number is made an integer.
 */
export function valueOfCell(cell: Js, type: DataType): Js {
  if (type.kind === "BOOLEAN") return js`${cell} === 1`;
  return isExactNumber(type) || type.kind === "DATE"
    ? js`((${cell} | 0) === ${cell} ? ${cell} | 0 : ${cell})`
    : cell;
}
