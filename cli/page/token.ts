// The token that lets a user into a job's page. The commands find it in a file that only that user can read.
import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";

function folder(): string {
  return join(process.env.XDG_STATE_HOME || join(homedir(), ".local", "state"), "millrace", "tokens");
}

function fileFor(address: string): string {
  const { hostname, port } = new URL(address);
  const host = hostname === "localhost" ? "127.0.0.1" : hostname.replace(/[^\w.-]/g, "_");
  return join(folder(), `${host}-${port}`);
}

const ofThisProcess = randomBytes(32);

/** Where there is no home to keep one in, it lasts as long as the process. */
function seed(): Buffer {
  const path = join(folder(), "seed");
  try {
    mkdirSync(folder(), { recursive: true, mode: 0o700 });
    if (!existsSync(path)) writeFileSync(path, ofThisProcess, { mode: 0o600, flag: "wx" });
    const kept = readFileSync(path);
    return kept.length === ofThisProcess.length ? kept : ofThisProcess;
  } catch {
    return ofThisProcess;
  }
}

/** It is the same when the job is run again from the same folder at the same address, so that an open page goes on. */
export function tokenFor(address: string, job: string): string {
  return createHmac("sha256", seed())
    .update(JSON.stringify([address, process.cwd(), job]))
    .digest("base64url")
    .slice(0, 32);
}

/** Shows a page that the server knows the token, without giving it away. */
export function proofOf(token: string, challenge: string): string {
  return createHash("sha256").update(`${challenge} ${token}`).digest("base64");
}

export function isSameToken(given: string, token: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(token)];
  return a.length === b.length && timingSafeEqual(a, b);
}

export function storeToken(address: string, token: string): void {
  const path = fileFor(address);
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  // Writing to an existing file would keep its permissions.
  rmSync(path, { force: true });
  writeFileSync(path, token, { mode: 0o600, flag: "wx" });
}

export function removeToken(address: string): void {
  rmSync(fileFor(address), { force: true });
}

export function storedToken(address: string): string | undefined {
  const path = fileFor(address);
  return existsSync(path) ? readFileSync(path, "utf8") : undefined;
}
