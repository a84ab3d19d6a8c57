// Welford's sum of squared distances from the mean, which loses no digits where the values are large and close.

import { DOUBLE } from "../../../plan/types.js";
import { convert } from "../../codegen/generators/casts.js";
import { js } from "../../codegen/js.js";
import { plainField } from "../../state/state.js";
import type { AccumulatorFactory, Step } from "./accumulator.js";

type Moments = [count: number, mean: number, squares: number];

/** A count of -1 takes a value back. */
function combine(own: Moments, count: number, mean: number, squares: number): void {
  const [total, distance] = [own[0] + count, mean - own[1]];
  own[2] = total > 1 ? own[2] + squares + (distance * distance * own[0] * count) / total : 0;
  own[1] = total > 0 ? own[1] + (distance * count) / total : 0;
  own[0] = total;
}

const step =
  (count: number): Step =>
  ([moments], [value], context) =>
    context.code.line(
      js`${context.code.call(combine, moments!, count, convert(value!, DOUBLE, context).code, 0)};`,
    );

export const welford: AccumulatorFactory = ({ result }) => ({
  fields: [plainField(js`moments`, () => [0, 0, 0])],
  add: step(1),
  retract: step(-1),
  merge: ([moments], [other], { code }) => code.line(js`${code.call(combine, moments!, js`...${other}`)};`),
  // Taking values back can round to just below zero.
  result: ([moments], context) =>
    context.strict(result, [], js`${moments}[0] > 0 ? Math.max(0, ${moments}[2]) : null`, true),
});
