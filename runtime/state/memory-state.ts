import type { Clock } from "../values/time.js";
import type { Value } from "../values/value.js";
import { Decoder, Encoder } from "./encoding.js";
import {
  compileFind,
  compileKeyOf,
  compileOpen,
  compileRead,
  compileReset,
  compileWrite,
  type StoredLayout,
} from "./entry-code.js";
import { HashTable } from "./hash-table.js";
import { Heap } from "./heap.js";
import type { Entry, KeyedState, StateSchema } from "./state.js";

export const BLOCK_BYTES = 1 << 20;

/** An expired entry is freed within two periods, which is less than the 5 minutes that `.ttl({ min, max })` leaves. */
const LONGEST_SWEEP = 2 * 60_000;

/** Keyed state on the JavaScript heap. The disk back end extends it, and makes it a cache. */
export class MemoryState implements KeyedState {
  readonly open: (...key: Value[]) => Entry;
  readonly find: (...key: Value[]) => Entry | undefined;
  readonly keyOf: (entry: Entry) => Value[];
  protected readonly table = new HashTable();
  protected readonly write: (entry: Entry, encoder: Encoder) => void;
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
    const fetch = this.fetch && ((key: Value[]): Entry | undefined => unlessExpired(this.fetch!(key)));
    this.find = compileFind(schema, this.table, schema.retention ? unlessExpired : undefined, fetch);
    this.keyOf = compileKeyOf(schema);
    this.write = compileWrite(schema);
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
    const time = this.dueTimes.peek()!;
    const entries = this.due.get(time)!;
    this.dueTimes.pop();
    this.due.delete(time);
    if (entries.length === this.table.entries.length) this.table.clear();
    else for (const entry of entries) this.table.remove(entry);
    for (const entry of entries) visit(entry);
  }

  /** Frees expired entries a share at a time, so that each is looked at once in a sweep period. */
  tick(): void {
    const { retention } = this.schema;
    if (!retention) return;
    const share = (this.clock.now - this.sweptAt) / Math.min(retention / 4, LONGEST_SWEEP);
    this.sweptAt = this.clock.now;
    if (share > 0) this.sweep(Math.min(share, 1));
  }

  /** Gives all entries, in blocks of whole ones, and counts them. */
  save(writeBlock: (block: Buffer) => void): number {
    this.writeAll(this.table.entries, writeBlock);
    return this.table.entries.length;
  }

  /** Gives up all entries, in blocks for each of so many shares. */
  deal(count: number, shareOf: (entry: Entry) => number): Uint8Array[][] {
    const shares = Array.from({ length: count }, (): Entry[] => []);
    for (const entry of this.table.entries) shares[shareOf(entry)]!.push(entry);
    const dealt = shares.map((entries) => {
      const blocks: Uint8Array[] = [];
      this.writeAll(entries, (block) => blocks.push(new Uint8Array(block)));
      return blocks;
    });
    this.forget();
    return dealt;
  }

  /** Gives a function that takes in a block of a snapshot. */
  loader(layout: StoredLayout): (block: Buffer) => void {
    const read = compileRead(this.schema, layout);
    return (block) => {
      const decoder = new Decoder(block);
      while (!decoder.isDone) read(this.open(...decoder.values(this.schema.key.length)), decoder);
    };
  }

  close(): void | Promise<void> {
    this.forget();
  }

  /** For a back end that has entries elsewhere: brings one into the table, without putting off its expiry. */
  protected fetch?(key: Value[]): Entry | undefined;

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

  private writeAll(entries: readonly Entry[], writeBlock: (block: Buffer) => void): void {
    const encoder = new Encoder();
    for (const entry of entries) {
      this.write(entry, encoder);
      if (encoder.length >= BLOCK_BYTES) writeBlock(encoder.take());
    }
    if (encoder.length > 0) writeBlock(encoder.take());
  }

  private touch(entry: Entry): Entry {
    // The operator is still working on a marked entry, so that one is not idle.
    if (!entry.marked && this.isExpired(entry.touched)) this.reset(entry);
    entry.touched = this.clock.now;
    return entry;
  }
}
