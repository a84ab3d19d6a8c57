// The token that lets a user into a job's page. The commands find it in a file that only that user can read.
import { randomBytes, timingSafeEqual } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";

function fileFor(address: string): string {
  const { hostname, port } = new URL(address);
  const host = hostname === "localhost" ? "127.0.0.1" : hostname.replace(/[^\w.-]/g, "_");
  const folder = process.env.XDG_STATE_HOME || join(homedir(), ".local", "state");
  return join(folder, "millrace", "tokens", `${host}-${port}`);
}

export function newToken(): string {
  return randomBytes(24).toString("base64url");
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
