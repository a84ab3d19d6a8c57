// Each case again, from its SQL in place of the plan that Flink compiled.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { compile } from "../../compiler/index.js";
import { pipeline } from "../support/project.js";
import { CORPUS, faultIn, planPath, recordingOf, scriptOf, sinkTypes, writtenCases } from "./corpus.js";

const folder = mkdtempSync(join(tmpdir(), "millrace-sql-"));
beforeAll(() => process.chdir(CORPUS));
afterAll(() => rmSync(folder, { recursive: true }));

test.each(writtenCases())("$name gives Flink's rows and types", async (written) => {
  const file = join(folder, "case.sql");
  writeFileSync(file, scriptOf(written));
  expect(faultIn(await pipeline("run", file), recordingOf(written.name))).toBeUndefined();
  const { files } = await compile(file);
  expect(sinkTypes(files["plan.json"])).toEqual(sinkTypes(readFileSync(planPath(written.name), "utf8")));
});
