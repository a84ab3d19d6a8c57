// A scratch folder in which tests write jobs and run commands, as a user would.
import { spawn } from "node:child_process";
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { renderDiagnostic } from "../../cli/terminal.js";
import { type CompileSettings, compile, writeBuiltFolder } from "../../compiler/index.js";
import { Refusal } from "../../plan/diagnostics.js";
import * as sdk from "../../sdk/index.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const PIPELINE = join(ROOT, "dist/pipeline.cjs");
export const IMPORTS = `import { ${Object.keys(sdk).join(", ")} } from "millrace";`;

export { pipeline, RecordingHost } from "./in-process.js";

/** Makes a folder, and makes it the working directory until the test ends. */
export function project(files: Record<string, string | Buffer> = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "millrace-test-")));
  process.chdir(folder);
  onTestFinished(() => {
    process.chdir(ROOT);
    rmSync(folder, { recursive: true, force: true });
  });
  for (const [path, content] of Object.entries(files)) write(path, content);
  return folder;
}

/** Whole or not at all, as a followed folder needs. */
export function write(path: string, content: string | Buffer) {
  const hidden = join(dirname(path), `.${basename(path)}`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(hidden, content);
  renameSync(hidden, path);
}

/** Compiles without checking types, which is slow. The imports share the source's first line. */
export function compileSource(source: string, settings?: CompileSettings) {
  write("job.pipeline.ts", `${IMPORTS} ${source}`);
  return compile("job.pipeline.ts", settings);
}

export async function buildSource(source: string, folder = "plans/job") {
  const compiled = await compileSource(source);
  writeBuiltFolder(folder, compiled.files);
  return compiled;
}

/** What the user is shown for a source that must be refused. */
export async function refusalOf(source: string) {
  const error = await compileSource(source).then(
    () => new Error("it compiled"),
    (thrown) => thrown,
  );
  if (!(error instanceof Refusal)) throw error;
  return error.diagnostics.map(renderDiagnostic).join("\n");
}

export function filesIn(folder: string) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  return entries.map((entry) => join(entry.parentPath, entry.name)).sort();
}

/** The lines in a sink's visible files, sorted. */
export function committedLines(folder: string) {
  const visible = filesIn(folder).filter((path) => !basename(path).startsWith("."));
  return visible.flatMap((path) => readFileSync(path, "utf8").split("\n").filter(Boolean)).sort();
}

/** Flink, and release 1, write 120.00 as 1.2E+2. This makes both 120, where two files are compared. */
export function withShortestNumbers(line: string) {
  return line.replace(
    /(?<![\w.:-])-?\d+(\.\d+|(\.\d+)?E[-+]\d+)(?![\w.])|(?<=":)-?\d+(\.\d+)?(E[-+]\d+)?/g,
    (number) => (number.includes("E") ? String(Number(number)) : number.replace(/\.0*$|(\.\d*?)0+$/, "$1")),
  );
}

export async function until(condition: () => unknown, what = String(condition)) {
  for (const deadline = Date.now() + 60_000; !condition(); await sleep(5)) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
  }
}

/** Starts a process that is killed, if need be, when the test ends. */
export function launchProcess(program: string, args: string[], env: Record<string, string> = {}) {
  const child = spawn(program, args, { env: { ...process.env, ...env } });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].on("data", (text) => {
      output[stream] += text;
    });
  }
  onTestFinished(() => void child.kill("SIGKILL"));
  const exited = new Promise<{ status: number | null; signal: string | null } & typeof output>((resolve) => {
    child.on("close", (status, signal) => resolve({ status, signal, ...output }));
  });
  return { child, output, exited };
}

export function launchPipeline(args: string[], env?: Record<string, string>) {
  return launchProcess(process.execPath, [PIPELINE, ...args], env);
}
