// A sum of floats with no rounding in it, so that a value that is taken back leaves no trace.
import { exact } from "../values/integers.js";
import type { Exact } from "../values/value.js";

/**
 * The counts of NaN, infinity and minus infinity, the sum of the huge values, and then doubles that do not overlap
 * and add up to the rest. A plain number is a sum that has yet to take this form.
 */
export type FloatSum = number | [nans: number, highs: number, lows: number, huge: Exact, ...parts: number[]];

const FIRST_PART = 4;
/** Smaller values cannot overflow in any sum that a job could make. Larger ones are whole numbers. */
const HUGE = 1e280;

/** Adds the value, or with a `sign` of -1 takes it back. It changes `sum` in place where it can. */
export function addFloat(sum: FloatSum, value: number, sign: number): FloatSum {
  if (typeof sum === "number") return addFloat(addFloat([0, 0, 0, 0], sum, 1), value, sign);
  if (!Number.isFinite(value)) sum[Number.isNaN(value) ? 0 : value > 0 ? 1 : 2] += sign;
  else if (Math.abs(value) >= HUGE) sum[3] = exact(BigInt(sum[3]) + BigInt(sign * value));
  else addPart(sum as number[], sign * value);
  return sum;
}

/** Shewchuk's method: each addition gives its rounded result and, exactly, what the rounding lost. */
function addPart(sum: number[], value: number): void {
  let [carried, kept] = [value, FIRST_PART];
  for (let index = FIRST_PART; index < sum.length; index++) {
    const part = sum[index]!;
    const rounded = carried + part;
    const fromPart = rounded - carried;
    const lost = carried - (rounded - fromPart) + (part - fromPart);
    if (lost !== 0) sum[kept++] = lost;
    carried = rounded;
  }
  if (carried !== 0) sum[kept++] = carried;
  if (kept < sum.length) sum.length = kept;
}

export function mergeFloats(sum: FloatSum, other: FloatSum): FloatSum {
  if (typeof other === "number") return addFloat(sum, other, 1);
  const [nans, highs, lows, huge, ...parts] = other;
  const merged = parts.reduce<FloatSum>(
    (own, part) => addFloat(own, part, 1),
    addFloat(sum, 0, 1),
  ) as typeof other;
  return [
    merged[0] + nans,
    merged[1] + highs,
    merged[2] + lows,
    exact(BigInt(merged[3]) + BigInt(huge)),
    ...(merged.slice(FIRST_PART) as number[]),
  ];
}

/** The double that is nearest to the sum, whatever the order in which its values came and went. */
export function floatTotal(sum: FloatSum): number {
  if (typeof sum === "number") return sum;
  if (sum[0] > 0 || (sum[1] > 0 && sum[2] > 0)) return Number.NaN;
  if (sum[1] > 0 || sum[2] > 0) return sum[1] > 0 ? Number.POSITIVE_INFINITY : Number.NEGATIVE_INFINITY;
  let total = Number(sum[3]);
  for (let index = sum.length - 1; index >= FIRST_PART; index--) {
    const part = sum[index] as number;
    const rounded = total + part;
    const lost = part - (rounded - total);
    total = rounded;
    if (lost === 0 || !Number.isFinite(total)) continue;
    // A tie was rounded to even, and the parts below it say which way it should have gone.
    const leansAway = index > FIRST_PART && Math.sign(sum[index - 1] as number) === Math.sign(lost);
    return leansAway && total + 2 * lost - total === 2 * lost ? total + 2 * lost : total;
  }
  return total;
}
