import { expect, test } from "vitest";
import { readJobOptions } from "../../../plan/options/registry.js";
import { restartStrategy } from "../../../runtime/engine/restarts.js";
import { DataError, JobFailure } from "../../../runtime/errors.js";
import { committedLines, launchPipeline, pipeline, until, write } from "../../support/project.js";
import { ordersText, windowedProject } from "../../support/windowed-job.js";

function delays(
  options: Record<string, string>,
  seconds: number[],
  error: Error = new JobFailure("disk"),
  random = 0.5,
) {
  const prefixed = Object.entries(options).map(
    ([key, value]) => [key.startsWith("execution") ? key : `restart-strategy.${key}`, value] as const,
  );
  const delayAfter = restartStrategy(readJobOptions(prefixed), () => random);
  return seconds.map((second) => delayAfter(error, second * 1000));
}

test("by default, only a job with checkpoints restarts, and not after bad data", () => {
  const withCheckpoints = { "execution.checkpointing.interval": "1 s" };
  expect(delays({}, [0])).toEqual([undefined]);
  expect(delays(withCheckpoints, [0, 5, 10])).toEqual([1000, 1500, 2250]);
  expect(delays(withCheckpoints, [0], new DataError("bad"))).toEqual([undefined]);
  expect(delays({ ...withCheckpoints, type: "off" }, [0])).toEqual([undefined]);
  expect(delays({ type: "fixed-delay" }, [0], new TypeError("ours"))).toEqual([undefined]);
});

test("fixed-delay", () => {
  expect(
    delays({ type: "fixed-delay", "fixed-delay.attempts": "2", "fixed-delay.delay": "3 s" }, [0, 9, 99]),
  ).toEqual([3000, 3000, undefined]);
});

test("failure-rate", () => {
  const options = {
    type: "failure-rate",
    "failure-rate.max-failures-per-interval": "2",
    "failure-rate.failure-rate-interval": "10 s",
    "failure-rate.delay": "5 ms",
  };
  expect(delays(options, [0, 6, 12, 13])).toEqual([5, 5, 5, undefined]);
});

test("exponential-delay", () => {
  const options = {
    type: "exponential-delay",
    "exponential-delay.initial-backoff": "100 ms",
    "exponential-delay.backoff-multiplier": "3",
    "exponential-delay.max-backoff": "500 ms",
    "exponential-delay.reset-backoff-threshold": "1 min",
    "exponential-delay.attempts-before-reset-backoff": "3",
    "exponential-delay.jitter-factor": "0.5",
  };
  expect(delays(options, [0, 1, 2, 100, 101, 102, 103])).toEqual([100, 300, 500, 100, 300, 500, undefined]);
  expect(delays(options, [0, 1], undefined, 0)).toEqual([100, 150]);
});

test("a job that restarts after its input is mended commits each row once", async () => {
  const last = ordersText(300, 1, 40_000);
  const unbroken = await windowedProject({ "in/1": ordersText(40_000, 1), "in/2": last });
  write("in/2", `oops\n${last}`);
  const flags = [
    "-Dexecution.checkpointing.interval=1h",
    "-Drestart-strategy.type=fixed-delay",
    "-Drestart-strategy.fixed-delay.delay=200ms",
  ];
  expect(await pipeline("run", "plans/job", ...flags)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/attempt 1 failed, restarting in 200 ms: in\/2:1.*\nerror: in\/2:1/),
  });

  const { output, exited } = launchPipeline([
    "run",
    "plans/job",
    ...flags,
    "-Dexecution.checkpointing.interval=1ms",
    "-Drestart-strategy.fixed-delay.attempts=100",
  ]);
  await until(() => output.stderr.includes("attempt 2 failed"));
  write("in/2", last);
  expect(await exited).toMatchObject({ status: 0 });
  expect(committedLines("out")).toEqual(unbroken);
});
