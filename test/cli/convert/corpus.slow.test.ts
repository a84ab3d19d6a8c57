// Each case again, from the TypeScript that its SQL is converted to.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { typeCheck } from "../../../compiler/typescript/load/type-check.js";
import { Refusal, refusalOr } from "../../../plan/diagnostics.js";
import { CORPUS, faultIn, recordingOf, scriptOf, writtenCases } from "../../conformance/corpus.js";
import { SQL_DIFFERENCES } from "../../conformance/differences.js";
import { sample } from "../../support/sampling.js";
import { convertFile, runConverted } from "./converted.js";

const folder = mkdtempSync(join(tmpdir(), "millrace-convert-"));
const converted = new Map();

beforeAll(async () => {
  process.chdir(CORPUS);
  for (const written of writtenCases()) {
    const script = join(folder, `${written.name.replace("/", "_")}.sql`);
    writeFileSync(script, scriptOf(written));
    const file = await refusalOr(() => convertFile(script));
    if (!(file instanceof Refusal)) converted.set(written.name, file);
  }
}, 300_000);
afterAll(() => rmSync(folder, { recursive: true }));

test("95% of the cases convert, and 80% with no sql", () => {
  const plain = [...converted.values()].filter((file) => !/\bsql\(/.test(readFileSync(file, "utf8")));
  expect(converted.size / writtenCases().length).toBeGreaterThanOrEqual(0.95);
  expect(plain.length / writtenCases().length).toBeGreaterThanOrEqual(0.8);
});

test("all that converts passes a strict type check", () => {
  expect(() => typeCheck([...converted.values()])).not.toThrow();
});

test.for(sample(writtenCases(), 40))("$name gives Flink's rows", async ({ name }, { skip }) => {
  skip(!converted.has(name), "it is refused");
  const [recording, { rows } = {}] = [recordingOf(name), SQL_DIFFERENCES[name]];
  const changelog = recording.changelog?.map((line) => (rows ? line.replace(...rows) : line));
  expect(faultIn(await runConverted(converted.get(name)), { ...recording, changelog })).toBeUndefined();
});
