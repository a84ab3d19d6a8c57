// Decides, for each DISTINCT aggregate, whether a row's value is the first or the last of its kind.

import type { AggregateCall } from "../../../plan/nodes/aggregate-calls.js";
import { isNested } from "../../../plan/types.js";
import { type Code, codesOf, type Operand } from "../../codegen/code.js";
import { type Js, joinJs, js } from "../../codegen/js.js";
import { MAX_SETS, SeenValues } from "../../state/seen-values.js";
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

export function distinctField({ metrics, retracts }: DistinctGroup): StateField {
  if (retracts) {
    const load = (seen: Map<Value, Value>, stored: Map<Value, Value>): void => {
      for (const [value, count] of stored) seen.set(value, count);
    };
    return { name: js`seen`, initial: () => new Map(), parts: [{ name: "seen", metric: metrics[0], load }] };
  }
  const parts = metrics.map(
    (metric, bit): StoredPart => ({
      name: "seen",
      metric,
      save: (seen: SeenValues) => seen.valuesMarked(1 << bit),
      load(seen: SeenValues, values: Value[]) {
        for (const value of values) seen.mark(value, 1 << bit);
      },
    }),
  );
  return { name: js`seen`, initial: () => new SeenValues(), parts };
}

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
): readonly Js[] {
  const args = group.argList.map((index) => columns[index]!);
  const isScalar = args.length === 1 && !isNested(args[0]!.type);
  const key = isScalar ? args[0]!.code : code.call(valueKey, js`[${joinJs(codesOf(args), ", ")}]`);
  if (group.retracts) {
    return [
      js`${admitted[0]} && ${code.call(step === "add" ? countOccurrence : discountOccurrence, field, key)}`,
    ];
  }
  if (step === "retract") return admitted;
  const marks = code.local(
    "marks",
    joinJs(
      admitted.map((test, bit) => js`(${test} ? ${1 << bit} : 0)`),
      " | ",
    ),
  );
  const fresh = code.local("fresh", js`${marks} === 0 ? 0 : ${field}.mark(${key}, ${marks})`);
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
