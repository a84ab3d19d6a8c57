// The approximate aggregate functions, whose state does not grow with their rows.
import { damaged } from "../../../plan/codec.js";
import { js } from "../../codegen/js.js";
import { HyperLogLog } from "../../functions/hyper-log-log.js";
import { percentiles } from "../../functions/percentiles.js";
import { plainField } from "../../state/state.js";
import type { Value } from "../../values/value.js";
import type { AccumulatorFactory } from "./accumulator.js";

const approxCountDistinct: AccumulatorFactory = ({ result, retracts }) => {
  if (retracts) damaged("it takes rows back from an approximate count.");
  const name = js`sketch`;
  const part = {
    name,
    save: (own: HyperLogLog) => own.save(),
    load: (own: HyperLogLog, saved: string) => own.merge(saved),
  };
  return {
    fields: [{ name, initial: () => new HyperLogLog(), parts: [part] }],
    add: ([own], [value], { code }) => code.line(js`${own}.add(${value!.code});`),
    retract: () => undefined,
    merge: ([own], [other], { code }) => code.line(js`${own}.merge(${other}.save());`),
    result: ([own], context) => context.strict(result, [], js`${own}.estimate()`),
  };
};

type Counts = Map<number, number>;

/** To three digits, so there are 900 values at most for each power of ten. */
function rounded(value: number): number {
  if (value === 0 || !Number.isFinite(value)) return value;
  const places = 2 - Math.floor(Math.log10(Math.abs(value)));
  if (Math.abs(places) > 22) return Number(value.toPrecision(3));
  return places > 0
    ? Math.round(value * 10 ** places) / 10 ** places
    : Math.round(value / 10 ** -places) * 10 ** -places;
}

function tally(counts: Counts, value: number, change: number): void {
  const count = (counts.get(value) ?? 0) + change;
  if (count > 0) counts.set(value, count);
  else counts.delete(value);
}

function tallyAll(counts: Counts, other: Counts): void {
  for (const [value, count] of other) tally(counts, value, count);
}

function percentileOf(counts: Counts, fraction: number): Value {
  return percentiles(Array.from(counts, ([value, count]) => [value, fraction, count]));
}

const approxPercentile: AccumulatorFactory = ({ result }) => ({
  fields: [plainField(js`counts`, () => new Map()), plainField(js`fraction`, null)],
  add: ([counts, kept], [value, fraction], { code }) =>
    code.line(
      js`${code.call(tally, counts!, code.call(rounded, value!.code), 1)};`,
      js`${kept} = ${fraction!.code};`,
    ),
  retract: ([counts], [value], { code }) =>
    code.line(js`${code.call(tally, counts!, code.call(rounded, value!.code), -1)};`),
  merge: ([counts, kept], [other, theirs], { code }) =>
    code.line(js`${code.call(tallyAll, counts!, other!)};`, js`${kept} ??= ${theirs};`),
  result: ([counts, kept], context) =>
    context.strict(result, [], context.code.call(percentileOf, counts!, kept!), true),
});

export const sketchAccumulators = {
  APPROX_COUNT_DISTINCT: approxCountDistinct,
  APPROX_PERCENTILE: approxPercentile,
};
