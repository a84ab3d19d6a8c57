import { setTimeout as sleep } from "node:timers/promises";
import { reasonOf, refuse } from "../../plan/diagnostics.js";
import { shortHash } from "../../plan/hash.js";
import type { JobOptions } from "../../plan/options/registry.js";
import { attemptIo, awaitIo, errorCode, ioFailure } from "../errors.js";
import type { FolderLock } from "../storage/interface.js";
import { join } from "../storage/paths.js";
import { removeScratch, scratchFolder } from "../storage/scratch.js";
import { storageOf } from "../storage/storage.js";
import { writeReceipt } from "./receipts.js";
import { runFileName, SharedRuns } from "./run-files.js";
import { isDraft, numbersIn, publishSnapshot, removeSnapshot } from "./snapshot-folder.js";
import {
  filedRuns,
  readMetadata,
  readSnapshot,
  type Snapshot,
  SnapshotDamage,
  type WriteSnapshot,
} from "./snapshot-format.js";

const CHECKPOINT = "chk-";
/** An empty file, so it cannot be torn. Its number is the newest checkpoint whose output may be visible. */
const COMMITTED = "committed-";

const STANDBY_MILLIS = 250;

async function lockOf(
  folder: string,
  leaseMillis: number,
  onWait?: (holder: string) => void,
): Promise<FolderLock> {
  for (let isFirst = true; ; isFirst = false) {
    const outcome = await storageOf(folder).lock(folder, leaseMillis);
    if (typeof outcome !== "string") return outcome;
    if (!onWait)
      refuse("folder-in-use", `the checkpoint folder ${folder} is in use by ${outcome}.`, {
        hint: "Stop that job, wait for it with --standby, or give this one its own execution.checkpointing.dir.",
      });
    if (isFirst) onWait(outcome);
    await sleep(STANDBY_MILLIS);
  }
}

/** A job's checkpoint folder, which it holds alone. */
export class CheckpointStore {
  /** The state that the last checkpoint had to write. */
  writtenBytes = 0;
  /** The checkpoint that was last published or read. */
  private current = 0;
  /** The highest number that a checkpoint or a marker has had. */
  private highest = 0;

  private constructor(
    readonly folder: string,
    private readonly retained: number,
    private readonly realFolder: string,
    readonly lock: FolderLock,
    private readonly isIncremental = true,
    private readonly storage = storageOf(folder),
    private readonly shared = new SharedRuns(folder),
  ) {}

  /** With `onWait`, it waits for a folder that another job has. */
  static async open(
    folder: string,
    options: JobOptions,
    onWait?: (holder: string) => void,
  ): Promise<CheckpointStore> {
    try {
      const storage = storageOf(folder);
      await storage.makeFolder(folder);
      const lock = await lockOf(folder, options.get("millrace.lease-duration"), onWait);
      const store = new CheckpointStore(
        folder,
        options.get("execution.checkpointing.num-retained"),
        await storage.resolve(folder),
        lock,
        options.get("execution.checkpointing.incremental"),
      );
      const names = await storage.list(folder);
      for (const name of names.filter(isDraft)) await storage.remove(join(folder, name));
      store.highest = Math.max(
        lock.record?.highest ?? 0,
        ...numbersIn(names, CHECKPOINT),
        ...numbersIn(names, COMMITTED),
      );
      if (lock.record?.published === undefined) await lock.confirm?.({ published: store.highest });
      return store;
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      return refuse("unusable-folder", `cannot keep checkpoints in ${folder}: ${reasonOf(error)}.`);
    }
  }

  /** For a job with an interval but no folder: it can commit and restart, but not resume in another process. */
  static temporary(): CheckpointStore {
    const folder = attemptIo("make a temporary folder", () => scratchFolder("checkpoints"));
    return new CheckpointStore(folder, 1, folder, { release: () => removeScratch(folder) });
  }

  /** Marks the uncommitted files of one operator, so that a later run can find those of a killed one. */
  ownerOf(operator: string): string {
    const hex = shortHash([this.realFolder, operator], 32);
    return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  }

  /** The newest checkpoint that is whole, provided that going back to it repeats no committed output. */
  async latest(note: (message: string) => void): Promise<Snapshot | undefined> {
    await this.lock.confirm?.();
    const names = await this.storage.list(this.folder);
    const [committed = 0] = numbersIn(names, COMMITTED);
    const damaged = new Map<number, string>();
    for (const id of this.publishedIn(names).filter((found) => found >= committed)) {
      try {
        const snapshot = await readSnapshot(this.pathOf(id));
        for (const [newer, damage] of damaged) {
          note(`${damage} None of its output was committed, so the job goes back to ${snapshot.folder}.`);
          await this.storage.rename(this.pathOf(newer), join(this.folder, `damaged-${newer}-${Date.now()}`));
        }
        this.current = id;
        const own = await this.storage.list(snapshot.folder);
        this.shared.vouchFor(
          filedRuns(snapshot)
            .map(runFileName)
            .filter((name) => !own.includes(name)),
        );
        return snapshot;
      } catch (error) {
        if (!(error instanceof SnapshotDamage)) throw error;
        damaged.set(id, error.message);
      }
    }
    if (damaged.size === 0 && committed === 0) return undefined;
    const problems = damaged.size > 0 ? [...damaged.values()] : [`${this.pathOf(committed)} is missing.`];
    const why =
      committed > 0 ? "Going further back would repeat committed output." : "There is no older checkpoint.";
    return refuse("damaged-state", `${problems.join(" ")} ${why}`, {
      hint: "Nothing was loaded. Restore it from a backup, choose a savepoint with --from, or start over with --fresh.",
    });
  }

  async publish(write: WriteSnapshot, timeout?: number): Promise<string> {
    const id = ++this.highest;
    const shared = this.isIncremental ? this.shared : undefined;
    try {
      this.writtenBytes = await publishSnapshot(
        this.pathOf(id),
        async (draft) => {
          const bytes = await write(draft, shared);
          await this.lock.confirm?.({ highest: id });
          return bytes;
        },
        timeout,
      );
      await awaitIo(`write ${this.pathOf(id)}`, Promise.resolve(this.lock.confirm?.({ published: id })));
    } catch (error) {
      // The disk may be full. If this fails too, the next checkpoint tidies up.
      await this.prune(Number.POSITIVE_INFINITY).catch(() => undefined);
      throw error;
    }
    this.current = id;
    return this.pathOf(id);
  }

  /** Comes before any output of the current checkpoint is made visible. */
  async markCommitted(): Promise<void> {
    try {
      const [previous] = numbersIn(await this.storage.list(this.folder), COMMITTED);
      if (previous === undefined) await this.storage.write(this.markerOf(this.current), "");
      else await this.storage.rename(this.markerOf(previous), this.markerOf(this.current));
      await this.storage.syncFolder(this.folder);
    } catch (error) {
      throw ioFailure(`write to ${this.folder}`, error);
    }
  }

  /** Records that the current checkpoint's output has been committed. */
  acknowledge(): Promise<void> {
    return writeReceipt(this.pathOf(this.current), "committed");
  }

  /** Removes the oldest first. */
  async prune(retained = this.retained): Promise<void> {
    try {
      const names = await this.storage.list(this.folder);
      const kept = this.publishedIn(names).slice(0, retained);
      const unwanted = numbersIn(names, CHECKPOINT).filter((id) => !kept.includes(id));
      // What was listed while the lock was still held is none of a successor's.
      if (unwanted.length > 0) await this.lock.confirm?.();
      for (const id of unwanted.reverse()) await removeSnapshot(this.pathOf(id));
      await this.shared.removeUnneeded(async () => {
        // A checkpoint that came back after a crash would lack its files.
        await this.storage.syncFolder(this.folder);
        await this.lock.confirm?.();
        return (await Promise.all(kept.map((id) => this.filesOf(id)))).flat();
      });
    } catch (error) {
      throw ioFailure(`remove old checkpoints from ${this.folder}`, error);
    }
  }

  async clear(): Promise<void> {
    await this.prune(0);
    for (const id of numbersIn(await this.storage.list(this.folder), COMMITTED))
      await this.storage.remove(this.markerOf(id));
    await this.storage.syncFolder(this.folder);
    this.highest = this.lock.record?.highest ?? 0;
  }

  private publishedIn(names: readonly string[]): number[] {
    return numbersIn(names, CHECKPOINT).filter((id) => id <= (this.lock.record?.published ?? id));
  }

  private async filesOf(id: number): Promise<string[]> {
    try {
      return filedRuns(await readMetadata(this.pathOf(id))).map(runFileName);
    } catch (error) {
      // Nothing can be restored from it.
      if (error instanceof SnapshotDamage || errorCode(error) === "ENOENT") return [];
      throw error;
    }
  }

  private pathOf(id: number): string {
    return join(this.folder, `${CHECKPOINT}${id}`);
  }

  private markerOf(id: number): string {
    return join(this.folder, `${COMMITTED}${id}`);
  }
}
