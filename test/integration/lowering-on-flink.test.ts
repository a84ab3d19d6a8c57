import { expect, onTestFinished, test } from "vitest";
import { FlinkService } from "../../tools/services/flink.js";
import { committedLines, pipeline, project } from "../support/project.js";
import { builtJob, disagreements } from "../support/row-functions.js";
import { isFull } from "../support/sampling.js";

test("on Flink too, lowered functions agree with JavaScript", async () => {
  // Callbacks on arrays need the bridge, and so a cluster.
  const flink = new FlinkService(project(), 1);
  onTestFinished(() => flink.stop());
  await flink.start();
  for (let batch = 0; batch < (isFull ? 40 : 3); batch++) {
    const job = await builtJob(1000 + batch, 25, `out${batch}`);
    const { status, stderr } = await pipeline(
      "submit",
      "plans/job",
      "--cluster",
      flink.url,
      "-Dtable.dml-sync=true",
    );
    expect(status, `batch ${batch}: ${stderr}`).toBe(0);
    expect(disagreements(job, committedLines(`out${batch}`))).toEqual([]);
  }
});
