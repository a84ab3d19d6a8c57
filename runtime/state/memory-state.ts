import type { Clock } from "../values/time.js";
import type { Value } from "../values/value.js";
import { compileFind, compileKeyOf, compileOpen, compileReset } from "./entry-code.js";
import { HashTable } from "./hash-table.js";
import { Heap } from "./heap.js";
import type { Entry, KeyedState, StateSchema } from "./state.js";

/** An expired entry is freed within two periods, which is less than the 5 minutes that `.ttl({ min, max })` leaves. */
const LONGEST_SWEEP = 2 * 60_000;

/** Keyed state on the JavaScript heap. `SpillingState` extends it, and makes it a cache. */
export class MemoryState implements KeyedState {
  readonly open: (...key: Value[]) => Entry;
  readonly find: (...key: Value[]) => Entry | undefined;
  readonly peek: (...key: Value[]) => Entry | undefined;
  readonly keyOf: (entry: Entry) => Value[];
  protected readonly table = new HashTable<Entry>();
  private readonly reset: (entry: Entry) => void;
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
    const touch = schema.retention ? (entry: Entry): Entry => this.touch(entry) : undefined;
    const admit = (entry: Entry): Entry => {
      this.admit(entry);
      return touch ? touch(entry) : entry;
    };
    this.open = compileOpen(schema, this.table, touch, admit);
    const unlessExpired = (entry: Entry | undefined): Entry | undefined =>
      entry && schema.retention && this.isExpired(entry.touched) ? undefined : entry;
    const finder = (isChanged: boolean): KeyedState["find"] =>
      compileFind(
        schema,
        this.table,
        schema.retention ? unlessExpired : undefined,
        (hash, key) => unlessExpired(this.fetch!(hash, key, isChanged)),
        isChanged,
      );
    this.find = finder(true);
    this.peek = finder(false);
    this.keyOf = compileKeyOf(schema);

    this.reset = compileReset(schema.fields);
    this.sweptAt = clock.now;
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

  private touch(entry: Entry): Entry {
    // The operator is still working on a marked entry, so that one is not idle.
    if (!entry.marked && this.isExpired(entry.touched)) this.reset(entry);
    entry.touched = this.clock.now;
    return entry;
  }
}
