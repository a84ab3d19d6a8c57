// The aggregate functions that keep their values.

import { quote } from "../../../plan/diagnostics.js";
import { DOUBLE } from "../../../plan/types.js";
import { convert } from "../../codegen/generators/casts.js";
import { js } from "../../codegen/js.js";
import { ownedRow, passingRow } from "../../codegen/rows.js";
import { DataError } from "../../errors.js";
import { percentiles } from "../../functions/percentiles.js";
import type { RowBag } from "../../state/row-bag.js";
import { bagField } from "../../state/row-fields.js";
import { plainField } from "../../state/state.js";
import { objectText } from "../../values/json-text.js";
import { detach, type Row, type Value, valueKey } from "../../values/value.js";
import type { Accumulator, AccumulatorFactory, AccumulatorSpec } from "./accumulator.js";

export function addAll(bag: RowBag, other: RowBag): void {
  for (const row of other.slots) if (row) bag.add(row);
}

function withoutRepeats(rows: readonly Row[]): Row[] {
  return [...new Map(rows.map((row) => [valueKey(row[0]!), row])).values()];
}

/** Keeps the arguments of each row, from which `finish` makes the result. */
function collecting(spec: AccumulatorSpec, finish: (rows: Row[]) => Value, takesNulls = false): Accumulator {
  const handlesDistinct = spec.call.distinct && spec.merges;
  const resultOf = (bag: RowBag): Value =>
    finish(handlesDistinct ? withoutRepeats(bag.toArray()) : bag.toArray());
  return {
    fields: [bagField(js`values`, [0])],
    takesNulls,
    handlesDistinct,
    add: ([bag], args, { code }) => code.line(js`${bag}.add(${ownedRow(args, code)});`),
    retract: ([bag], args, { code }) => code.line(js`${bag}.take(${passingRow(args)});`),
    merge: ([bag], [other], { code }) => code.line(js`${code.call(addAll, bag!, other!)};`),
    result: ([bag], context) => context.strict(spec.result, [], context.code.call(resultOf, bag!), true),
  };
}

function joinTexts(rows: readonly Row[]): string | null {
  const [, separator = ","] = rows.at(-1) ?? [];
  if (rows.length === 0 || (separator === null && rows.length > 1)) return null;
  return rows.map(([text]) => text).join(separator as string);
}

function listOf(rows: readonly Row[]): Value {
  return rows.length === 0 ? null : rows.map(([value]) => value!);
}

/** How often each value was seen, under a key that a `Map` can tell nested values by. */
type Tally = Map<Value, [value: Value, count: number]>;

function tally(counts: Tally, value: Value, change: number): void {
  const key = typeof value === "object" ? valueKey(value) : value;
  const known = counts.get(key);
  if (!known) {
    if (change > 0) counts.set(detach(key), [detach(value), change]);
    return;
  }
  known[1] += change;
  if (known[1] <= 0) counts.delete(key);
}

function tallyAll(counts: Tally, other: Tally): void {
  for (const [value, count] of other.values()) tally(counts, value, count);
}

const collect: AccumulatorFactory = (spec) => {
  if (spec.call.distinct) return collecting(spec, (rows) => new Map(rows.map(([value]) => [value!, 1])));
  return {
    fields: [plainField(js`counts`, () => new Map())],
    add: ([counts], [value], { code }) => code.line(js`${code.call(tally, counts!, value!.code, 1)};`),
    retract: ([counts], [value], { code }) => code.line(js`${code.call(tally, counts!, value!.code, -1)};`),
    merge: ([counts], [other], { code }) => code.line(js`${code.call(tallyAll, counts!, other!)};`),
    result: ([counts], context) => context.strict(spec.result, [], js`new Map(${counts}.values())`),
  };
};

const percentile: AccumulatorFactory = (spec) => {
  const kept = collecting(spec, percentiles);
  const asDoubles =
    (step: Accumulator["add"]): Accumulator["add"] =>
    (fields, [value, fraction, ...frequency], context) => {
      const fractionType = fraction!.type.kind === "ARRAY" ? { ...fraction!.type, element: DOUBLE } : DOUBLE;
      step(
        fields,
        [convert(value!, DOUBLE, context), convert(fraction!, fractionType, context), ...frequency],
        context,
      );
    };
  return {
    ...kept,
    fields: [bagField(js`values`, spec.call.argList.length > 2 ? [0, 2] : [0])],
    add: asDoubles(kept.add),
    retract: asDoubles(kept.retract),
  };
};

/** The plan has turned each value into JSON text already. */
function jsonArray(skipsNulls: boolean): AccumulatorFactory {
  const finish = (rows: readonly Row[]): string => `[${rows.map(([json]) => json ?? "null").join(",")}]`;
  return (spec) => collecting(spec, finish, !skipsNulls);
}

function jsonObject(skipsNulls: boolean): AccumulatorFactory {
  const finish = (rows: readonly Row[]): string => {
    const members = rows
      .filter(([, json]) => json !== null || !skipsNulls)
      .sort(([a], [b]) => (a! < b! ? -1 : 1));
    const repeated = members.find(([name], index) => name === members[index - 1]?.[0]);
    if (repeated) throw new DataError(`JSON_OBJECTAGG got the key ${quote(repeated[0] as string)} twice.`);
    return objectText(members.map(([name, json]) => [name as string, (json as string | null) ?? "null"]));
  };
  return (spec) => collecting(spec, finish);
}

export const collectingAccumulators = {
  LISTAGG: (spec) => collecting(spec, joinTexts),
  ARRAY_AGG: (spec) => collecting(spec, listOf, !spec.call.ignoreNulls),
  COLLECT: collect,
  PERCENTILE: percentile,
  JSON_ARRAYAGG_NULL_ON_NULL: jsonArray(false),
  JSON_ARRAYAGG_ABSENT_ON_NULL: jsonArray(true),
  JSON_OBJECTAGG_NULL_ON_NULL: jsonObject(false),
  JSON_OBJECTAGG_ABSENT_ON_NULL: jsonObject(true),
} as const satisfies Record<string, AccumulatorFactory>;
