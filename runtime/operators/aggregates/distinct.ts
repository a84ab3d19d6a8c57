// Decides, for each DISTINCT aggregate, whether a row's value is the first or the last of its kind.
import type { AggregateCall } from "../../../plan/nodes/aggregate-calls.js";
import { isNested } from "../../../plan/types.js";
import { type Code, codesOf, type Operand } from "../../codegen/code.js";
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
    return { name: "seen", initial: () => new Map(), parts: [{ name: "seen", metric: metrics[0], load }] };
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
  return { name: "seen", initial: () => new SeenValues(), parts };
}

/**
 * `admitted` has the code that tests whether each of the group's calls takes the row.
 * Gives, for each, the code that tests whether its accumulator must be told.
 */
export function distinctTests(
  group: DistinctGroup,
  field: string,
  step: "add" | "retract",
  columns: readonly Operand[],
  admitted: readonly string[],
  code: Code,
): readonly string[] {
  const args = group.argList.map((index) => columns[index]!);
  const isScalar = args.length === 1 && !isNested(args[0]!.type);
  const key = isScalar ? args[0]!.code : code.call(valueKey, `[${codesOf(args).join(", ")}]`);
  if (group.retracts) {
    return [
      `${admitted[0]} && ${code.call(step === "add" ? countOccurrence : discountOccurrence, field, key)}`,
    ];
  }
  if (step === "retract") return admitted;
  const marks = code.local("marks", admitted.map((test, bit) => `(${test} ? ${1 << bit} : 0)`).join(" | "));
  const fresh = code.local("fresh", `${marks} === 0 ? 0 : ${field}.mark(${key}, ${marks})`);
  return admitted.map((_, bit) => `(${fresh} & ${1 << bit}) !== 0`);
}

/** Adds the values of `other` to `field`. `onFresh` writes the code that tells a call of a value that is new to it. */
export function mergeDistinct(
  group: DistinctGroup,
  field: string,
  other: string,
  code: Code,
  onFresh: (metric: number, value: string) => void,
): void {
  group.metrics.forEach((metric, bit) => {
    const [loop, isFresh] = group.retracts
      ? [`const [value, count] of ${other}`, code.call(countOccurrence, field, "value", "count")]
      : [`const value of ${other}.valuesMarked(${1 << bit})`, `${field}.mark(value, ${1 << bit}) !== 0`];
    code.block(`for (${loop})`, () => code.block(`if (${isFresh})`, () => onFresh(metric, "value")));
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
