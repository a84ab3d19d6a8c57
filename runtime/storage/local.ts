// This machine's files. Calls that are always quick block, since handing them to a thread takes longer. A busy disk
// can hold up a sync or a rename for half a second, so those do not.
import {
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  read,
  readdirSync,
  readSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  type Stats,
  statSync,
  truncateSync,
} from "node:fs";
import { appendFile, open, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { attemptIo } from "../errors.js";
import type { FileReader, FileStatus, Storage } from "./interface.js";
import { syncFolderNow, writeAll } from "./local-files.js";

const readInBackground = promisify(read);
const LONGEST_QUICK_READ = 1 << 16;

/** A new file may get a deleted one's inode, but not its time of birth. */
function statusOf(path: string, stats: Stats): FileStatus {
  return {
    kind: stats.isFile() ? "file" : stats.isDirectory() ? "folder" : "other",
    size: stats.size,
    modified: stats.mtimeMs,
    id: stats.birthtimeMs > 0 ? `${stats.ino} ${stats.birthtimeMs}` : path,
  };
}

function readerOf(path: string): FileReader {
  const descriptor = openSync(path, "r");
  function readNow(target: Uint8Array, position: number, from = 0): number {
    let filled = from;
    for (let count = 1; count > 0 && filled < target.length; filled += count)
      count = readSync(descriptor, target, filled, target.length - filled, position + filled);
    return filled;
  }
  return {
    readNow,
    async read(target, position) {
      if (target.length <= LONGEST_QUICK_READ) return readNow(target, position);
      const { bytesRead } = await readInBackground(descriptor, target, 0, target.length, position);
      return readNow(target, position, bytesRead);
    },
    status: async () => statusOf(path, fstatSync(descriptor)),
    close: async () => closeSync(descriptor),
  };
}

async function sync(path: string, mode = "r+"): Promise<void> {
  const file = await open(path, mode);
  await file.sync().finally(() => file.close());
}

function makeFolder(folder: string): void {
  const topmost = mkdirSync(folder, { recursive: true });
  if (topmost === undefined) return;
  for (let made = resolve(folder); made.length >= resolve(topmost).length; made = dirname(made))
    syncFolderNow(dirname(made));
}

function realPath(path: string): string {
  const whole = resolve(path);
  return existsSync(whole) ? realpathSync(whole) : join(realPath(dirname(whole)), basename(whole));
}

export const localStorage: Storage = {
  isLocal: true,
  async status(path) {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats && statusOf(path, stats);
  },
  list: async (folder) => readdirSync(folder),
  async match(folder, pattern) {
    const { globSync } = await import("tinyglobby");
    const found = globSync(pattern, { cwd: folder, onlyFiles: false, expandDirectories: false });
    return found.map((name) => name.replace(/\/$/, ""));
  },
  resolve: async (path) => realPath(path),
  open: async (path) => readerOf(path),

  append(path, bytes) {
    if (!existsSync(path)) makeFolder(dirname(path));
    const descriptor = openSync(path, "a");
    try {
      writeAll(descriptor, bytes);
    } finally {
      closeSync(descriptor);
    }
  },
  extend: (path, bytes) => appendFile(path, bytes),
  write: (path, bytes) => writeFile(path, bytes),
  truncate: async (path, size) => truncateSync(path, size),
  sync,
  makeFolder: async (folder) => makeFolder(folder),
  // Windows has no such call, and does not need it.
  syncFolder: async (folder) => (process.platform === "win32" ? undefined : sync(folder, "r")),
  rename: (from, to) => rename(from, to),
  async publish(renames, removals) {
    for (const [from, to] of renames) attemptIo(`commit ${to}`, () => renameSync(from, to));
    for (const path of removals) attemptIo(`remove ${path}`, () => rmSync(path, { force: true }));
  },
  remove: (path) => rm(path, { recursive: true, force: true }),
  async removeIfEmpty(folder) {
    const isEmpty = existsSync(folder) && readdirSync(folder).length === 0;
    if (isEmpty) rmdirSync(folder);
    return isEmpty;
  },
  lock: async (folder) => (await import("./folder-lock.js")).lockFolder(folder),
};
