import { DataError } from "../errors.js";
import { compareValues } from "../values/ordering.js";
import { countLeading } from "../values/sorted-rows.js";
import type { Row, Value } from "../values/value.js";

/** Each row has a value, the fraction or fractions asked for and, optionally, how often the value counts. */
export function percentiles(rows: readonly Row[]): Value {
  const sorted = rows
    .filter(([, , frequency = 1]) => Number(frequency) > 0)
    .sort(([a], [b]) => compareValues(a!, b!));
  if (sorted.length === 0) return null;
  let total = 0;
  const reached = sorted.map(([, , frequency = 1]) => {
    total += Number(frequency);
    return total;
  });
  const valueAt = (place: number): number =>
    sorted[countLeading(reached, (count) => count < place)]![0] as number;
  const percentile = (fraction: Value): number => {
    if (typeof fraction !== "number" || !(fraction >= 0 && fraction <= 1)) {
      throw new DataError(`PERCENTILE takes a fraction from 0 to 1, not ${fraction}.`);
    }
    const place = fraction * (total - 1) + 1;
    const [below, above] = [Math.floor(place), Math.ceil(place)];
    const [low, high] = [valueAt(below), valueAt(above)];
    return low === high ? low : (above - place) * low + (place - below) * high;
  };
  const asked = rows[0]![1]!;
  if (!Array.isArray(asked)) return percentile(asked);
  return asked.length === 0 ? null : asked.map(percentile);
}
