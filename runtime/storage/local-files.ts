// Blocking calls on this machine's files.
import { closeSync, fstatSync, fsyncSync, openSync, readSync, writeSync } from "node:fs";
import type { FileStatus } from "./interface.js";

/** One write may take only a part of the bytes, as when a disk fills. */
export function writeAll(descriptor: number, bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length; ) at += writeSync(descriptor, bytes, at);
}

/** Makes the names in a folder durable. Windows has no such call, and does not need it. */
export function syncFolderNow(folder: string): void {
  if (process.platform === "win32") return;
  const descriptor = openSync(folder, "r");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** For a helper thread, which has nothing else to do meanwhile. False if the file is not as it was listed. */
export function readIfUnchanged(
  path: string,
  { size, modified }: Pick<FileStatus, "size" | "modified">,
  target: Buffer,
  position: number,
): boolean {
  const descriptor = openSync(path, "r");
  try {
    const isWhole = readSync(descriptor, target, 0, target.length, position) === target.length;
    const now = fstatSync(descriptor);
    return isWhole && now.size === size && now.mtimeMs === modified;
  } finally {
    closeSync(descriptor);
  }
}
