// Gives each value of a large DISTINCT set an entry of its own, so that the set need not fit in memory, nor be stored whole.
// A set moves when it is first stored, because until then it is quicker where it is.

import { BIGINT, type DataType } from "../../../plan/types.js";
import { type Js, js } from "../../codegen/js.js";
import { hashKindOf } from "../../state/entry-code.js";
import type { CountedValues, SeenValues } from "../../state/seen-values.js";
import {
  type Entry,
  held,
  type KeyedState,
  plainField,
  type StateField,
  type StateStore,
} from "../../state/state.js";
import type { Value } from "../../values/value.js";

export interface DistinctSet {
  /** The field of a group's entry that has the set, and of a value's entry that has its marks or its count. */
  readonly field: Js;
  readonly metrics: readonly number[];
  readonly type: DataType;
  readonly isCounted: boolean;
  readonly mayMove: boolean;
}

/** A group that comes again after it has gone must not find its old values, so they are filed under this number. */
export const GENERATION = plainField(js`generation`, 0);

function fieldOf({ field: name, metrics, isCounted }: DistinctSet): StateField {
  const parts = metrics.map((metric, bit) =>
    isCounted
      ? { name: "seen", metric }
      : {
          name: "seen",
          metric,
          save: (marks: number) => (marks >> bit) & 1,
          combine: (marks: number, stored: number) => marks | (stored << bit),
        },
  );
  return { name, initial: 0, parts };
}

export class DistinctOverflow {
  /** Sets share a table for each kind of value, whose name then outlasts any edit. */
  private readonly tables = new Map<DistinctSet, KeyedState>();
  private readonly generations: { generation: number };
  private readonly mostInEntry: number;

  constructor(
    private readonly groups: KeyedState,
    key: readonly DataType[],
    private readonly sets: readonly DistinctSet[],
    state: StateStore,
  ) {
    this.generations = state.record({ generation: 0 });
    this.mostInEntry = state.mostInEntry;
    for (const kind of new Set(sets.map(({ type }) => hashKindOf(type)))) {
      const alike = sets.filter(({ type }) => hashKindOf(type) === kind);
      const table = state.keyed({
        name: `values ${kind}`,
        key: [alike[0]!.type, BIGINT, ...key],
        fields: alike.map(fieldOf),
        mayBeAbsent: true,
      });
      for (const set of alike) this.tables.set(set, table);
    }
  }

  /** Adds a value to the sets in `marks`, and gives the marks of those that lacked it. */
  mark(set: DistinctSet, group: Entry, value: Value, marks: number): number {
    const entry = this.open(set, group, value);
    const known = entry[set.field] as number;
    entry[set.field] = known | marks;
    return marks & ~known;
  }

  /** Says whether this was the value's first occurrence, or its last. */
  count(set: DistinctSet, group: Entry, value: Value, times: number): boolean {
    const entry = this.open(set, group, value);
    const before = entry[set.field] as number;
    const after = Math.max(0, before + times);
    entry[set.field] = after;
    if (after === 0 && this.sets.every(({ field }) => !entry[field])) this.tables.get(set)!.remove(entry);
    return (before === 0) !== (after === 0);
  }

  moveLargeSets(group: Entry): void {
    for (const set of this.sets) {
      const seen = held<SeenValues | CountedValues>(group[set.field]);
      if (!(seen.isMoved ? seen.hasUnmoved : set.mayMove && seen.size > this.mostInEntry)) continue;
      group.generation ||= ++this.generations.generation;
      seen.move((value, amount) =>
        set.isCounted ? this.count(set, group, value, amount) : this.mark(set, group, value, amount),
      );
    }
  }

  private open(set: DistinctSet, group: Entry, value: Value): Entry {
    // A set takes both zeros for one value, and a key does not.
    return this.tables
      .get(set)!
      .open(value === 0 ? 0 : value, group.generation!, ...this.groups.keyOf(group));
  }
}
