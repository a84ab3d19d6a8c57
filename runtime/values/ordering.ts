import { compareText } from "./text.js";
import type { Row, Value } from "./value.js";

export type Comparator = (a: Row, b: Row) => number;

/** Orders two values of one type. Null comes first, and NaN after every number, as in Java. */
export function compareValues(a: Value, b: Value): number {
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  if (typeof a === "string") return compareText(a, b as string);
  if (Array.isArray(a)) return compareLists(a, b as Value[]);
  if (Number.isNaN(a) || Number.isNaN(b)) return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  return a < b ? -1 : Number(a > b);
}

function compareLists(a: readonly Value[], b: readonly Value[]): number {
  for (let index = 0; index < a.length && index < b.length; index++) {
    const order = compareValues(a[index]!, b[index]!);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** For rows that have a time in this column. */
export function byTime(column: number): Comparator {
  return (a, b) => (a[column] as number) - (b[column] as number);
}
