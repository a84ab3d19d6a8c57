// What the benchmarks share: scratch files, timed processes and a table of goals.
import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  closeSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { cpus, tmpdir, totalmem } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
export const PIPELINE = join(ROOT, "dist/pipeline.cjs");

export interface Measurement {
  readonly seconds: number;
  readonly megabytes: number;
  readonly lastLine: string;
}

/** The most memory that a running process has had. Only Linux tells. */
export function peakMegabytes(pid: number): number {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0) / 1024;
  } catch {
    return 0;
  }
}

/** Times a whole process, which must succeed. `watch` is called every 25 ms. */
export async function measure(
  [program, ...args]: readonly string[],
  folder: string,
  watch?: (pid: number) => void,
): Promise<Measurement> {
  const startedAt = performance.now();
  // Extra certificates take Node longer to load than a small job runs, which would flatter the start-up goal.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const child = spawn(program!, args, { cwd: folder, env, stdio: ["ignore", "pipe", "pipe"] });
  const tails = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].on("data", (text) => {
      tails[stream] = (tails[stream] + text).slice(-2000);
    });
  }
  let megabytes = 0;
  const watcher = setInterval(() => {
    megabytes = Math.max(megabytes, peakMegabytes(child.pid!));
    watch?.(child.pid!);
  }, 25);
  const [status] = await once(child, "close");
  clearInterval(watcher);
  if (status !== 0) throw new Error(`${args.join(" ")} ended with status ${status}:\n${tails.stderr}`);
  return {
    seconds: (performance.now() - startedAt) / 1000,
    megabytes,
    lastLine: tails.stdout.trimEnd().split("\n").at(-1)!,
  };
}

export function pipeline(folder: string, ...args: readonly string[]): Promise<Measurement> {
  return measure([process.execPath, PIPELINE, ...args], folder);
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}

export function geometricMean(values: readonly number[]): number {
  return values.reduce((product, value) => product * value) ** (1 / values.length);
}

/** Runs the contenders in turn, so that a slow spell of the machine falls on all. Gives each one's median. */
export async function medianSeconds(
  rounds: number,
  ...contenders: (() => Promise<Measurement>)[]
): Promise<number[]> {
  const times = contenders.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, run] of contenders.entries()) times[index]!.push((await run()).seconds);
  }
  return times.map(median);
}

export function scratchFolder(parent = tmpdir()): string {
  const folder = mkdtempSync(join(parent, "millrace-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function writeLines(path: string, count: number, lineAt: (index: number) => string): void {
  mkdirSync(dirname(path), { recursive: true });
  const descriptor = openSync(path, "w");
  for (let start = 0; start < count; start += 10_000) {
    const lines = Array.from(
      { length: Math.min(10_000, count - start) },
      (_, offset) => `${lineAt(start + offset)}\n`,
    );
    writeSync(descriptor, lines.join(""));
  }
  closeSync(descriptor);
}

/** Builds a job from bench/jobs into `folder`, and gives its built folder. */
export async function buildJob(folder: string, name: string, ...flags: readonly string[]): Promise<string> {
  writeFileSync(
    join(folder, `${name}.pipeline.ts`),
    readFileSync(join(ROOT, `bench/jobs/${name}.pipeline.ts`)),
  );
  await pipeline(folder, "build", `${name}.pipeline.ts`, "--force", ...flags);
  return join("plans", name);
}

export function describeMachine(): string {
  return `${cpus().length} x ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.versions.node}`;
}

/** A missed goal makes the benchmark exit with status 1. */
export function report(isMet: boolean, text: string): void {
  console.log(`${isMet ? "met   " : "MISSED"} ${text}`);
  if (!isMet) process.exitCode = 1;
}
