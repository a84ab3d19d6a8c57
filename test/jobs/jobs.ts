// The SDK test jobs. Each has the rows that real Flink gave for it in expected/.
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { compile } from "../../compiler/index.js";
import { finalTable } from "../conformance/corpus.js";
import { filesIn, withShortestNumbers } from "../support/project.js";

export const JOBS = fileURLToPath(new URL(".", import.meta.url));

export const jobNames = readdirSync(JOBS).flatMap((file) => /^(.*)\.pipeline\.ts$/.exec(file)?.[1] ?? []);

export const expectedPath = (name: string) => join(JOBS, "expected", `${name}.txt`);

/** We quote empty text in CSV, to tell it from null. Flink does not. */
const unquoted = (line: string) => (line.startsWith("{") ? line : line.replace(/(?<=^|,)""(?=,|$)/g, ""));

/** `resultOf` gives what a run printed, and what it wrote into the job's `out` parameter. */
export async function compileJob(name: string, overrides: Record<string, string> = {}) {
  const scratch = mkdtempSync(join(tmpdir(), "millrace-out-"));
  onTestFinished(() => rmSync(scratch, { recursive: true }));
  const out = join(scratch, "out");
  const compiled = await compile(join(JOBS, `${name}.pipeline.ts`), {
    parameters: new Map([["out", out]]),
    overrides: new Map(Object.entries(overrides)),
  });
  const isUpsert = compiled.files["plan.json"].includes('"requireUpsertMaterialize": true');
  const resultOf = (printed: readonly string[]) => {
    const written = (existsSync(out) ? filesIn(out) : []).flatMap((path) => {
      const lines = readFileSync(path, "utf8").split("\n").filter(Boolean);
      return lines.map((line) => `${relative(out, dirname(path))}: ${withShortestNumbers(unquoted(line))}`);
    });
    return [...(isUpsert ? printed : finalTable(printed)), ...written.sort(), ""].join("\n");
  };
  return { ...compiled, resultOf };
}

/** The job `upserts` prints changes by its last column, and a rule may take another way to the same table. */
export function settled(name: string, result: string) {
  if (name !== "upserts") return result;
  const rows = new Map(
    result
      .trim()
      .split("\n")
      .map((line) => [line.split(", ").at(-1), line]),
  );
  return [...rows.values()]
    .flatMap((line) => (line.startsWith("-") ? [] : line.slice(2)))
    .sort()
    .join("\n");
}
