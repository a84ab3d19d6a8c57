// Snapshot folders appear and disappear whole, by being renamed from and to hidden names.

import { basename, dirname } from "node:path";
import { refuse } from "../../plan/diagnostics.js";
import { ioFailure, JobFailure } from "../errors.js";
import { join } from "../storage/paths.js";
import { exists, readPieces, storageOf, storagePath } from "../storage/storage.js";
import { runPath } from "./run-files.js";
import {
  filedRuns,
  METADATA_FILE,
  readMetadata,
  readSnapshot,
  type Snapshot,
  SnapshotDamage,
  STATE_FILE,
  type WriteSnapshot,
} from "./snapshot-format.js";

const DRAFT_SUFFIX = ".draft";

function draftOf(folder: string): string {
  return join(dirname(folder), `.${basename(folder)}${DRAFT_SUFFIX}`);
}

export function isDraft(name: string): boolean {
  return name.startsWith(".chk-") && name.endsWith(DRAFT_SUFFIX);
}

/** `write` is called at once, so it sees one consistent state. The rest goes on in the background. */
export async function publishSnapshot(
  folder: string,
  write: WriteSnapshot,
  timeout = Number.POSITIVE_INFINITY,
): Promise<number> {
  const draft = draftOf(folder);
  const storage = storageOf(folder);
  const startedAt = performance.now();
  try {
    const bytes = await write(draft);
    await Promise.all((await storage.list(draft)).map((name) => storage.sync(join(draft, name))));
    await storage.syncFolder(draft);
    if (performance.now() - startedAt > timeout) {
      throw new JobFailure(`writing ${folder} took longer than execution.checkpointing.timeout.`);
    }
    await storage.rename(draft, folder);
    await storage.syncFolder(dirname(folder));
    return bytes;
  } catch (error) {
    await storage.remove(draft);
    throw ioFailure(`write ${folder}`, error);
  }
}

export async function removeSnapshot(folder: string): Promise<void> {
  await storageOf(folder).rename(folder, draftOf(folder));
  await storageOf(folder).remove(draftOf(folder));
}

/** The numbers in the names that start with `prefix`, highest first. */
export function numbersIn(names: readonly string[], prefix: string): number[] {
  return names
    .flatMap((name) => (name.startsWith(prefix) ? [name.slice(prefix.length)] : []))
    .filter((suffix) => /^[1-9]\d*$/.test(suffix))
    .map(Number)
    .sort((a, b) => b - a);
}

/** A savepoint never replaces anything. */
export async function prepareSavepointFolder(folder: string): Promise<void> {
  const storage = storageOf(folder);
  try {
    if ((await exists(folder)) && (await storage.list(folder)).length > 0)
      throw new JobFailure(`cannot write the savepoint ${folder}: it is not empty.`, "Choose a new folder.");
    await storage.makeFolder(dirname(folder));
    await storage.remove(draftOf(folder));
  } catch (error) {
    throw ioFailure(`write the savepoint ${folder}`, error);
  }
}

/** The copy stands alone. */
export async function copySnapshot(from: string, to: string): Promise<number> {
  const paths = new Set((await storageOf(from).list(from)).map((name) => join(from, name)));
  for (const run of filedRuns(await readMetadata(from))) paths.add(await runPath(from, run));
  let bytes = 0;
  await storageOf(to).makeFolder(to);
  for (const path of paths) {
    const copy = join(to, basename(path));
    await storageOf(to).write(copy, "");
    for await (const piece of readPieces(path, 1 << 20)) {
      await storageOf(to).extend(copy, piece);
      bytes += piece.length;
    }
  }
  return bytes;
}

/** Takes a savepoint, one checkpoint, or a folder of checkpoints, of which it reads the newest. */
export async function readSavepoint(written: string): Promise<Snapshot> {
  const path = storagePath(written, "the savepoint");
  let folder = basename(path) === METADATA_FILE ? dirname(path) : path;
  const storage = storageOf(folder);
  const kindOf = async (name: string): Promise<string | undefined> =>
    (await storage.status(join(folder, name)).catch(() => undefined))?.kind;
  if ((await kindOf(METADATA_FILE)) !== "file" && (await kindOf(STATE_FILE)) !== "file") {
    const [newest] = (await kindOf("")) === "folder" ? numbersIn(await storage.list(folder), "chk-") : [];
    if (newest === undefined) refuse("no-savepoint", `there is no savepoint or checkpoint at ${path}.`);
    folder = join(folder, `chk-${newest}`);
  }
  try {
    return await readSnapshot(folder);
  } catch (error) {
    if (!(error instanceof SnapshotDamage)) throw error;
    return refuse("damaged-state", error.message, { hint: "Nothing was loaded. Use another savepoint." });
  }
}
