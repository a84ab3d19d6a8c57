// One output file of a sink, hidden until it is committed.
import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { attemptIo, JobFailure } from "../errors.js";
import { makeFolder, syncFolder, writeAll } from "../files.js";

/** What a checkpoint holds of a file: enough to commit it after a crash. */
export type PreparedFile = { path: string; hiddenPath: string; size: number };

/** Small enough that buffered lines die young, which keeps the heap from growing. */
const BUFFER_LENGTH = 1 << 15;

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
  static resumed(file: PreparedFile, now: number, encoding: BufferEncoding): PartFile {
    attemptIo(`write ${file.hiddenPath}`, () => cutBack(file));
    return Object.assign(new PartFile(file.path, "", now, encoding), file);
  }

  append(line: string, bytes: number): void {
    this.buffered += line;
    this.size += bytes;
    if (this.buffered.length >= BUFFER_LENGTH) this.flush(false);
  }

  /** The file is open only while it is written, so a table may have any number of partitions. */
  flush(durably: boolean): void {
    if (durably ? this.syncedSize === this.size : this.buffered === "") return;
    attemptIo(`write ${this.hiddenPath}`, () => {
      const isNew = this.syncedSize === undefined;
      if (isNew) makeFolder(dirname(this.path));
      const descriptor = openSync(this.hiddenPath, "a");
      try {
        writeAll(descriptor, Buffer.from(this.buffered, this.encoding));
        if (durably) fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
      this.buffered = "";
      if (durably && isNew) syncFolder(dirname(this.path));
      if (durably) this.syncedSize = this.size;
    });
  }

  prepare(): PreparedFile {
    this.flush(true);
    return { path: this.path, hiddenPath: this.hiddenPath, size: this.size };
  }
}

/**
 * Makes files visible, each cut back to its size at the checkpoint, and removes those that they replace.
 * It can be repeated after a crash. Gives the files that are nowhere to be found, and then removes nothing.
 */
export function commitFiles(files: readonly PreparedFile[], replaced: readonly string[]): string[] {
  const waiting = files.filter(({ hiddenPath }) => existsSync(hiddenPath));
  const missing = files.flatMap(({ path, hiddenPath }) =>
    existsSync(hiddenPath) || existsSync(path) ? [] : path,
  );
  if (missing.length > 0 && waiting.length > 0 && replaced.length > 0)
    throw new JobFailure(
      `${missing[0]} was removed before it could be committed.`,
      "Run the job with --fresh.",
    );
  const removed = missing.length > 0 ? [] : replaced;
  for (const file of waiting) attemptIo(`commit ${file.path}`, () => cutBack(file));
  // Nothing slow comes between these two, since a reader then sees both the new rows and the old.
  for (const { path, hiddenPath } of waiting) attemptIo(`commit ${path}`, () => renameSync(hiddenPath, path));
  for (const path of removed) attemptIo(`remove ${path}`, () => rmSync(path, { force: true }));
  for (const folder of new Set([...waiting.map(({ path }) => path), ...removed].map(dirname)))
    attemptIo(`commit to ${folder}`, () => {
      if (existsSync(folder)) syncFolder(folder);
      removeEmptyPartitions(folder);
    });
  return missing;
}

function removeEmptyPartitions(folder: string): void {
  if (!basename(folder).includes("=") || !existsSync(folder) || readdirSync(folder).length > 0) return;
  rmdirSync(folder);
  removeEmptyPartitions(dirname(folder));
}

/** Makes success files. */
export function markFolders(paths: readonly string[]): void {
  for (const path of paths)
    attemptIo(`write ${path}`, () => {
      makeFolder(dirname(path));
      writeFileSync(path, "");
      syncFolder(dirname(path));
    });
}

function cutBack({ hiddenPath, size }: PreparedFile): void {
  const actual = statSync(hiddenPath).size;
  if (actual < size)
    throw new JobFailure(`${hiddenPath} has ${actual} bytes, but had ${size} at the checkpoint.`);
  if (actual === size) return;
  truncateSync(hiddenPath, size);
  const descriptor = openSync(hiddenPath, "r+");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
