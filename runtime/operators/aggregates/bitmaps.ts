// The aggregates of bitmaps. Each counts the rows that have a member, so that a row can be taken back.

import { js } from "../../codegen/js.js";
import { plainField } from "../../state/state.js";
import { bitmapOf, membersOf } from "../../values/bitmaps.js";
import type { Value } from "../../values/value.js";
import type { AccumulatorFactory, Step } from "./accumulator.js";

type Counts = Map<number, number>;

/** With `isOdd` only the members of an odd number of rows are kept, which is all that XOR needs. */
function counter(isOdd: boolean): (counts: Counts, member: number, change: number) => void {
  return (counts, member, change) => {
    const sum = (counts.get(member) ?? 0) + change;
    const count = isOdd ? sum & 1 : sum;
    if (count > 0) counts.set(member, count);
    else counts.delete(member);
  };
}

function bitmapAggregate(operation: "OR" | "AND" | "XOR", givesSize: boolean): AccumulatorFactory {
  const count = counter(operation === "XOR");
  function change(counts: Counts, value: string | number, by: number): void {
    for (const member of typeof value === "number" ? [value >>> 0] : membersOf(value))
      count(counts, member, by);
  }
  function merge(counts: Counts, other: Counts): void {
    for (const [member, by] of other) count(counts, member, by);
  }
  function finish(counts: Counts, rows: number): Value {
    if (rows === 0) return null;
    const kept = operation === "AND" ? new Map([...counts].filter(([, own]) => own === rows)) : counts;
    return givesSize ? kept.size : bitmapOf(kept.keys());
  }
  const step =
    (by: number): Step =>
    ([counts, rows], [value], { code }) =>
      code.line(js`${code.call(change, counts!, value!.code, by)};`, js`${rows} += ${by};`);
  return ({ result }) => ({
    fields: [plainField(js`counts`, () => new Map()), plainField(js`rows`, 0)],
    add: step(1),
    retract: step(-1),
    merge: ([counts, rows], [others, more], { code }) =>
      code.line(js`${code.call(merge, counts!, others!)};`, js`${rows} += ${more};`),
    result: ([counts, rows], context) =>
      context.strict(result, [], context.code.call(finish, counts!, rows!), true),
  });
}

export const bitmapAccumulators = {
  BITMAP_BUILD_AGG: bitmapAggregate("OR", false),
  BITMAP_AND_AGG: bitmapAggregate("AND", false),
  BITMAP_OR_AGG: bitmapAggregate("OR", false),
  BITMAP_XOR_AGG: bitmapAggregate("XOR", false),
  BITMAP_BUILD_CARDINALITY_AGG: bitmapAggregate("OR", true),
  BITMAP_AND_CARDINALITY_AGG: bitmapAggregate("AND", true),
  BITMAP_OR_CARDINALITY_AGG: bitmapAggregate("OR", true),
  BITMAP_XOR_CARDINALITY_AGG: bitmapAggregate("XOR", true),
} as const satisfies Record<string, AccumulatorFactory>;
