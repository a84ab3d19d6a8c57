// Installs the programs that tests and benchmarks need, once, into the user's cache.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "millrace");

export type Command = readonly [program: string, ...args: string[]];

export function conda(prefix: string, ...packages: string[]): Command[] {
  const args = [
    "create",
    "--yes",
    "--quiet",
    "--prefix",
    prefix,
    "--override-channels",
    "--channel",
    "conda-forge",
  ];
  return ["micromamba", "mamba", "conda"].map((program) => [program, ...args, ...packages]);
}

export function pip(prefix: string, ...packages: string[]): Command {
  return ["python3", "-m", "pip", "install", "--quiet", "--no-deps", "--target", prefix, ...packages];
}

/** Runs the first installer that works, unless an earlier run has finished. */
export function install(name: string, installers: (prefix: string) => Command[], advice: string): string {
  const prefix = join(CACHE, name);
  const receipt = join(prefix, ".installed");
  if (existsSync(receipt)) return prefix;
  mkdirSync(CACHE, { recursive: true });
  for (const [program, ...args] of installers(prefix)) {
    rmSync(prefix, { recursive: true, force: true });
    if (spawnSync(program, args, { stdio: ["ignore", 2, 2] }).status !== 0) continue;
    writeFileSync(receipt, "");
    return prefix;
  }
  throw new Error(`Cannot install ${name}. ${advice}`);
}
