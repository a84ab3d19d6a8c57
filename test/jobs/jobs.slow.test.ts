import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { typeCheck } from "../../compiler/typescript/load/type-check.js";
import { launch } from "../../runtime/engine/launch.js";
import { RecordingHost } from "../support/project.js";
import { BACKENDS, runStepwise } from "../support/stepping.js";
import { compileJob, expectedPath, JOBS, jobNames } from "./jobs.js";

beforeAll(() => process.chdir(JOBS));

test("every job type-checks", () => {
  expect(() => typeCheck(jobNames.map((name) => `${JOBS}${name}.pipeline.ts`))).not.toThrow();
});

test.each(jobNames)("%s gives the rows that Flink gave", async (name) => {
  const { job, resultOf } = await compileJob(name);
  const host = new RecordingHost();
  await (await launch(job, { host })).done;
  expect(resultOf(host.lines)).toBe(readFileSync(expectedPath(name), "utf8"));
});

test.each(jobNames)("%s gives them too when restored at every record", async (name) => {
  const { job, resultOf } = await compileJob(name);
  const { status, lines } = await runStepwise(job, {}, Object.values(BACKENDS));
  expect(status).toBe(0);
  expect(resultOf(lines)).toBe(readFileSync(expectedPath(name), "utf8"));
});
