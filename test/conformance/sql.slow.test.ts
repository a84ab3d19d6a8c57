// Each case again, from its SQL in place of the plan that Flink compiled.

import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { compile } from "../../compiler/index.js";
import { pipeline } from "../support/project.js";
import { CORPUS, faultIn, planPath, recordingOf, scriptOf, sinkTypes, writtenCases } from "./corpus.js";
import { SQL_DIFFERENCES } from "./differences.js";

const folder = mkdtempSync(join(tmpdir(), "millrace-sql-"));
beforeAll(() => process.chdir(CORPUS));
afterAll(() => rmSync(folder, { recursive: true }));

test.each(writtenCases())("$name gives Flink's rows and types", async (written) => {
  const file = join(folder, "case.sql");
  writeFileSync(file, scriptOf(written));
  const { rows, types } = SQL_DIFFERENCES[written.name] ?? {};
  const recording = recordingOf(written.name);
  const changelog = recording.changelog?.map((line) => (rows ? line.replace(...rows) : line));
  expect(faultIn(await pipeline("run", file), { ...recording, changelog })).toBeUndefined();
  const { files } = await compile(file);
  const flinks = sinkTypes(readFileSync(planPath(written.name), "utf8"));
  expect(sinkTypes(files["plan.json"])).toEqual(
    flinks.map((each) => (types ? each.replace(...types) : each)),
  );
});
