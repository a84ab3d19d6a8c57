// Holds a process to so much memory, the system's cache of its files included, by a control group inside our own.
import { existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export interface MemoryLimit {
  /** Goes before a command. */
  readonly prefix: readonly string[];
  admit(pid: number): void;
}

const VERSIONS = [
  { own: /^\d+:memory:(.*)$/m, root: "/sys/fs/cgroup/memory", file: "memory.limit_in_bytes" },
  { own: /^0::(.*)$/m, root: "/sys/fs/cgroup", file: "memory.max" },
];

/** Undefined where this process may make no such group. */
export function limitMemory(megabytes: number): MemoryLimit | undefined {
  const groups = existsSync("/proc/self/cgroup") ? readFileSync("/proc/self/cgroup", "utf8") : "";
  const version = VERSIONS.find(({ own }) => own.test(groups));
  if (!version) return undefined;
  const folder = join(version.root, version.own.exec(groups)![1]!, `millrace-bench-${process.pid}`);
  try {
    mkdirSync(folder);
    process.on("exit", () => rmdirSync(folder));
    writeFileSync(join(folder, version.file), String(megabytes * 2 ** 20), { flag: "r+" });
  } catch {
    return undefined;
  }
  const members = join(folder, "cgroup.procs");
  return {
    prefix: ["sh", "-c", 'echo $$ > "$0" && exec "$@"', members],
    admit: (pid) => writeFileSync(members, String(pid)),
  };
}
