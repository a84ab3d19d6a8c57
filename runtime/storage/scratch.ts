// Temporary folders that say whose they are, so that those of a killed process can be removed.
import { mkdirSync, mkdtempSync, openSync, readdirSync, readlinkSync, rmSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { shortHash } from "../../plan/hash.js";
import { errorCode } from "../errors.js";

/** A process number means something only on one machine, and in one container. */
function realm(): string {
  const namespace = process.platform === "linux" ? readlinkSync("/proc/self/ns/pid") : "";
  return shortHash([hostname(), namespace], 8);
}

function isDead(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return errorCode(error) === "ESRCH";
  }
}

const swept = new Set<string>();

function sweep(parent: string, own: string): void {
  for (const name of swept.has(parent) ? [] : readdirSync(parent)) {
    const [, pid, where] = /^millrace-[a-z]+-(\d+)-([0-9a-f]{8})-\w{6}$/.exec(name) ?? [];
    try {
      if (where === own && isDead(Number(pid))) rmSync(join(parent, name), { recursive: true, force: true });
    } catch {
      // The folder belongs to another user.
    }
  }
  swept.add(parent);
}

export function scratchFolder(purpose: string, parent = tmpdir()): string {
  const own = realm();
  sweep(parent, own);
  return mkdtempSync(join(parent, `millrace-${purpose}-${process.pid}-${own}-`));
}

export function removeScratch(folder: string): void {
  rmSync(folder, { recursive: true, force: true });
}

/** An open file outlives its name, so even a killed job leaves nothing behind. Gives the descriptor. */
export function namelessFile(purpose: string, parent: string): number {
  mkdirSync(parent, { recursive: true });
  const folder = scratchFolder(purpose, parent);
  const descriptor = openSync(join(folder, purpose), "w+");
  try {
    removeScratch(folder);
  } catch {
    // Windows and NFS keep an open file's name. A later job removes it.
  }
  return descriptor;
}
