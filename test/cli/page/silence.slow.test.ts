// "Why is nothing coming out?"
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { PATIENCE_MILLIS, Silence } from "../../../cli/page/silence.js";
import { launch } from "../../../runtime/engine/launch.js";
import { runSource } from "../../support/jobs.js";
import { FOLLOWED, order, ordersTable, printing } from "../../support/orders.js";
import { buildSource, launchPipeline, project, RecordingHost, until } from "../../support/project.js";

const MINUTES = 'orders.window(tumble("at", "1 min")).aggregate(() => ({ n: count() })).select("n")';

/** What is found once the job has read its rows, and what is found when nothing has happened for a while after that. */
async function findingsOf(source: string, rows: number) {
  const { job: built } = await buildSource(source);
  const host = Object.assign(new RecordingHost(), { time: 0 });
  const job = await launch(built, { host });
  onTestFinished(() => job.stop({ discards: true }).then(() => undefined));
  await until(() => job.figures().counters.read === rows);
  // The watermark is sent once rows have stopped coming.
  host.time = 1000;
  await sleep(100);
  const silence = new Silence(built);
  const atOnce = silence.findings(job.figures());
  host.time += PATIENCE_MILLIS;
  return [atOnce, silence.findings(job.figures())].map((found) => found.map(({ text }) => text));
}

test("the file that holds the watermark back", async () => {
  project({ "in/monday.csv": order("ann", 1, 10) + order("bo", 1, 20) });
  expect(await findingsOf(printing(MINUTES, ordersTable(FOLLOWED)), 2)).toEqual([
    [],
    [
      "rows wait at job.pipeline.ts:2 for the watermark, which is at 2030-01-01 00:00:20. The table orders holds it back: no file has come after monday.csv in in. Only a later row moves it.",
    ],
  ]);
});

test("of two tables, the one that is behind", async () => {
  project({ "in/1": order("ann", 1, 100).repeat(2), "other/.keep": "" });
  const other = ordersTable(FOLLOWED.replace('"in"', '"other"'), "refunds").replace(
    "const orders",
    "const refunds",
  );
  const [, later] = await findingsOf(
    printing(MINUTES.replace("orders", "orders.unionAll(refunds)"), ordersTable(FOLLOWED) + other),
    2,
  );
  expect(later).toEqual([
    expect.stringMatching(/which has not started. The table refunds holds it back: other has no files/),
  ]);
});

test.each([
  [
    "csv()",
    { "execution.checkpointing.interval": "10 min" },
    "the next checkpoint, in 10 min. A shorter execution.checkpointing.interval",
  ],
  ["csv()", {}, "a checkpoint, and none is due. Set execution.checkpointing.interval."],
  [
    "json()",
    { "execution.checkpointing.interval": "1 min" },
    "their file ends, and a checkpoint follows. A shorter rolloverInterval",
  ],
])("a sink of %s that waits, with %j", async (format, config, reason) => {
  project({ "in/1": order("ann", 1) });
  const source = printing("orders", ordersTable(FOLLOWED), JSON.stringify(config));
  expect(
    await findingsOf(source.replace("print()", `filesystem({ path: "out", format: ${format} })`), 1),
  ).toEqual([[], [expect.stringContaining(`the rows of out stay hidden until ${reason}`)]]);
});

test.each(["1", "2"])("a filter that passes nothing, on %s threads", async (threads) => {
  project({ "orders.csv": order("ann", 1).repeat(70_000) });
  const source = printing(
    'orders.where((o) => o.city === "oslo")',
    ordersTable().replace(/watermark: .*?},/, ""),
  );
  expect((await runSource(source, `-Dparallelism.default=${threads}`)).stderr).toBe(
    "note: the filter at job.pipeline.ts:2 has passed none of 70,000 rows.\n",
  );
});

test("not a filter beside one that passes something", async () => {
  project({ "orders.csv": order("ann", 1) });
  const either = "orders.where((o) => o.amount > 5).unionAll(orders.where((o) => o.amount < 5))";
  expect((await runSource(printing(either))).stderr).toBe("");
});

test("a running job says it by itself, once", async () => {
  project({ "in/1": order("ann", 1, 10) });
  await buildSource(printing(MINUTES, ordersTable(FOLLOWED)));
  const { child, output, exited } = launchPipeline(["run", "plans/job"]);
  await until(() => output.stderr.includes("holds it back"));
  child.kill("SIGTERM");
  expect((await exited).stderr).toMatch(/^note: rows wait at .*\nStopped.\n$/);
});
