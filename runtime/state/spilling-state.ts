// Keyed state of any size. The entries in use are objects in a cache, and the rest are bytes in runs.
// A checkpoint is the same runs, after one more has taken what changed.

import type { Clock } from "../values/time.js";
import { sameRow, type Value } from "../values/value.js";
import type { CacheBudget } from "./cache-budget.js";
import { Decoder } from "./encoding.js";
import { compileCodec, compileRead, type EntryCodec, type StoredLayout } from "./entry-code.js";
import { HashTable } from "./hash-table.js";
import { SizeEstimate } from "./heap-size.js";
import { LARGE_ENTRY_BYTES, LargeEntries } from "./large-entries.js";
import { MemoryState } from "./memory-state.js";
import { NewestRecords } from "./runs/newest-records.js";
import type { Cursor, Run } from "./runs/run.js";
import type { RunHandle } from "./runs/run-file.js";
import { RunStack, type Share } from "./runs/run-stack.js";
import type { RunSettings } from "./runs/run-writer.js";
import { Tombstone, writeChanges } from "./runs/write-changes.js";
import type { Entry, StateSchema } from "./state.js";

export interface SpillingSettings extends RunSettings {
  readonly budget: CacheBudget;
  readonly mostCached: number;
}

/** A table as a checkpoint has it. */
export interface SavedRuns {
  readonly runs: readonly RunHandle[];
  readonly entries: number;
}

/** The budget is asked after about so many bytes have come into the cache. */
const BYTES_PER_CHECK = 1 << 17;
const TYPICAL_ENTRY_BYTES = 64;
/** Each byte that is written pays for merging so many, which keeps the merges ahead. */
const MERGED_PER_WRITTEN = 6;
const MERGE_STEP = 1 << 15;
const MERGE_MILLIS = 4;
/** The disk is swept in no smaller shares, since each reads a block of every run. */
const LEAST_SWEEP = 1 / 256;

export class SpillingState extends MemoryState {
  readonly large = new LargeEntries();
  private readonly stack: RunStack;
  private readonly tombstones = new HashTable<Tombstone>();
  private readonly estimate = new SizeEstimate((entry, visitor) => this.codec.write(entry, visitor));
  private generatedCodec: EntryCodec | undefined;
  /** The entries that only the runs have. */
  private uncached = 0;
  private bytesSinceCheck = 0;
  private failedMove: unknown;
  /** The runs of the last save, which a checkpoint may still be copying. */
  private saved: readonly Run[] = [];
  private readonly diskSweep = { done: 0, due: 0 };

  constructor(
    schema: StateSchema,
    clock: Clock,
    private readonly settings: SpillingSettings,
  ) {
    super(schema, clock);
    this.stack = new RunStack({ width: schema.key.length, isTimed: schema.timed ?? false }, settings);
    settings.budget.caches.add(this);
  }

  override get size(): number {
    return this.cached + this.uncached;
  }

  get cached(): number {
    return this.table.entries.length;
  }

  get stepName(): string {
    return this.settings.stepName();
  }

  get storedBytes(): number {
    return this.stack.bytes;
  }

  get memoryBytes(): number {
    return this.estimate.bytesOf(this.table.entries);
  }

  get workingFolder(): string {
    return this.settings.folderOf();
  }

  get openRuns(): string[] {
    return this.stack.runs.map((run) => run.handle.name);
  }

  override keys(): Value[][] {
    if (!this.table.isPartial) return super.keys();
    const keys: Value[][] = [];
    this.evict();
    scan(new NewestRecords(this.stack.runs), (record) => keys.push(record.key()) > 0);
    return keys;
  }

  override remove(entry: Entry): void {
    if (this.table.remove(entry) && this.stack.runs.length > 0 && this.stack.mayHave(entry.hash >>> 0))
      this.tombstones.add(new Tombstone(entry.hash, this.keyOf(entry)));
  }

  override earliest(): number | undefined {
    const cached = super.earliest();
    const stored = this.table.isPartial ? this.stack.earliest() : undefined;
    return stored === undefined || (cached !== undefined && cached < stored) ? cached : stored;
  }

  override drain(visit: (entry: Entry) => void): void {
    const { stack, table } = this;
    const time = this.earliest()!;
    const cached = super.earliest() === time ? this.takeDue() : [];
    const stored = table.isPartial && stack.earliest() === time ? new NewestRecords(stack.runs) : undefined;
    stack.drainThrough(time);
    table.isPartial &&= stack.runs.length > 0;
    if (stored) this.drainStored(stored, time, cached, visit);
    for (const entry of cached) visit(entry);
  }

  override tick(): void {
    super.tick();
    const { stack, settings } = this;
    // The more runs wait, the more of the job's time the merges take.
    const until = stack.isMerging
      ? performance.now() + MERGE_MILLIS * Math.max(1, stack.runs.length - 10)
      : 0;
    while (stack.isMerging && performance.now() < until) stack.advance(MERGE_STEP);
    if (this.tombstones.entries.length > settings.mostCached) this.evict();
    settings.budget.check(this, true);
  }

  /** The runs stay readable until the next save. */
  save(): SavedRuns {
    this.writeChanges();
    this.stack.advance(MERGE_STEP);
    const before = this.saved;
    this.saved = this.stack.runs.filter((run) => !run.isSpent).map((run) => run.hold());
    for (const run of before) run.release();
    return { runs: this.saved.map((run) => run.handle), entries: this.size };
  }

  /** Takes over runs that have this schema's layout, without reading their entries. With a share, they stay another thread's. */
  adopt({ runs, entries }: SavedRuns, share?: Share): void {
    if (share) this.stack.borrow(runs, share);
    else this.stack.adopt(runs);
    this.uncached = entries;
    this.table.isPartial = this.stack.runs.length > 0;
  }

  /** Gives up all its entries. The caller releases the runs. */
  handOver(): { readonly runs: readonly Run[]; readonly entries: number } {
    this.writeChanges();
    const given = { runs: this.stack.runs.map((run) => run.hold()), entries: this.size };
    this.close();
    return given;
  }

  /** Gives a function that takes in a block of entries, which may have another layout. */
  loader(layout: StoredLayout): (block: Buffer) => void {
    const read = compileRead(this.schema, layout);
    return (block) => {
      const decoder = new Decoder(block);
      while (!decoder.isDone) read(this.open(...decoder.values(this.schema.key.length)), decoder);
      this.bytesSinceCheck += block.length;
    };
  }

  /** Empties the cache. */
  evict(): void {
    this.schema.beforeEviction?.();
    const written = this.writeChanges();
    this.uncached = this.size;
    this.forget();
    this.table.isPartial = this.stack.runs.length > 0;
    this.stack.advance(MERGED_PER_WRITTEN * written);
  }

  override close(): void {
    super.close();
    for (const run of this.saved) run.release();
    this.saved = [];
    this.stack.clear();
    this.settings.budget.caches.delete(this);
  }

  protected override admit(entry: Entry): void {
    const { table, tombstones } = this;
    this.makeRoom();
    const key = table.isPartial || tombstones.entries.length > 0 ? this.keyOf(entry) : undefined;
    const tombstone = key && this.tombstoneOf(entry.hash, key);
    if (tombstone) tombstones.remove(tombstone);
    const stored = table.isPartial && !tombstone && this.stack.find(entry.hash >>> 0, key!);
    if (stored) this.load(entry, stored);
    super.admit(entry);
  }

  protected override fetch(hash: number, key: Value[], isChanged: boolean): Entry | undefined {
    if (!this.stack.mayHave(hash >>> 0)) return undefined;
    this.makeRoom();
    const stored = !this.tombstoneOf(hash, key) && this.stack.find(hash >>> 0, key);
    if (!stored) return undefined;
    const entry = this.codec.create(hash, ...key);
    this.load(entry, stored);
    super.admit(entry);
    if (!isChanged) this.table.markLastClean();
    return entry;
  }

  /** Entries on disk expire by the order of their hashes, a share at a time. */
  protected override sweep(share: number): void {
    super.sweep(share);
    const { diskSweep: sweep, table } = this;
    sweep.due = table.isPartial ? Math.min(1, sweep.due + share) : sweep.done;
    if (sweep.due < 1 && sweep.due - sweep.done < LEAST_SWEEP) return;
    const [from, to] = [sweep.done * 2 ** 32, sweep.due * 2 ** 32];
    sweep.done = sweep.due %= 1;
    scan(new NewestRecords(this.stack.runs, from), (record) => {
      if (record.hash < from || record.hash >= to) return record.hash < from;
      const [hash, key] = [record.hash | 0, record.key()];
      if (!this.isExpired(record.decoder.value() as number)) return true;
      if (this.tombstoneOf(hash, key) || table.search(hash, (own) => sameRow(this.keyOf(own), key)))
        return true;
      this.tombstones.add(new Tombstone(hash, key));
      this.uncached--;
      return true;
    });
  }

  private get codec(): EntryCodec {
    this.generatedCodec ??= compileCodec(this.schema);
    return this.generatedCodec;
  }

  private makeRoom(): void {
    const { settings } = this;
    if (this.table.entries.length >= settings.mostCached) this.evict();
    this.bytesSinceCheck += this.schema.leastEntryBytes ?? TYPICAL_ENTRY_BYTES;
    if (this.bytesSinceCheck < BYTES_PER_CHECK) return;
    this.bytesSinceCheck = 0;
    settings.budget.check(this, false);
  }

  private load(entry: Entry, stored: Cursor): void {
    const bytes = stored.to - stored.from;
    const startedAt = bytes >= LARGE_ENTRY_BYTES && performance.now();
    this.codec.read(entry, stored.decoder);
    if (startedAt) this.large.read(entry.hash, bytes, performance.now() - startedAt);
    this.bytesSinceCheck += bytes;
    this.uncached--;
  }

  private tombstoneOf(hash: number, key: Value[]): Tombstone | undefined {
    return this.tombstones.search(hash, (own) => sameRow(own.key, key));
  }

  private drainStored(
    records: NewestRecords,
    time: number,
    cached: readonly Entry[],
    visit: (entry: Entry) => void,
  ): void {
    const newer = new HashTable<Entry>();
    for (const entry of cached) newer.add(entry);
    scan(records, (record) => {
      if (record.time > time) return false;
      const [hash, key] = [record.hash | 0, record.key()];
      if (newer.search(hash, (own) => sameRow(this.keyOf(own), key))) return true;
      const entry = this.codec.create(hash, ...key);
      this.load(entry, record);
      visit(entry);
      return true;
    });
  }

  /** A job may outlive a failed checkpoint, but a move that failed halfway cannot be made again. */
  private prepareToStore(entries: readonly Entry[]): void {
    if (this.failedMove) throw this.failedMove;
    try {
      if (this.schema.beforeStoring) entries.forEach(this.schema.beforeStoring);
    } catch (error) {
      this.failedMove = error;
      throw error;
    }
  }

  /** Gives the length of the new run. */
  private writeChanges(): number {
    const { table, tombstones, stack } = this;
    const replacesAll = !table.isPartial && table.cleanCount === 0;
    const changed = table.entries.slice(table.cleanCount);
    this.prepareToStore(changed);
    const changes = replacesAll ? changed : (changed as (Entry | Tombstone)[]).concat(tombstones.entries);
    const length =
      changes.length === 0
        ? 0
        : stack.push(changes.length, (writer) =>
            writeChanges(changes, this.schema.timed ?? false, this.codec.write, writer),
          );
    if (replacesAll) stack.clear(Number(length > 0));
    table.cleanCount = table.entries.length;
    tombstones.clear();
    stack.plan();
    return length;
  }
}

/** Visits entries until the visitor says no. */
function scan(records: NewestRecords, visit: (record: Cursor) => boolean): void {
  try {
    for (let record = records.nextEntry(); record && visit(record); ) record = records.nextEntry();
  } finally {
    records.close();
  }
}
