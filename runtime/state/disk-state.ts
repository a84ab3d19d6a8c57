// State larger than memory: LMDB, with the heap state as a write-back cache. The files are only working space.
// Checkpoints hold the same bytes for both back ends.

import { createHash } from "node:crypto";
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { getHeapStatistics } from "node:v8";
import type { Key, open, RootDatabase } from "lmdb";
import { reasonOf } from "../../plan/diagnostics.js";
import { attemptIo, JobFailure } from "../errors.js";
import { scratchFolder } from "../storage/scratch.js";
import type { Clock } from "../values/time.js";
import { type Value, valueKey } from "../values/value.js";
import { Decoder, Encoder } from "./encoding.js";
import { compileRead, currentLayout } from "./entry-code.js";
import { BLOCK_BYTES, MemoryState } from "./memory-state.js";
import type { Entry, StateSchema } from "./state.js";

export interface DiskSettings {
  readonly openDatabase: typeof open;
  readonly folder: string;
  readonly cacheBytes: number;
}

const TYPICAL_ENTRY_BYTES = 256;
/** LMDB limits a key to about 2,000 bytes. */
const LONGEST_KEY = 200;
const SLICE_ENTRIES = 2000;
const HEAP_SHARE_TO_EVICT_AT = 0.6;

function keyText(key: Value[]): string {
  const text = valueKey(key);
  return text.length <= LONGEST_KEY ? text : createHash("sha256").update(text).digest("base64");
}

export class DiskState extends MemoryState {
  private readonly folder: string;
  private readonly database: RootDatabase<Buffer>;
  private readonly capacity: number;
  private readonly read: (entry: Entry, decoder: Decoder) => void;
  private readonly encoder = new Encoder();
  /** Removed entries whose stored copies go at the next eviction. */
  private readonly removed = new Set<string>();
  private isDiskEmpty = true;
  private earliestOnDisk: number | undefined;
  private sweepFrom: Key | undefined;
  private diskSweepSize = 0;

  constructor(schema: StateSchema, clock: Clock, settings: DiskSettings) {
    super(schema, clock);
    this.capacity = Math.max(1, Math.floor(settings.cacheBytes / TYPICAL_ENTRY_BYTES));
    this.read = compileRead(schema, currentLayout(schema));
    this.folder = attemptIo(`keep state in ${settings.folder}`, () => {
      mkdirSync(settings.folder, { recursive: true });
      return scratchFolder("state", settings.folder);
    });
    this.database = settings.openDatabase({
      path: join(this.folder, "state.mdb"),
      encoding: "binary",
      noSync: true,
      overlappingSync: false,
    });
    // Open files outlive their names, so even a killed job leaves nothing behind.
    if (process.platform !== "win32") rmSync(this.folder, { recursive: true });
  }

  /** An entry that is in the cache may be on disk too, so this can fall short by the cache's size. */
  override get size(): number {
    return Math.max(super.size, (this.database.getStats() as { entryCount: number }).entryCount);
  }

  override keys(): Value[][] {
    if (this.isDiskEmpty) return super.keys();
    this.evict();
    return Array.from(this.database.getRange(), ({ value }) =>
      new Decoder(value).values(this.schema.key.length),
    );
  }

  override remove(entry: Entry): void {
    super.remove(entry);
    if (!this.isDiskEmpty) this.removed.add(keyText(this.keyOf(entry)));
  }

  override earliest(): number | undefined {
    const cached = super.earliest();
    return cached === undefined ? this.earliestOnDisk : Math.min(cached, this.earliestOnDisk ?? cached);
  }

  override drain(visit: (entry: Entry) => void): void {
    const time = this.earliest()!;
    if (time !== this.earliestOnDisk) {
      super.drain(visit);
      return;
    }
    const limit = Math.min(this.capacity, SLICE_ENTRIES);
    while (this.earliestOnDisk === time) {
      this.evict();
      const page = [...this.database.getRange({ end: [time + 1], limit })];
      // Opening brings the page into the cache, from where it drains like any other entry.
      for (const { value } of page) this.open(...new Decoder(value).values(this.schema.key.length));
      this.inSlices(page, ({ key }) => this.database.removeSync(key));
      super.drain(visit);
    }
  }

  override tick(): void {
    super.tick();
    const heap = getHeapStatistics();
    // The count of entries says little when they hold large collections.
    const isHeapShort = heap.used_heap_size > heap.heap_size_limit * HEAP_SHARE_TO_EVICT_AT;
    if (isHeapShort || this.removed.size >= this.capacity) this.evict();
  }

  override save(writeBlock: (block: Buffer) => void): number {
    if (this.isDiskEmpty) return super.save(writeBlock);
    this.evict();
    let count = 0;
    for (const { value } of this.database.getRange()) {
      this.encoder.raw(value);
      count++;
      if (this.encoder.length >= BLOCK_BYTES) writeBlock(this.encoder.take());
    }
    if (this.encoder.length > 0) writeBlock(this.encoder.take());
    return count;
  }

  override async close(): Promise<void> {
    super.close();
    await this.database.close();
    rmSync(this.folder, { recursive: true, force: true });
  }

  protected override fetch(key: Value[]): Entry | undefined {
    const stored = this.storedUnder(key);
    if (!stored) return undefined;
    if (!this.schema.retention) return this.open(...key);
    const touched = this.afterKey(stored).value() as number;
    return this.isExpired(touched) ? undefined : Object.assign(this.open(...key), { touched });
  }

  protected override admit(entry: Entry): void {
    if (this.table.entries.length >= this.capacity) this.evict();
    const stored = this.isDiskEmpty ? undefined : this.storedUnder(this.keyOf(entry));
    if (stored) this.read(entry, this.afterKey(stored));
    super.admit(entry);
  }

  /** The bytes are good until the next read. */
  private storedUnder(key: Value[]): Buffer | undefined {
    if (this.isDiskEmpty) return undefined;
    const text = keyText(key);
    return this.removed.has(text) ? undefined : this.database.getBinaryFast(this.diskKey(key[0]!, text));
  }

  protected override sweep(share: number): void {
    super.sweep(share);
    if (this.isDiskEmpty) return;
    const { entryCount } = this.database.getStats() as { entryCount: number };
    this.diskSweepSize = this.sweepFrom === undefined ? entryCount : Math.max(this.diskSweepSize, entryCount);
    // One more than is due, to know where the next share starts.
    const limit = Math.ceil(this.diskSweepSize * share) + 1;
    const expired: Key[] = [];
    let seen = 0;
    const start = this.sweepFrom;
    this.sweepFrom = undefined;
    for (const { key, value } of this.database.getRange(start === undefined ? { limit } : { start, limit })) {
      if (++seen === limit) this.sweepFrom = key;
      else if (this.isExpired(this.afterKey(value).value() as number)) expired.push(key);
    }
    if (expired.length === 0) return;
    // A newer copy in the cache is safe: it is written again when it is evicted.
    this.inSlices(expired, (key) => this.database.removeSync(key));
  }

  private evict(): void {
    this.schema.beforeEviction?.();
    this.inSlices([...this.removed].sort(), (key) => this.database.removeSync(key));
    const keyed = this.table.entries.map((entry) => ({ entry, text: keyText(this.keyOf(entry)) }));
    keyed.sort((a, b) => (a.text < b.text ? -1 : 1));
    this.inSlices(keyed, ({ entry, text }) => {
      this.write(entry, this.encoder);
      this.database.putSync(this.diskKey(entry.k0!, text), this.encoder.take());
    });
    this.removed.clear();
    this.forget();
  }

  /** A transaction holds a copy of each page that it changes, so none may be large. In key order, they share few. */
  private inSlices<T>(items: readonly T[], change: (item: T) => void): void {
    try {
      for (let start = 0; start < items.length; start += SLICE_ENTRIES) {
        this.database.transactionSync(() => items.slice(start, start + SLICE_ENTRIES).forEach(change));
      }
    } catch (error) {
      throw new JobFailure(`cannot write state under ${this.folder}: ${reasonOf(error)}.`);
    }
    const [first] = this.database.getKeys({ limit: 1 });
    this.isDiskEmpty = first === undefined;
    if (this.schema.timed) this.earliestOnDisk = (first as [number, string] | undefined)?.[0];
  }

  /** Timed entries sort by their time. */
  private diskKey(time: Value, text: string): Key {
    return this.schema.timed ? [time as number, text] : text;
  }

  private afterKey(stored: Buffer): Decoder {
    const decoder = new Decoder(stored);
    decoder.values(this.schema.key.length);
    return decoder;
  }
}
