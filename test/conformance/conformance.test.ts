import { beforeAll, expect, test } from "vitest";
import { pipeline } from "../support/project.js";
import { argumentsOf, CORPUS, caseNames, faultIn, recordingOf } from "./corpus.js";

beforeAll(() => process.chdir(CORPUS));

test.each(caseNames())("%s gives Flink's rows", async (name) => {
  expect(faultIn(await pipeline("run", ...argumentsOf(name)), recordingOf(name))).toBeUndefined();
});

test("the judge notices a wrong row, a missing row, a stray retraction and an update", () => {
  const recording = { config: {}, ordered: false, changelog: ["+I[1]", "+I[2]"] };
  const judged = (...lines: string[]) =>
    faultIn({ status: 0, stdout: lines.join("\n"), stderr: "" }, recording);
  expect(judged("+I[2]", "+I[1]")).toBeUndefined();
  expect(judged("+I[1]", "+I[3]")).toMatch(/Flink has \[2\]/);
  expect(judged("+I[1]")).toMatch(/no more rows/);
  expect(judged("+I[1]", "+I[2]", "+I[2]")).toMatch(/no more rows/);
  expect(judged("+I[1]", "+U[2]")).toMatch(/only appends/);
});

test("the judge notices a failure for another cause, or for none that is listed", () => {
  const run = { status: 1, stdout: "", stderr: "error: the disk is full." };
  const recording = { config: {}, ordered: false, fails: "ArithmeticException" };
  expect(faultIn(run, { ...recording, error: "the disk is full" })).toBeUndefined();
  expect(faultIn(run, { ...recording, error: "division by zero" })).toMatch(/another cause/);
  expect(faultIn(run, recording)).toMatch(/does not say why/);
});
