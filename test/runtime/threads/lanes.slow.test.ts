// Keys that are divided among threads.
import { expect, test } from "vitest";
import { launch } from "../../../runtime/engine/launch.js";
import { job, linesOf, printed, runSource } from "../../support/jobs.js";
import {
  buildSource,
  committedLines,
  launchPipeline,
  launchProcess,
  pipeline,
  project,
  RecordingHost,
} from "../../support/project.js";

const FOUR = "-Dparallelism.default=4";
const COUNTS = `
  const numbers = table("numbers", { columns: { n: t.int() }, connector: filesystem({ path: "in", format: csv() }) });
  const counts = numbers.groupBy((r) => ({ key: r.n % 100 })).aggregate(() => ({ n: count() }));`;
// After a step that updates, a function remembers its results, and so stays on the job's own thread.
const NUMBERS = `${COUNTS}
  const keys = table("timed", { columns: { n: t.int() }, computed: (r) => ({ key: r.n % 100, at: proctime() }), connector: filesystem({ path: "in", format: csv() }) })
    .deduplicate({ partitionBy: ["key"], orderBy: "at", keep: "first" });
  import { threadId } from "node:worker_threads";
  import { existsSync, writeFileSync } from "node:fs";
  const thread = udf("thread", { args: [t.bigint()], returns: t.int() }, () => threadId);`;
const numbersUpTo = (count: number) => Array.from({ length: count }, (_, index) => `${index}\n`).join("");

test("each key is on one of the helpers, and all the changes come in the order of one thread", async () => {
  project({ in: numbersUpTo(3000) });
  const placed = await linesOf(
    job(printed("keys.select((r) => ({ key: r.key, on: thread(r.key) }))"), NUMBERS),
    FOUR,
  );
  const pairs = new Set(placed.map((line) => line.slice(2)));
  expect(pairs.size).toBe(100);
  expect(new Set([...pairs].map((pair) => pair.split(" ")[1])).size).toBe(3);

  const regrouped = job(printed('counts.groupBy("n").aggregate(() => ({ keys: count() }))'), NUMBERS);
  expect(await linesOf(regrouped, FOUR)).toEqual(await linesOf(regrouped));
});

test("unless the job asks for threads, its functions stay on one", async () => {
  project({ in: "1234567\n".repeat(4_500_000) });
  const threads = printed(
    'numbers.select((r) => ({ on: thread(r.n) })).groupBy("on").aggregate(() => ({ n: count() }))',
  );
  await buildSource(job(threads, NUMBERS, { "execution.runtime-mode": "BATCH" }));
  expect((await launchPipeline(["run", "plans/job"]).exited).stdout).toBe("+I[0, 4500000]\n");
  expect((await launchPipeline(["run", "plans/job", "-Dparallelism.default=2"]).exited).stdout).toMatch(
    /^\+I\[[1-9], /m,
  );
});

test("a failure on a helper names its step, and not the line that is being read by then", async () => {
  project({ in: numbersUpTo(1_500_000) });
  const failing = job(
    printed('counts.select((r) => ({ n: cast(r.n === 3 ? "x" : "1", t.int()) }))'),
    NUMBERS,
  );
  expect(await runSource(failing, FOUR)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: (?!in:).*"x".*The step is at job.pipeline.ts:/),
  });
});

test("a helper's crash goes through the restart strategy", async () => {
  project({ in: numbersUpTo(300) });
  const crashing = `${NUMBERS}
    const once = udf("once", { args: [t.bigint()], returns: t.bigint() }, (n) => {
      if (n < 3n || existsSync("crashed")) return n;
      writeFileSync("crashed", "");
      return process.exit(9);
    });`;
  const sink =
    'keys.select((r) => ({ n: once(r.key) })).sink("out", { connector: filesystem({ path: "out", format: canalJson() }) })';
  const restarts = { "restart-strategy.type": "fixed-delay", "restart-strategy.fixed-delay.delay": "1 ms" };
  const { status, stderr } = await runSource(job(sink, crashing, restarts), FOUR);
  expect(stderr).toContain("attempt 1 failed, restarting in 1 ms: a worker thread ended with status 9.");
  expect(status).toBe(0);
  expect(committedLines("out")).toHaveLength(100);
});

test("a standalone file is its own helper", async () => {
  project({ in: numbersUpTo(300) });
  const expected = await linesOf(job(printed("counts"), COUNTS));
  expect(await pipeline("build", "--standalone", "--force")).toMatchObject({ status: 0 });
  expect(await launchProcess(process.execPath, ["plans/job/standalone.mjs", FOUR]).exited).toMatchObject({
    stdout: `${expected.join("\n")}\n`,
    stderr: "",
  });
});

test("a job with nothing to share says so", async () => {
  project();
  const { stderr } = await runSource(job(printed("values({ n: t.int() }, [{ n: 1 }])")), FOUR);
  expect(stderr).toContain("the job runs on one thread, and not on 4");
});

test("a batch job whose steps are divided goes on to their end before it takes a savepoint", async () => {
  project({ in: numbersUpTo(1_000_000) });
  const built = (await buildSource(job(printed("counts"), COUNTS, { "execution.runtime-mode": "BATCH" })))
    .job;
  const host = new RecordingHost();
  const overrides = new Map([["parallelism.default", "4"]]);
  await (await launch(built, { host, overrides })).stop({ savepoint: "saved" });
  await (
    await launch(built, {
      host,
      overrides: new Map([...overrides, ["execution.state-recovery.path", "saved"]]),
    })
  ).done;
  expect(host.lines.sort()).toEqual(Array.from({ length: 100 }, (_, key) => `+I[${key}, 10000]`).sort());
});
