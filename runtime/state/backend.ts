import { tmpdir } from "node:os";
import { getHeapStatistics } from "node:v8";
import type { JsonObject } from "type-fest";
import type { JobOptions } from "../../plan/options/registry.js";
import { loadPackage } from "../packages.js";
import type { Clock } from "../values/time.js";
import { MemoryState } from "./memory-state.js";
import { RowSpool } from "./row-spool.js";
import type { SpoolSchema, StateSchema, StateStore } from "./state.js";

export type Backend = (schema: StateSchema, clock: Clock) => MemoryState;

function workingFolders(options: JobOptions): readonly string[] {
  const given = options.get("io.tmp.dirs") ?? [];
  return given.length > 0 ? given : [tmpdir()];
}

export async function loadBackend(options: JobOptions): Promise<Backend> {
  if (options.get("state.backend.type") === "hashmap")
    return (schema, clock) => new MemoryState(schema, clock);
  const lmdb = await loadPackage("lmdb");
  const { DiskState } = await import("./disk-state.js");
  const settings = {
    openDatabase: lmdb.open,
    folder: options.get("state.backend.rocksdb.localdir") ?? workingFolders(options)[0]!,
    cacheBytes: options.get("state.backend.rocksdb.writebuffer.size"),
  };
  return (schema, clock) => new DiskState(schema, clock, settings);
}

/** The memory and the disk that a job's spools have. Each gets an equal share of the memory. */
export class Workspace {
  private spools = 0;
  private share = 0;

  constructor(private readonly options: JobOptions) {}

  newSpool(schema: SpoolSchema): RowSpool {
    const { options } = this;
    const memory =
      options.get("taskmanager.memory.managed.size") ??
      getHeapStatistics().heap_size_limit * options.get("taskmanager.memory.managed.fraction");
    const folders = workingFolders(options);
    const disk = {
      folder: folders[this.spools % folders.length]!,
      blockBytes: options.get("table.exec.spill-compression.block-size"),
      compresses: options.get("table.exec.spill-compression.enabled"),
      fanIn: options.get("table.exec.sort.max-num-file-handles"),
    };
    this.share = memory / ++this.spools;
    return new RowSpool(schema, disk, () => this.share);
  }
}

/** What checkpoints and the engine need of a table or a spool. */
export type SavedState = Pick<MemoryState, "schema" | "size" | "save" | "loader" | "close"> &
  Partial<Pick<MemoryState, "tick">>;

/** All the state of one operator. The operator sees a `StateStore`, and checkpoints see the rest. */
export class OperatorState implements StateStore {
  readonly tables: SavedState[] = [];
  unkeyed: JsonObject | undefined;

  constructor(
    private readonly backend: Backend,
    private readonly workspace: Workspace,
    private readonly clock: Clock,
  ) {}

  keyed(schema: StateSchema): MemoryState {
    const table = this.backend(schema, this.clock);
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
