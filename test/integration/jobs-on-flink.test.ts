import { cpSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { Flink } from "../../tools/flink/driver.js";
import { compileJob, expectedPath, JOBS, jobNames } from "../jobs/jobs.js";
import { committedLines, pipeline, project, ROOT } from "../support/project.js";

const flink = new Flink(JOBS);
afterAll(() => flink.close());

// With --update, this is what writes the expected rows.
test.each(jobNames)("Flink runs the plan of %s, with no options", async (name) => {
  const { files, resultOf } = await compileJob(name);
  const { lines, error } = await flink.run(files["plan.json"]);
  expect(error).toBeUndefined();
  await expect(resultOf(lines)).toMatchFileSnapshot(expectedPath(name));
});

test("Flink runs the example's committed plan, and gives the same rows", async () => {
  const example = join(ROOT, "examples/flights");
  const inCopy = new Flink(project());
  onTestFinished(() => inCopy.close());
  cpSync(join(example, "flights.csv"), "flights.csv");

  const ours = await pipeline("run", join(example, "plans/flights"));
  const written = committedLines("out");
  rmSync("out", { recursive: true });
  const theirs = await inCopy.run(readFileSync(join(example, "plans/flights/plan.json"), "utf8"));

  expect(theirs.error).toBeUndefined();
  expect(ours.lines.length).toBeGreaterThan(5);
  expect(theirs.lines.toSorted()).toEqual(ours.lines.toSorted());
  expect(written.length).toBeGreaterThan(4000);
  expect(committedLines("out")).toEqual(written);
});
