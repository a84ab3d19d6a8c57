import { expect, test } from "vitest";
import { committedLines, pipeline, project } from "../support/project.js";
import { builtJob, disagreements } from "../support/row-functions.js";
import { isFull } from "../support/sampling.js";

const batches = Array.from({ length: isFull ? 100 : 6 }, (_, batch) => batch);

test.each(batches)("lowered functions agree with JavaScript, batch %i", async (batch) => {
  project();
  const job = await builtJob(batch, 40, "out");
  expect(await pipeline("run", "plans/job")).toMatchObject({ status: 0, stderr: "" });
  expect(disagreements(job, committedLines("out"))).toEqual([]);
});
