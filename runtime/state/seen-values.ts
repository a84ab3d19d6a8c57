import { detach, type Value } from "../values/value.js";
import { hashWhole, mixHash } from "./hashing.js";

/** How many sets one `SeenValues` can hold. */
export const MAX_SETS = 8;
const MARK_RANGE = 2 ** MAX_SETS;
const LARGEST_PACKED = 2 ** (53 - MAX_SETS);
const FREE = Number.NaN;
const FIRST_CAPACITY = 4;
/** A longer array would turn into a dictionary, and a larger `Map` would throw. */
const LARGEST_PART = 2 ** 23;

/**
 * The values that several DISTINCT aggregates of one column have seen, with a bit for each aggregate.
 * Such state is bound by cache misses. So the object is itself the table, with open addressing, and a whole
 * number shares one double with its bits.
 */
export class SeenValues extends Array<number> {
  /** Whether a table has all its values. It is then only a cache of them. */
  isMoved = false;
  /** An edit can join a set that has moved with one that has not. */
  hasUnmoved = false;
  private used = 0;
  private others: Map<Value, number>[] | undefined = undefined;

  constructor() {
    super();
    for (let slot = 0; slot < FIRST_CAPACITY; slot++) this.push(FREE);
  }

  /** Adds a value to the sets in `marks`, and gives the marks of those that lacked it. */
  mark(value: Value, marks: number): number {
    if (typeof value !== "number" || !Number.isInteger(value) || Math.abs(value) >= LARGEST_PACKED) {
      return this.markOther(value, marks);
    }
    const slot = this.slotOf(value);
    const packed = this[slot]!;
    if (!Number.isNaN(packed)) {
      const missing = marks & ~(packed - value * MARK_RANGE);
      if (missing !== 0) this[slot] = packed + missing;
      return missing;
    }
    if (this.used >= LARGEST_PART) return this.markOther(value, marks);
    this[slot] = value * MARK_RANGE + marks;
    if (++this.used * 4 > this.length * 3) this.grow();
    return marks;
  }

  get size(): number {
    return this.others?.reduce((sum, part) => sum + part.size, this.used) ?? this.used;
  }

  move(take: (value: Value, marks: number) => void): void {
    for (const packed of this) {
      const value = Math.floor(packed / MARK_RANGE);
      if (!Number.isNaN(packed)) take(value, packed - value * MARK_RANGE);
    }
    for (const part of this.others ?? []) for (const [value, marks] of part) take(value, marks);
    this.isMoved = true;
    this.hasUnmoved = false;
  }

  valuesMarked(mark: number): Value[] {
    const values: Value[] = [];
    for (const packed of this) {
      const value = Math.floor(packed / MARK_RANGE);
      if ((packed - value * MARK_RANGE) & mark) values.push(value);
    }
    for (const part of this.others ?? []) {
      for (const [value, marks] of part) if (marks & mark) values.push(value);
    }
    return values;
  }

  /** The slot that has the value, or the free one where it belongs. */
  private slotOf(value: number): number {
    const mask = this.length - 1;
    for (let slot = mixHash(0, hashWhole(value)) & mask; ; slot = (slot + 1) & mask) {
      const packed = this[slot]!;
      if (Number.isNaN(packed) || Math.floor(packed / MARK_RANGE) === value) return slot;
    }
  }

  private grow(): void {
    const old: number[] = [];
    for (let slot = 0; slot < this.length; slot++) if (!Number.isNaN(this[slot])) old.push(this[slot]!);
    this.length *= 2;
    for (let slot = 0; slot < this.length; slot++) this[slot] = FREE;
    for (const packed of old) this[this.slotOf(Math.floor(packed / MARK_RANGE))] = packed;
  }

  private markOther(value: Value, marks: number): number {
    this.others ??= [new Map()];
    for (const part of this.others) {
      const known = part.get(value);
      if (known === undefined) continue;
      if (marks & ~known) part.set(value, known | marks);
      return marks & ~known;
    }
    if (this.others[0]!.size >= LARGEST_PART) this.others.unshift(new Map());
    this.others[0]!.set(detach(value), marks);
    return marks;
  }
}

/** How often each value has come, for a DISTINCT aggregate whose rows can be taken back. */
export class CountedValues extends Map<Value, number> {
  /** Whether a table has its values, in place of this map. */
  isMoved = false;
  readonly hasUnmoved = false;

  move(take: (value: Value, count: number) => void): void {
    for (const [value, count] of this) take(value, count);
    this.clear();
    this.isMoved = true;
  }
}
