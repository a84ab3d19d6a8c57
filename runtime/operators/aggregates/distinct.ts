// Decides, for each DISTINCT aggregate, whether a row's value is the first or the last of its kind.

import type { AggregateCall } from "../../../plan/nodes/aggregate-calls.js";
import { type DataType, isNested, STRING } from "../../../plan/types.js";
import { type Code, codesOf, type Operand } from "../../codegen/code.js";
import { type Js, joinJs, js } from "../../codegen/js.js";
import { CountedValues, MAX_SETS, SeenValues } from "../../state/seen-values.js";
import type { StateField, StoredPart } from "../../state/state.js";
import { detach, type Value, valueKey } from "../../values/value.js";

/** Calls with the same arguments that share one field. A call that retracts needs counts, and has its own. */
export interface DistinctGroup {
  readonly metrics: number[];
  readonly argList: readonly number[];
  readonly retracts: boolean;
}

export function distinctGroups(
  calls: readonly AggregateCall[],
  retracts: (metric: number) => boolean,
): DistinctGroup[] {
  const groups: DistinctGroup[] = [];
  calls.forEach(({ distinct, argList }, metric) => {
    if (!distinct) return;
    const canJoin = (group: DistinctGroup): boolean =>
      !group.retracts &&
      !retracts(metric) &&
      group.metrics.length < MAX_SETS &&
      `${group.argList}` === `${argList}`;
    const group = groups.find(canJoin);
    if (group) group.metrics.push(metric);
    else groups.push({ metrics: [metric], argList, retracts: retracts(metric) });
  });
  return groups;
}

/** A set that has moved is stored as null. */
export function distinctField({ metrics, retracts }: DistinctGroup): StateField {
  if (retracts) {
    const part: StoredPart = {
      name: "seen",
      metric: metrics[0],
      save: (seen: CountedValues) => (seen.isMoved ? null : seen),
      load(seen: CountedValues, stored: Map<Value, number> | null) {
        seen.isMoved = stored === null;
        for (const [value, count] of stored ?? []) seen.set(value, count);
      },
    };
    return { name: js`seen`, initial: () => new CountedValues(), parts: [part] };
  }
  const parts = metrics.map(
    (metric, bit): StoredPart => ({
      name: "seen",
      metric,
      save: (seen: SeenValues) => (seen.isMoved ? null : seen.valuesMarked(1 << bit)),
      load(seen: SeenValues, values: Value[] | null) {
        seen.isMoved ||= values === null;
        seen.hasUnmoved ||= values !== null;
        for (const value of values ?? []) seen.mark(value, 1 << bit);
      },
    }),
  );
  return { name: js`seen`, initial: () => new SeenValues(), parts };
}

/** Several values, or a nested one, are kept as text. */
export function keptType(
  { argList }: DistinctGroup,
  columns: readonly { readonly type: DataType }[],
): DataType {
  const type = columns[argList[0]!]?.type;
  return type && argList.length === 1 && !isNested(type) ? type : STRING;
}

/** Writes the call that does for a set which has moved what the set would do. */
export type WhenMoved = (value: Js, amount: Js) => Js;

/**
 * `admitted` has the code that tests whether each of the group's calls takes the row.
 * Gives, for each, the code that tests whether its accumulator must be told.
 */
export function distinctTests(
  group: DistinctGroup,
  field: Js,
  step: "add" | "retract",
  columns: readonly Operand[],
  admitted: readonly Js[],
  code: Code,
  whenMoved?: WhenMoved,
): readonly Js[] {
  const args = group.argList.map((index) => columns[index]!);
  const isScalar = args.length === 1 && !isNested(args[0]!.type);
  const key = isScalar ? args[0]!.code : code.call(valueKey, js`[${joinJs(codesOf(args), ", ")}]`);
  if (group.retracts) {
    const here = code.call(step === "add" ? countOccurrence : discountOccurrence, field, key);
    const moved = whenMoved?.(key, step === "add" ? js`1` : js`-1`);
    return [js`${admitted[0]} && ${moved ? js`(${field}.isMoved ? ${moved} : ${here})` : here}`];
  }
  if (step === "retract") return admitted;
  const marks = code.local(
    "marks",
    joinJs(
      admitted.map((test, bit) => js`(${test} ? ${1 << bit} : 0)`),
      " | ",
    ),
  );
  const fresh = code.variable("fresh", js`${marks} === 0 ? 0 : ${field}.mark(${key}, ${marks})`);
  if (whenMoved) code.line(js`if (${fresh} !== 0 && ${field}.isMoved) ${fresh} = ${whenMoved(key, fresh)};`);
  return admitted.map((_, bit) => js`(${fresh} & ${1 << bit}) !== 0`);
}

/** Adds the values of `other` to `field`. `onFresh` writes the code that tells a call of a value that is new to it. */
export function mergeDistinct(
  group: DistinctGroup,
  field: Js,
  other: Js,
  code: Code,
  onFresh: (metric: number, value: Js) => void,
): void {
  group.metrics.forEach((metric, bit) => {
    const [loop, isFresh] = group.retracts
      ? [js`const [value, count] of ${other}`, code.call(countOccurrence, field, js`value`, js`count`)]
      : [js`const value of ${other}.valuesMarked(${1 << bit})`, js`${field}.mark(value, ${1 << bit}) !== 0`];
    code.block(js`for (${loop})`, () => code.block(js`if (${isFresh})`, () => onFresh(metric, js`value`)));
  });
}

/** True for the first occurrence. */
function countOccurrence(seen: Map<Value, number>, value: Value, times = 1): boolean {
  const count = seen.get(value) ?? 0;
  seen.set(count === 0 ? detach(value) : value, count + times);
  return count === 0;
}

/** True for the last occurrence. */
function discountOccurrence(seen: Map<Value, number>, value: Value): boolean {
  const count = seen.get(value) ?? 0;
  if (count <= 1) return seen.delete(value);
  seen.set(value, count - 1);
  return false;
}
