import { expect, test } from "vitest";
import { buildSource, committedLines, pipeline, project } from "../support/project.js";
import { disagreements, generatedJob } from "../support/row-functions.js";
import { isFull } from "../support/sampling.js";

const batches = Array.from({ length: isFull ? 100 : 6 }, (_, batch) => batch);

test.each(batches)("lowered functions agree with JavaScript, batch %i", async (batch) => {
  const job = generatedJob(batch, 40, "out");
  project({ "input.json": job.input });
  await buildSource(job.source);
  expect(await pipeline("run", "plans/job")).toMatchObject({ status: 0, stderr: "" });
  expect(disagreements(job, committedLines("out"))).toEqual([]);
});
