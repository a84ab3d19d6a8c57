import { join } from "node:path";
import { reasonOf, refuse } from "../../plan/diagnostics.js";
import { shortHash } from "../../plan/hash.js";
import { attemptIo, errorCode, ioFailure } from "../errors.js";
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
    readonly release: () => void,
    private readonly isIncremental = true,
    private readonly storage = storageOf(folder),
    private readonly shared = new SharedRuns(folder),
  ) {}

  static async open(folder: string, retained: number, isIncremental: boolean): Promise<CheckpointStore> {
    try {
      const storage = storageOf(folder);
      await storage.makeFolder(folder);
      const store = new CheckpointStore(
        folder,
        retained,
        await storage.resolve(folder),
        await storage.lock(folder),
        isIncremental,
      );
      const names = await storage.list(folder);
      for (const name of names.filter(isDraft)) await storage.remove(join(folder, name));
      store.highest = Math.max(0, ...numbersIn(names, CHECKPOINT), ...numbersIn(names, COMMITTED));
      return store;
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      return refuse("unusable-folder", `cannot keep checkpoints in ${folder}: ${reasonOf(error)}.`);
    }
  }

  /** For a job with an interval but no folder: it can commit and restart, but not resume in another process. */
  static temporary(): CheckpointStore {
    const folder = attemptIo("make a temporary folder", () => scratchFolder("checkpoints"));
    return new CheckpointStore(folder, 1, folder, () => removeScratch(folder));
  }

  /** Marks the uncommitted files of one operator, so that a later run can find those of a killed one. */
  ownerOf(operator: string): string {
    const hex = shortHash([this.realFolder, operator], 32);
    return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  }

  /** The newest checkpoint that is whole, provided that going back to it repeats no committed output. */
  async latest(note: (message: string) => void): Promise<Snapshot | undefined> {
    const names = await this.storage.list(this.folder);
    const [committed = 0] = numbersIn(names, COMMITTED);
    const damaged = new Map<number, string>();
    for (const id of numbersIn(names, CHECKPOINT).filter((found) => found >= committed)) {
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
      this.writtenBytes = await publishSnapshot(this.pathOf(id), (draft) => write(draft, shared), timeout);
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
      const ids = numbersIn(await this.storage.list(this.folder), CHECKPOINT);
      for (const id of ids.slice(retained).reverse()) await removeSnapshot(this.pathOf(id));
      await this.shared.removeUnneeded(async () => {
        // A checkpoint that came back after a crash would lack its files.
        await this.storage.syncFolder(this.folder);
        return (await Promise.all(ids.slice(0, retained).map((id) => this.filesOf(id)))).flat();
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
    this.highest = 0;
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
