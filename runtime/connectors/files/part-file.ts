// One output file of a sink, hidden until it is committed.

import { basename, dirname } from "node:path";
import { attemptIo, awaitIo, JobFailure, notFound } from "../../errors.js";
import { inParallel } from "../../storage/in-parallel.js";
import type { Storage } from "../../storage/interface.js";
import { join } from "../../storage/paths.js";
import { exists, storageOf } from "../../storage/storage.js";

/** What a checkpoint holds of a file: enough to commit it after a crash. */
export type PreparedFile = { path: string; hiddenPath: string; size: number };

/** Small enough that buffered lines die young, which keeps the heap from growing. */
const BUFFER_LENGTH = 1 << 15;

const FILES_AT_ONCE = 4;

export function hiddenSuffix(owner: string): string {
  return `.inprogress.${owner}`;
}

export class PartFile {
  hiddenPath: string;
  /** In bytes, counting what is still buffered. */
  size = 0;
  writtenAt: number;
  private buffered = "";
  private syncedSize: number | undefined;

  constructor(
    readonly path: string,
    owner: string,
    readonly createdAt: number,
    private readonly encoding: BufferEncoding,
  ) {
    this.hiddenPath = join(dirname(path), `.${basename(path)}${hiddenSuffix(owner)}`);
    this.writtenAt = createdAt;
  }

  /** Goes on with a file from where a checkpoint has it. */
  static async resumed(file: PreparedFile, now: number, encoding: BufferEncoding): Promise<PartFile> {
    await awaitIo(`write ${file.hiddenPath}`, cutBack(file));
    return Object.assign(new PartFile(file.path, "", now, encoding), file);
  }

  append(line: string, bytes: number): void {
    this.buffered += line;
    this.size += bytes;
    if (this.buffered.length >= BUFFER_LENGTH) this.flush();
  }

  /** The file is open only while it is written, so a table may have any number of partitions. */
  flush(evenIfEmpty = false): void {
    if (this.buffered === "" && !evenIfEmpty) return;
    const { hiddenPath } = this;
    attemptIo(`write ${hiddenPath}`, () =>
      storageOf(hiddenPath).append(hiddenPath, Buffer.from(this.buffered, this.encoding)),
    );
    this.buffered = "";
  }

  async prepare(): Promise<PreparedFile> {
    const { path, hiddenPath, size, syncedSize } = this;
    if (syncedSize !== size) {
      this.flush(true);
      const storage = storageOf(path);
      await awaitIo(`write ${hiddenPath}`, storage.sync(hiddenPath));
      if (syncedSize === undefined) await awaitIo(`write ${hiddenPath}`, storage.syncFolder(dirname(path)));
      this.syncedSize = size;
    }
    return { path, hiddenPath, size };
  }
}

export function prepareAll(parts: Iterable<PartFile>): Promise<PreparedFile[]> {
  return inParallel([...parts], FILES_AT_ONCE, (part) => part.prepare());
}

/**
 * Makes files visible, each cut back to its size at the checkpoint, and removes those that they replace.
 * It can be repeated after a crash. Gives the files that are nowhere to be found, and then removes nothing.
 */
export async function commitFiles(
  storage: Storage,
  files: readonly PreparedFile[],
  replaced: readonly string[],
): Promise<string[]> {
  const [waiting, missing] = [[] as PreparedFile[], [] as string[]];
  for (const file of files) {
    if (await exists(file.hiddenPath)) waiting.push(file);
    else if (!(await exists(file.path))) missing.push(file.path);
  }
  if (missing.length > 0 && waiting.length > 0 && replaced.length > 0)
    throw new JobFailure(
      `${missing[0]} was removed before it could be committed.`,
      "Run the job with --fresh.",
    );
  const removed = missing.length > 0 ? [] : replaced;
  for (const file of waiting) await awaitIo(`commit ${file.path}`, cutBack(file));
  await storage.publish(
    waiting.map(({ hiddenPath, path }) => [hiddenPath, path]),
    removed,
  );
  for (const folder of new Set([...waiting.map(({ path }) => path), ...removed].map(dirname)))
    await awaitIo(`commit to ${folder}`, tidy(storage, folder));
  return missing;
}

/** Makes a folder's names durable, and removes the partitions that are left empty. */
async function tidy(storage: Storage, folder: string): Promise<void> {
  if (await exists(folder)) await storage.syncFolder(folder);
  for (let own = folder; basename(own).includes("=") && (await storage.removeIfEmpty(own)); )
    own = dirname(own);
}

export async function writeSuccessFile(path: string): Promise<void> {
  const storage = storageOf(path);
  await storage.makeFolder(dirname(path));
  await storage.write(path, "");
  await storage.syncFolder(dirname(path));
}

async function cutBack({ hiddenPath, size }: PreparedFile): Promise<void> {
  const storage = storageOf(hiddenPath);
  const actual = (await storage.status(hiddenPath))?.size;
  if (actual === undefined) throw notFound(hiddenPath);
  if (actual < size)
    throw new JobFailure(`${hiddenPath} has ${actual} bytes, but had ${size} at the checkpoint.`);
  if (actual === size) return;
  await storage.truncate(hiddenPath, size);
  await storage.sync(hiddenPath);
}
