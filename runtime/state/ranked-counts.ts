import { detach, type Value } from "../values/value.js";
import { Heap } from "./heap.js";

/** Counts values and knows the first in some order, so that MIN and MAX can take a value back without a scan. */
export class RankedCounts extends Map<Value, number> {
  /** May hold values that are gone. They are dropped when they surface, or when they outnumber the rest. */
  private readonly ranking: Heap<Value>;

  constructor(precedes: (a: Value, b: Value) => boolean) {
    super();
    this.ranking = new Heap(precedes);
  }

  load(counts: ReadonlyMap<Value, number>): void {
    for (const [value, count] of counts) this.add(value, count);
  }

  add(value: Value, times = 1): void {
    const count = this.get(value);
    if (count !== undefined) {
      this.set(value, count + times);
      return;
    }
    const owned = detach(value);
    this.set(owned, times);
    this.ranking.push(owned);
  }

  retract(value: Value): void {
    const count = this.get(value) ?? 0;
    if (count > 1) this.set(value, count - 1);
    else this.delete(value);
    if (this.ranking.size > 2 * this.size + 16) this.rank();
  }

  first(): Value {
    const { ranking } = this;
    while (ranking.size > 0 && !this.has(ranking.peek()!)) ranking.pop();
    return ranking.peek() ?? null;
  }

  private rank(): void {
    this.ranking.clear();
    for (const value of this.keys()) this.ranking.push(value);
  }
}
