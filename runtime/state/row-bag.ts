import { type Row, sameValue, type Value, valueKey } from "../values/value.js";
import { Queue } from "./queue.js";

/** Up to this many slots, a search is quicker than an index. */
const LONGEST_SEARCH = 16;

/**
 * Rows in order of arrival, any of which can be found and taken out without a scan.
 * The index is made at the first need, so a bag that only grows pays nothing for it.
 */
export class RowBag {
  /** Null where a row was taken out. */
  slots: (Row | null)[] = [];
  size = 0;
  private head = 0;
  private index: Map<Value, number | Queue<number>> | undefined = undefined;

  /** Two rows are the same if they agree in the columns of `identity`. */
  constructor(private readonly identity: readonly number[]) {}

  add(row: Row): void {
    // The first push would reserve room for 17.
    if (this.slots.length === 0) this.slots = [row];
    else this.slots.push(row);
    this.size++;
    if (this.index) this.enter(row, this.slots.length - 1);
  }

  /** Puts a row in the place of the same one, which it gives back, or else at the end. */
  put(row: Row): Row | undefined {
    const position = this.positionOf(row);
    const old = position < 0 ? undefined : this.slots[position]!;
    if (old) this.slots[position] = row;
    else this.add(row);
    return old;
  }

  /** Takes out the oldest row that is the same as this one. */
  take(row: Row): Row | undefined {
    const position = this.positionOf(row);
    if (position < 0) return undefined;
    const { slots } = this;
    const taken = slots[position]!;
    slots[position] = null;
    this.size--;
    if (this.index) this.leave(taken);
    while (slots.length > 0 && slots.at(-1) === null) slots.pop();
    while (slots[this.head] === null) this.head++;
    if (this.size * 2 < slots.length || this.size === 0) this.retain(() => true);
    return taken;
  }

  has(row: Row): boolean {
    return this.positionOf(row) >= 0;
  }

  first(): Row | undefined {
    return this.slots[this.head] ?? undefined;
  }

  last(): Row | undefined {
    return this.slots.at(-1) ?? undefined;
  }

  retain(isKept: (row: Row) => boolean): void {
    this.slots = this.toArray().filter(isKept);
    this.size = this.slots.length;
    this.head = 0;
    this.index = undefined;
  }

  toArray(): Row[] {
    return this.slots.filter((row) => row !== null);
  }

  private positionOf(row: Row): number {
    const { slots, identity } = this;
    if (!this.index && slots.length <= LONGEST_SEARCH) {
      return slots.findIndex(
        (known) => known !== null && identity.every((column) => sameValue(known[column]!, row[column]!)),
      );
    }
    if (!this.index) {
      this.index = new Map();
      for (const [position, known] of slots.entries()) if (known) this.enter(known, position);
    }
    const found = this.index.get(this.keyOf(row)) ?? -1;
    return typeof found === "number" ? found : found.at(0)!;
  }

  private keyOf(row: Row): Value {
    const only = this.identity.length === 1 ? row[this.identity[0]!]! : undefined;
    if (only !== undefined && typeof only !== "object") return only;
    return valueKey(this.identity.map((column) => row[column]!));
  }

  private enter(row: Row, position: number): void {
    const key = this.keyOf(row);
    const known = this.index!.get(key);
    if (known instanceof Queue) known.push(position);
    else this.index!.set(key, known === undefined ? position : new Queue([known, position]));
  }

  private leave(row: Row): void {
    const key = this.keyOf(row);
    const known = this.index!.get(key);
    if (known instanceof Queue && known.size > 1) known.shift();
    else this.index!.delete(key);
  }
}
