// Keeps a second process out of a checkpoint folder. The holder listens on a socket file in the folder, and
// the kernel stops that when it dies. So unlike a process id, it cannot go stale, nor mislead across containers.
import { createHash, randomBytes } from "node:crypto";
import { mkdtempSync, readdirSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { connect, createServer, type Server } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode } from "../errors.js";
import type { FolderLock } from "./interface.js";

const LOCK_NAME = /^\.lock-(\d+)-[0-9a-f]{8}$/;
const ATTEMPTS = 3;
/** The limit on a socket's path is about 100 bytes, of which the lock's name takes some. */
const LONGEST_FOLDER = 75;

/** Gives the lock, or else who has it. */
export async function lockFolder(folder: string): Promise<FolderLock | string> {
  const real = realpathSync(folder);
  for (let attempt = 1; ; attempt++) {
    const outcome = process.platform === "win32" ? await lockByPipe(real) : await lockBySocket(real);
    if (typeof outcome === "function") return { release: outcome };
    if (attempt === ATTEMPTS) return outcome;
    // Two that start together each see the other and both step back.
    await sleep(20 + 80 * Math.random());
  }
}

function listen(path: string): Promise<Server> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).unref();
    server.once("error", reject).listen(path, () => resolve(server));
  });
}

function isListening(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy();
      resolve(true);
    });
    socket.once("error", (error) =>
      resolve(!["ECONNREFUSED", "ENOENT", "ENOTSOCK"].includes(errorCode(error) ?? "")),
    );
  });
}

/** Each process announces itself before it looks for others, so of any two at least one sees the other. */
function lockBySocket(folder: string): Promise<(() => void) | string> {
  return withShortPath(folder, async (short) => {
    const own = `.lock-${process.pid}-${randomBytes(4).toString("hex")}`;
    const server = await listen(join(short, own));
    const release = (): void => {
      server.close();
      rmSync(join(folder, own), { force: true });
    };
    for (const name of readdirSync(folder).filter((found) => found !== own && LOCK_NAME.test(found))) {
      if (await isListening(join(short, name))) {
        release();
        return `process ${LOCK_NAME.exec(name)![1]}`;
      }
      rmSync(join(folder, name), { force: true });
    }
    return release;
  });
}

async function withShortPath<T>(folder: string, work: (short: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(folder) <= LONGEST_FOLDER) return work(folder);
  const scratch = mkdtempSync(
    join(Buffer.byteLength(tmpdir()) < LONGEST_FOLDER - 20 ? tmpdir() : "/tmp", "millrace-"),
  );
  try {
    symlinkSync(folder, join(scratch, "to"));
    return await work(join(scratch, "to"));
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

async function lockByPipe(folder: string): Promise<(() => void) | string> {
  try {
    const server = await listen(`\\\\.\\pipe\\millrace-${createHash("sha256").update(folder).digest("hex")}`);
    return () => server.close();
  } catch (error) {
    if (errorCode(error) === "EADDRINUSE") return "another process";
    throw error;
  }
}
