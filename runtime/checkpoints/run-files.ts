// The files that hold a snapshot's longer runs. Checkpoints share them, so each is written once.

import { dirname, join } from "node:path";
import { crc32 } from "node:zlib";
import { JobFailure } from "../errors.js";
import { type RunHandle, readRun } from "../state/runs/run-file.js";
import { exists, storageOf } from "../storage/storage.js";

export const SHARED_FOLDER = "shared";
const PIECE_BYTES = 1 << 20;

export function runFileName({ name }: { readonly name: string }): string {
  return `run-${name}`;
}

/** A savepoint has the file itself, and a checkpoint finds it beside its folder. */
export async function runPath(folder: string, run: { readonly name: string }): Promise<string> {
  const own = join(folder, runFileName(run));
  if (await exists(own)) return own;
  const shared = join(dirname(await storageOf(folder).resolve(folder)), SHARED_FOLDER);
  return (await exists(shared)) ? join(shared, runFileName(run)) : own;
}

/** Copies a run a piece at a time, while the job goes on. It does not sync. */
export async function writeRunFile(run: RunHandle, path: string): Promise<void> {
  const storage = storageOf(path);
  const spare = Buffer.allocUnsafeSlow(Math.min(run.length, PIECE_BYTES));
  let checksum = 0;
  await storage.write(path, "");
  for (let at = 0; at < run.length; at += PIECE_BYTES) {
    const piece = readRun(run, at, Math.min(run.length, at + PIECE_BYTES), spare);
    checksum = crc32(piece, checksum);
    await storage.extend(path, piece);
  }
  if (checksum !== run.checksum)
    throw new JobFailure("a working file of the job's state has changed on the disk since it was written.");
}

/** The files in a checkpoint folder's `shared`. */
export class SharedRuns {
  /** Only a file that this job has written or checked is used again. */
  private readonly sound = new Set<string>();
  private readonly folder: string;

  constructor(checkpoints: string) {
    this.folder = join(checkpoints, SHARED_FOLDER);
  }

  vouchFor(names: readonly string[]): void {
    for (const name of names) this.sound.add(name);
  }

  /** Makes the runs durable, and gives the number of bytes that this took. */
  async store(runs: readonly RunHandle[]): Promise<number> {
    if (runs.length === 0) return 0;
    const { folder } = this;
    const storage = storageOf(folder);
    await storage.makeFolder(folder);
    const present = new Set(await storage.list(folder));
    const missing = runs.filter((run) => !this.sound.has(runFileName(run)) || !present.has(runFileName(run)));
    for (const run of missing) {
      // An older checkpoint may need a file of this name.
      const [draft, path] = [join(folder, `.${runFileName(run)}`), join(folder, runFileName(run))];
      await writeRunFile(run, draft);
      await storage.sync(draft);
      await storage.rename(draft, path);
    }
    if (missing.length > 0) await storage.syncFolder(folder);
    this.vouchFor(missing.map(runFileName));
    return missing.reduce((sum, { length }) => sum + length, 0);
  }

  /** `neededNames` is called only if there are files. */
  async removeUnneeded(neededNames: () => Promise<readonly string[]>): Promise<void> {
    const storage = storageOf(this.folder);
    if (!(await exists(this.folder))) return;
    const needed = new Set(await neededNames());
    for (const name of await storage.list(this.folder)) {
      if (needed.has(name) || !/^\.?run-/.test(name)) continue;
      this.sound.delete(name);
      await storage.remove(join(this.folder, name));
    }
    await storage.removeIfEmpty(this.folder);
  }
}
