import { detach, type Value } from "../values/value.js";
import { hashFloat, hashWhole, mixHash } from "./hashing.js";

const FIRST_CAPACITY = 4;
/** Half of what V8 lets one `Set` hold. */
const FULL_SET = 2 ** 23;

/** The values that a DISTINCT aggregate has seen. Numbers lie in one flat array, a cache miss away. */
export class DistinctSet implements Iterable<Value> {
  /** Open addressing. NaN marks a free slot. */
  private slots = freeSlots(FIRST_CAPACITY);
  private numberCount = 0;
  private others: Set<Value>[] | undefined;

  constructor(values: Iterable<Value> = []) {
    for (const value of values) this.add(value);
  }

  get size(): number {
    return (this.others ?? []).reduce((total, set) => total + set.size, this.numberCount);
  }

  /** True if the value is new. */
  add(value: Value): boolean {
    if (typeof value !== "number" || Number.isNaN(value)) return this.addOther(value);
    if (!insert(this.slots, value)) return false;
    if (++this.numberCount * 4 > this.slots.length * 3) {
      const larger = freeSlots(2 * this.slots.length);
      for (const number of this.slots) if (!Number.isNaN(number)) insert(larger, number);
      this.slots = larger;
    }
    return true;
  }

  *[Symbol.iterator](): Iterator<Value> {
    for (const number of this.slots) if (!Number.isNaN(number)) yield number;
    for (const set of this.others ?? []) yield* set;
  }

  private addOther(value: Value): boolean {
    this.others ??= [new Set()];
    for (const set of this.others) if (set.has(value)) return false;
    if (this.others[0]!.size >= FULL_SET) this.others.unshift(new Set());
    this.others[0]!.add(detach(value));
    return true;
  }
}

/** A small typed array costs far more to make than a plain one, and a large plain one turns into a dictionary. */
function freeSlots(count: number): number[] | Float64Array {
  return (count <= 2 ** 20 ? new Array<number>(count) : new Float64Array(count)).fill(Number.NaN);
}

function insert(slots: number[] | Float64Array, value: number): boolean {
  const mask = slots.length - 1;
  const hash = Number.isInteger(value) ? hashWhole(value) : hashFloat(value);
  for (let at = mixHash(0, hash) & mask; ; at = (at + 1) & mask) {
    const found = slots[at]!;
    if (found === value) return false;
    if (Number.isNaN(found)) {
      slots[at] = value;
      return true;
    }
  }
}
