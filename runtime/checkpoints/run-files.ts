// The files that hold a snapshot's longer runs. Checkpoints share them, so each is written once.

import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import { promisify } from "node:util";
import { crc32, createGunzip, gzip } from "node:zlib";
import { ioFailure, JobFailure } from "../errors.js";
import { closeRunFile, openRunFile, type RunHandle, readRun } from "../state/runs/run-file.js";
import { writeAll } from "../storage/local-files.js";
import { join } from "../storage/paths.js";
import { namelessFile } from "../storage/scratch.js";
import { exists, readPieces, storageOf } from "../storage/storage.js";

const SHARED_FOLDER = "shared";
const PIECE_BYTES = 1 << 20;

/** A run that has a file of its own. */
export interface RunFile {
  readonly name: string;
  readonly isCompressed?: boolean | undefined;
}

export function runFileName({ name, isCompressed }: RunFile): string {
  return `run-${name}${isCompressed ? ".gz" : ""}`;
}

/** A savepoint has the file itself, and a checkpoint finds it beside its folder. */
export async function runPath(folder: string, run: RunFile): Promise<string> {
  const own = join(folder, runFileName(run));
  if (await exists(own)) return own;
  const shared = join(dirname(await storageOf(folder).resolve(folder)), SHARED_FOLDER);
  return (await exists(shared)) ? join(shared, runFileName(run)) : own;
}

/** Gives the run's own bytes, a piece at a time. */
export async function readRunFile(path: string, run: RunFile, take: (piece: Buffer) => void): Promise<void> {
  const takeAll = async (pieces: AsyncIterable<Buffer>): Promise<void> => {
    for await (const piece of pieces) take(piece);
  };
  const stored = readPieces(path, PIECE_BYTES);
  await (run.isCompressed
    ? pipeline(stored, createGunzip({ chunkSize: PIECE_BYTES }), takeAll)
    : takeAll(stored));
}

/** Gives a descriptor from which the run can be read at any place. A copy, if one is needed, goes in `workingFolder`. */
export async function openStoredRun(folder: string, run: RunFile, workingFolder: string): Promise<number> {
  const path = await runPath(folder, run);
  if (storageOf(path).isLocal && !run.isCompressed) return openRunFile(path);
  const descriptor = namelessFile("state", workingFolder);
  try {
    await readRunFile(path, run, (piece) => writeAll(descriptor, piece));
    return descriptor;
  } catch (error) {
    closeRunFile({ source: descriptor });
    throw ioFailure(`copy ${path} to ${workingFolder}`, error);
  }
}

/** Copies a run a piece at a time, while the job goes on. It does not sync. Gives the length of the file. */
export async function writeRunFile(run: RunHandle & RunFile, path: string): Promise<number> {
  const storage = storageOf(path);
  const spare = Buffer.allocUnsafeSlow(Math.min(run.length, PIECE_BYTES));
  let [checksum, length] = [0, 0];
  await storage.write(path, "");
  for (let at = 0; at < run.length; at += PIECE_BYTES) {
    const piece = readRun(run, at, Math.min(run.length, at + PIECE_BYTES), spare);
    checksum = crc32(piece, checksum);
    const stored = run.isCompressed ? await promisify(gzip)(piece, { level: 1 }) : piece;
    await storage.extend(path, stored);
    length += stored.length;
  }
  if (checksum !== run.checksum)
    throw new JobFailure("a working file of the job's state has changed on the disk since it was written.");
  return length;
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
  async store(runs: readonly (RunHandle & RunFile)[]): Promise<number> {
    if (runs.length === 0) return 0;
    const { folder } = this;
    const storage = storageOf(folder);
    await storage.makeFolder(folder);
    const present = new Set(await storage.list(folder));
    const missing = runs.filter((run) => !this.sound.has(runFileName(run)) || !present.has(runFileName(run)));
    let bytes = 0;
    for (const run of missing) {
      // An older checkpoint may need a file of this name.
      const [draft, path] = [join(folder, `.${runFileName(run)}.new`), join(folder, runFileName(run))];
      bytes += await writeRunFile(run, draft);
      await storage.sync(draft);
      await storage.rename(draft, path);
    }
    if (missing.length > 0) await storage.syncFolder(folder);
    this.vouchFor(missing.map(runFileName));
    return bytes;
  }

  /** `neededNames` is called only if there are files, and after they are listed. */
  async removeUnneeded(neededNames: () => Promise<readonly string[]>): Promise<void> {
    const storage = storageOf(this.folder);
    if (!(await exists(this.folder))) return;
    const names = await storage.list(this.folder);
    const needed = new Set(await neededNames());
    for (const name of names) {
      if (needed.has(name) || !/^\.?run-/.test(name)) continue;
      this.sound.delete(name);
      await storage.remove(join(this.folder, name));
    }
    await storage.removeIfEmpty(this.folder);
  }
}
