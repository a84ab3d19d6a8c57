import type { Clock } from "../values/time.js";
import type { Value } from "../values/value.js";
import { compileFind, compileKeyOf, compileOpen, compileReset } from "./entry-code.js";
import { HashTable } from "./hash-table.js";
import { Heap } from "./heap.js";
import type { Entry, KeyedState, StateSchema } from "./state.js";

/** An expired entry is freed within two periods, which is less than the 5 minutes that `.ttl({ min, max })` leaves. */
const LONGEST_SWEEP = 2 * 60_000;

type Generated = { -readonly [Name in "open" | "find" | "peek" | "keyOf"]: KeyedState[Name] | undefined } & {
  reset: ((entry: Entry) => void) | undefined;
};

/** Keyed state on the JavaScript heap. `SpillingState` extends it, and makes it a cache. */
export class MemoryState implements KeyedState {
  protected readonly table = new HashTable<Entry>();
  /** Many tables are never used, and most only in some ways, so each function is generated at its first use. */
  private readonly generated: Generated = {
    open: undefined,
    find: undefined,
    peek: undefined,
    keyOf: undefined,
    reset: undefined,
  };
  private readonly due = new Map<number, Entry[]>();
  private readonly dueTimes = new Heap<number>((a, b) => a < b);
  private sweepPosition = 0;
  /** The pace of a sweep is set when it starts, or it would slow down as it frees entries. */
  private sweepSize = 0;
  private sweptAt: number;

  constructor(
    readonly schema: StateSchema,
    protected readonly clock: Clock,
  ) {
    this.sweptAt = clock.now;
  }

  get open(): KeyedState["open"] {
    this.generated.open ??= this.compileOpen();
    return this.generated.open;
  }

  get find(): KeyedState["find"] {
    this.generated.find ??= this.compileFind(true);
    return this.generated.find;
  }

  get peek(): KeyedState["find"] {
    this.generated.peek ??= this.compileFind(false);
    return this.generated.peek;
  }

  get keyOf(): KeyedState["keyOf"] {
    this.generated.keyOf ??= compileKeyOf(this.schema);
    return this.generated.keyOf;
  }

  get size(): number {
    return this.table.entries.length;
  }

  keys(): Value[][] {
    return this.table.entries.map(this.keyOf);
  }

  remove(entry: Entry): void {
    this.table.remove(entry);
  }

  earliest(): number | undefined {
    return this.dueTimes.peek();
  }

  drain(visit: (entry: Entry) => void): void {
    for (const entry of this.takeDue()) visit(entry);
  }

  /** Frees expired entries a share at a time, so that each is looked at once in a sweep period. */
  tick(): void {
    const { retention } = this.schema;
    if (!retention) return;
    const share = (this.clock.now - this.sweptAt) / Math.min(retention / 4, LONGEST_SWEEP);
    this.sweptAt = this.clock.now;
    if (share > 0) this.sweep(Math.min(share, 1));
  }

  close(): void {
    this.forget();
  }

  /** For a table that is partial: brings an entry into it, without putting off its expiry. */
  protected fetch?(hash: number, key: Value[], isChanged: boolean): Entry | undefined;

  protected takeDue(): Entry[] {
    const time = this.dueTimes.peek()!;
    const entries = this.due.get(time)!;
    this.dueTimes.pop();
    this.due.delete(time);
    if (entries.length === this.table.entries.length) this.table.clear();
    else for (const entry of entries) this.table.remove(entry);
    return entries;
  }

  protected admit(entry: Entry): void {
    this.table.add(entry);
    if (!this.schema.timed) return;
    const time = entry.k0 as number;
    const entries = this.due.get(time);
    if (entries) entries.push(entry);
    else {
      this.due.set(time, [entry]);
      this.dueTimes.push(time);
    }
  }

  protected forget(): void {
    this.table.clear();
    this.due.clear();
    this.dueTimes.clear();
    for (const field of this.schema.fields) field.clear?.();
  }

  protected isExpired(touched: number): boolean {
    return touched + this.schema.retention! <= this.clock.now;
  }

  protected sweep(share: number): void {
    const { entries } = this.table;
    const expired: Entry[] = [];
    this.sweepPosition = Math.min(this.sweepPosition, entries.length);
    if (this.sweepPosition === 0) this.sweepPosition = this.sweepSize = entries.length;
    // Going down, because removing an entry moves the last one, which has been seen, into its place.
    const stop = Math.max(0, this.sweepPosition - Math.ceil(this.sweepSize * share));
    while (this.sweepPosition > stop) {
      const entry = entries[--this.sweepPosition]!;
      if (this.isExpired(entry.touched)) expired.push(entry);
    }
    if (expired.length > 0) this.schema.beforeEviction?.();
    for (const entry of expired) this.remove(entry);
  }

  private compileOpen(): KeyedState["open"] {
    const touch = this.schema.retention ? (entry: Entry): Entry => this.touch(entry) : undefined;
    return compileOpen(this.schema, this.table, touch, (entry) => {
      this.admit(entry);
      return touch ? touch(entry) : entry;
    });
  }

  private compileFind(isChanged: boolean): KeyedState["find"] {
    const { retention } = this.schema;
    const unlessExpired = (entry: Entry | undefined): Entry | undefined =>
      entry && retention && this.isExpired(entry.touched) ? undefined : entry;
    const fetch = (hash: number, key: Value[]): Entry | undefined =>
      unlessExpired(this.fetch!(hash, key, isChanged));
    return compileFind(this.schema, this.table, retention ? unlessExpired : undefined, fetch, isChanged);
  }

  private touch(entry: Entry): Entry {
    this.generated.reset ??= compileReset(this.schema.fields);
    // The operator is still working on a marked entry, so that one is not idle.
    if (!entry.marked && this.isExpired(entry.touched)) this.generated.reset(entry);
    entry.touched = this.clock.now;
    return entry;
  }
}
