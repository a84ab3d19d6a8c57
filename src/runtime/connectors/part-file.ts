// One output file of a sink, hidden until it is committed.
import { closeSync, existsSync, fsyncSync, openSync, renameSync, statSync, truncateSync } from "node:fs";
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
  readonly hiddenPath: string;
  /** In bytes, counting what is still buffered. */
  size = 0;
  writtenAt: number;
  private buffered = "";
  private syncedSize = 0;

  constructor(
    readonly path: string,
    owner: string,
    readonly createdAt: number,
    private readonly encoding: BufferEncoding,
  ) {
    this.hiddenPath = join(dirname(path), `.${basename(path)}${hiddenSuffix(owner)}`);
    this.writtenAt = createdAt;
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
      const isNew = this.syncedSize === 0;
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
 * Makes files visible, each cut back to its size at the checkpoint. It can be repeated after a crash.
 * Gives the files that are nowhere to be found.
 */
export function commitFiles(files: readonly PreparedFile[]): string[] {
  const missing: string[] = [];
  const folders = new Set<string>();
  for (const { path, hiddenPath, size } of files) {
    attemptIo(`commit ${path}`, () => {
      const actual = statSync(hiddenPath, { throwIfNoEntry: false })?.size;
      if (actual === undefined) {
        if (!existsSync(path)) missing.push(path);
        return;
      }
      if (actual < size)
        throw new JobFailure(`${hiddenPath} has ${actual} bytes, but had ${size} at the checkpoint.`);
      if (actual > size) cutBack(hiddenPath, size);
      renameSync(hiddenPath, path);
      folders.add(dirname(path));
    });
  }
  for (const folder of folders) attemptIo(`commit to ${folder}`, () => syncFolder(folder));
  return missing;
}

function cutBack(path: string, size: number): void {
  truncateSync(path, size);
  const descriptor = openSync(path, "r+");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
