import { tmpdir, totalmem } from "node:os";
import { getHeapStatistics } from "node:v8";
import type { JsonObject } from "type-fest";
import type { JobOptions } from "../../plan/options/registry.js";
import type { Clock } from "../values/time.js";
import { CacheBudget } from "./cache-budget.js";
import type { StoredLayout } from "./entry-code.js";
import { RowSpool } from "./row-spool.js";
import { type SavedRuns, SpillingState } from "./spilling-state.js";
import type { SpoolSchema, StateSchema, StateStore } from "./state.js";

export interface Backend {
  readonly mostInEntry: number;
  /** `stepName` is for messages. */
  newTable(schema: StateSchema, clock: Clock, stepName: () => string): SpillingState;
}

const CACHED_ENTRY_BYTES = 256;
const MOST_IN_ENTRY = 1024;
const LONGEST_RUN_IN_MEMORY = 4 << 20;
/** With less, the garbage of a job that keeps nothing would have the caches emptied again and again. */
const LEAST_ROOM = 32 << 20;
const MOST_OF_MACHINE = 0.6;

export function workingFolders(options: JobOptions): readonly string[] {
  const given = options.get("io.tmp.dirs") ?? [];
  return given.length > 0 ? given : [tmpdir()];
}

/** The keyed state of one thread, of so many that share the job's memory. */
export function backendOf(options: JobOptions, threads = 1): Backend {
  const budget = new CacheBudget(() => {
    const machine = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
    const memory =
      options.get("taskmanager.memory.managed.size") ??
      machine * options.get("taskmanager.memory.managed.fraction");
    const usual = Math.max(LEAST_ROOM, memory / threads);
    return { usual, most: Math.max(usual, (MOST_OF_MACHINE * machine) / threads) };
  });
  const cacheBytes =
    options.get("state.backend.type") === "rocksdb"
      ? options.get("state.backend.rocksdb.writebuffer.size")
      : Number.POSITIVE_INFINITY;
  const settings = {
    budget,
    mostCached: Math.max(1, Math.floor(cacheBytes / CACHED_ENTRY_BYTES)),
    mostInMemory: Math.min(LONGEST_RUN_IN_MEMORY, cacheBytes / 4),
    folderOf: () => options.get("state.backend.rocksdb.localdir") ?? workingFolders(options)[0]!,
  };
  return {
    mostInEntry: Math.min(MOST_IN_ENTRY, settings.mostCached),
    newTable: (schema, clock, stepName) => new SpillingState(schema, clock, { ...settings, stepName }),
  };
}

/** The memory and the disk that a job's spools have. Half of the memory is in equal shares, and any spool may borrow from the rest. */
export class Workspace {
  private readonly spools: RowSpool[] = [];
  /** What they had borrowed when each last asked. */
  private lent = 0;

  /** It is that of one thread, of so many that share the job's memory. */
  constructor(
    private readonly options: JobOptions,
    private readonly threads = 1,
  ) {}

  newSpool(schema: SpoolSchema): RowSpool {
    const { options } = this;
    const memory =
      (options.get("taskmanager.memory.managed.size") ??
        getHeapStatistics().heap_size_limit * options.get("taskmanager.memory.managed.fraction")) /
      this.threads;
    const folders = workingFolders(options);
    const disk = {
      folder: folders[this.spools.length % folders.length]!,
      blockBytes: options.get("table.exec.spill-compression.block-size"),
      compresses: options.get("table.exec.spill-compression.enabled"),
      fanIn: options.get("table.exec.sort.max-num-file-handles"),
    };
    let loan = 0;
    const spool: RowSpool = new RowSpool(schema, disk, () => {
      const share = memory / 2 / this.spools.length;
      const others = this.lent - loan;
      loan = Math.max(0, spool.memoryBytes - share);
      this.lent = others + loan;
      return share + Math.max(0, memory / 2 - others);
    });
    this.spools.push(spool);
    return spool;
  }
}

/** What checkpoints and the engine need of a table or a spool. */
export interface SavedState {
  readonly schema: StateSchema;
  readonly size: number;
  /** Its bytes outside the heap. */
  readonly storedBytes: number;
  /** About what it takes on the heap. It takes a moment to work out. */
  readonly memoryBytes: number;
  readonly workingFolder: string;
  /** A table gives its runs, and a spool writes its rows. */
  save(writeBlock: (block: Buffer) => void): SavedRuns;
  loader(layout: StoredLayout): (block: Buffer) => void;
  adopt?(saved: SavedRuns): void;
  tick?(): void;
  close(): void;
}

/** All the state of one operator. The operator sees a `StateStore`, and checkpoints see the rest. */
export class OperatorState implements StateStore {
  readonly tables: SavedState[] = [];
  unkeyed: JsonObject | undefined;

  constructor(
    private readonly backend: Backend,
    private readonly workspace: Workspace,
    private readonly clock: Clock,
    private readonly stepName: () => string,
  ) {}

  get mostInEntry(): number {
    return this.backend.mostInEntry;
  }

  keyed(schema: StateSchema): SpillingState {
    const table = this.backend.newTable(schema, this.clock, this.stepName);
    this.tables.push(table);
    return table;
  }

  spool(schema: SpoolSchema): RowSpool {
    const spool = this.workspace.newSpool(schema);
    this.tables.push(spool);
    return spool;
  }

  record<T extends JsonObject>(initial: T): T {
    this.unkeyed = initial;
    return initial;
  }
}
