import { tmpdir } from "node:os";
import type { JsonObject } from "type-fest";
import { reasonOf, refuse } from "../../plan/diagnostics.js";
import type { JobOptions } from "../../plan/options/registry.js";
import { MemoryState } from "./memory-state.js";
import type { Clock, StateSchema, StateStore } from "./state.js";

export type Backend = (schema: StateSchema, clock: Clock) => MemoryState;

export async function loadBackend(options: JobOptions): Promise<Backend> {
  if (options.get("state.backend.type") === "hashmap")
    return (schema, clock) => new MemoryState(schema, clock);
  const lmdb = await import("lmdb").catch((error) =>
    refuse(
      "missing-package",
      `state.backend.type rocksdb needs the package lmdb: ${reasonOf(error).split("\n")[0]}`,
      {
        hint: "Install it with `npm install lmdb`.",
      },
    ),
  );
  const { DiskState } = await import("./disk-state.js");
  const settings = {
    openDatabase: lmdb.open,
    folder: options.get("state.backend.rocksdb.localdir") ?? tmpdir(),
    cacheBytes: options.get("state.backend.rocksdb.writebuffer.size"),
  };
  return (schema, clock) => new DiskState(schema, clock, settings);
}

/** All the state of one operator. The operator sees a `StateStore`, and checkpoints see the rest. */
export class OperatorState implements StateStore {
  readonly tables: MemoryState[] = [];
  unkeyed: JsonObject | undefined;

  constructor(
    private readonly backend: Backend,
    private readonly clock: Clock,
  ) {}

  keyed(schema: StateSchema): MemoryState {
    const table = this.backend(schema, this.clock);
    this.tables.push(table);
    return table;
  }

  record<T extends JsonObject>(initial: T): T {
    this.unkeyed = initial;
    return initial;
  }
}
