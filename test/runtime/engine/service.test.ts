import { existsSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { start } from "../../../runtime/index.js";
import { FOLLOWED, order } from "../../support/orders.js";
import { buildSource, committedLines, pipeline, project, until, write } from "../../support/project.js";
import { ordersText, windowedProject, windowedSource } from "../../support/windowed-job.js";

test("a service stops a job with a savepoint, and the next one goes on from it, on the other back end", async () => {
  project({ "in/1": order("ann", 1) + order("ann", 2, 60), "taken/file": "" });
  await buildSource(windowedSource(FOLLOWED));
  const config = { "execution.checkpointing.interval": "20 ms" } as const;
  const job = await start("plans/job", { checkpoints: "state", config });
  await until(() => existsSync("out") && committedLines("out").length > 0);
  await expect(job.stop({ savepoint: "taken" })).rejects.toThrow(/it is not empty/);
  await job.stop({ savepoint: "saved/release" });
  await job.done;
  expect((await pipeline("check", "--from", "saved/release")).stdout).toMatch(/^job: ok, 1 key loaded/);

  write("in/2", order("ann", 40, 61) + order("ann", 1, 120));
  const next = await start("plans/job", {
    from: "saved/release",
    checkpoints: "next",
    config: { ...config, "state.backend.type": "rocksdb" },
  });
  await until(() => committedLines("out/csv").length > 1);
  await next.stop();
  expect(committedLines("out/json").map((line) => JSON.parse(line).spent)).toEqual([1, 42]);
});

test("done settles when the job ends or fails, and a refusal rejects start", async () => {
  const unbroken = await windowedProject({ "in/1": ordersText(300, 1) });
  const job = await start("plans/job", { checkpoints: "state" });
  await job.done;
  expect(committedLines("out")).toEqual(unbroken);
  await job.stop({ savepoint: "late" });
  expect(existsSync("late/_metadata")).toBe(true);

  await expect(start("plans/job")).rejects.toThrow(/already holds output/);
  rmSync("out", { recursive: true });
  write("in/2", "oops\n");
  await expect((await start("plans/job")).done).rejects.toThrow(/in\/2:1/);
  await expect(start("plans/none")).rejects.toThrow(/not a built folder/);
  await expect(start("plans/job", { checkpoint: "state" })).rejects.toThrow(/Did you mean "checkpoints"/);
});
