// Rows that really are late are not lost.
import { existsSync } from "node:fs";
import { beforeEach, describe, expect, test } from "vitest";
import { job, printed, runSource } from "../../support/jobs.js";
import { buildSource, committedLines, launchPipeline, project, until, write } from "../../support/project.js";
import { runInSplits, runStepwise } from "../../support/stepping.js";
import { countsBy, events, FOLLOWED, PER_MINUTE, printing, rowsAt, timeAt, writing } from "./events.js";

beforeEach(() => void project());

const TWO_LATE = rowsAt(1, 2, 3, 100, 55, 10, 130);
const written = (folder: string) => (existsSync(folder) ? committedLines(folder) : []);
const placesIn = (folder: string) => written(folder).map((line) => JSON.parse(line).place);

describe("a job that ends", () => {
  beforeEach(() => write("in/a.csv", TWO_LATE));

  test("reads on, commits nothing, and says what would keep the rows", async () => {
    const { status, stderr } = await runSource(writing(PER_MINUTE));
    expect([status, written("out")]).toEqual([1, []]);
    expect(stderr).toMatch(
      /2 rows of events came too late, the worst at in\/a.csv:6. A watermark delay of 90 s.*BATCH.*onLate/s,
    );
    expect((await runSource(writing(PER_MINUTE, events().replace('"0 s"', '"90 s"')))).status).toBe(0);
    expect(written("out")).toEqual(["1", "1", "5"]);
  });

  test("gives the right rows from its checkpoints once the delay is longer", async () => {
    const config = { "execution.checkpointing.dir": "state", "execution.checkpointing.interval": "10 ms" };
    expect((await runSource(writing(PER_MINUTE, events(), config))).status).toBe(1);
    expect((await runSource(writing(PER_MINUTE, events(), config))).status).toBe(1);
    expect(
      (await runSource(writing(PER_MINUTE, events().replace('"0 s"', '"90 s"'), config), "--fresh")).status,
    ).toBe(0);
    expect(written("out")).toEqual(["1", "1", "5"]);
  });

  test("takes its advice from the table that the rows are of", async () => {
    write("other/a.csv", rowsAt(9000, 9001, 9002, 1));
    const other = events({ name: "other", path: "other" });
    const sinks = `${printed(PER_MINUTE)}, other.sink("plain", { connector: print() })`;
    const { stderr } = await runSource(job(sinks, events() + other));
    expect(stderr).toContain("delay of 90 s");
    expect(stderr).not.toContain("other");
  });

  test.each([
    ['onLate: "drop"', [], 0, /2 rows of events came too late.*were dropped/],
    ["", ["-Dmillrace.on-late=drop"], 0, /were dropped/],
    ['onLate: "fail"', [], 1, /1 row of events came too late, at in\/a.csv:5/],
    ['onLate: { deadLetter: "kept" }', [], 0, /were set aside in kept/],
    ["", ["-Dmillrace.late-rows.path=kept"], 0, /were set aside in kept/],
  ])("with %s %s", async (watermark, flags, status, message) => {
    expect(await runSource(writing(PER_MINUTE, events({ watermark })), ...flags)).toMatchObject({
      status,
      stderr: expect.stringMatching(message),
    });
    expect(written("out")).toEqual(status === 0 ? ["1", "1", "3"] : []);
    expect(placesIn("kept")).toEqual(message.source.includes("kept") ? ["a.csv:5", "a.csv:6"] : []);
  });

  test("sets each aside once, with its text, when it is restored at every row", async () => {
    const { job: built } = await buildSource(
      printing(PER_MINUTE, events({ watermark: 'onLate: { deadLetter: "kept" }' })),
    );
    expect((await runStepwise(built, {}, [{}])).status).toBe(0);
    expect(written("kept").map((line) => JSON.parse(line).text)).toEqual([
      `a,${timeAt(55)}`,
      `a,${timeAt(10)}`,
    ]);
  });

  test("commits what it has if its input cannot be read again", async () => {
    await buildSource(writing(PER_MINUTE, events().replace('filesystem({ path: "in", ', "stdin({ ")));
    const { child, exited } = launchPipeline(["run", "plans/job"]);
    child.stdin.end(TWO_LATE);
    expect((await exited).status).toBe(1);
    expect(written("out")).toEqual(["1", "1", "3"]);
  });
});

test.each([
  ["a hop", countsBy('hop("at", { size: "2 min", slide: "1 min" })')],
  ["a cumulating window", countsBy('cumulate("at", { size: "10 min", step: "1 min" })')],
  ["a session", countsBy('session("at", "5 s")')],
  ["over", 'events.over({ orderBy: "at" }, () => ({ n: count() }))'],
  ["a sort", 'events.orderBy("at")'],
  [
    "an interval join",
    'events.intervalJoin(events, { times: ["at", "at"], within: ["0 s", "9 s"], on: (a, b) => a.key === b.key, select: (a) => a })',
  ],
])("a row that misses a part of %s is late", async (_title, rows) => {
  write("in/a.csv", rowsAt(1, 2, 3, 100, 101, 5));
  expect(await runSource(printing(rows))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("in/a.csv:6"),
  });
});

test("the same rows are late at any parallelism", async () => {
  const lines = Array.from(
    { length: 5000 },
    (_, index) => `k${index % 7},${timeAt(index - (index % 97 === 96 ? 70 : 0))}\n`,
  );
  write("in/a.csv", lines.join(""));
  const rows = 'events.window(tumble("at", "1 min")).groupBy("key").aggregate(() => ({ n: count() }))';
  const { job: built } = await buildSource(printing(rows));
  for (const threads of ["1", "2", "4"])
    await runInSplits(
      built,
      { "parallelism.default": threads, "millrace.late-rows.path": `kept${threads}` },
      2000,
    );
  expect(written("kept1")).toHaveLength(51);
  expect([written("kept2"), written("kept4")]).toEqual([written("kept1"), written("kept1")]);
});

test("an endless job has checkpoints by default, and keeps late rows beside them through --fresh", async () => {
  write("in/a.csv", TWO_LATE);
  await buildSource(writing(PER_MINUTE, events({ source: FOLLOWED })));
  const runUntil = async (isDone: () => boolean, ...flags: string[]) => {
    const { child, exited } = launchPipeline([
      "run",
      "plans/job",
      "-Dexecution.checkpointing.interval=50ms",
      ...flags,
    ]);
    await until(isDone);
    child.kill("SIGTERM");
    expect((await exited).status).toBe(0);
  };
  const late = () => placesIn(".millrace/job/late");
  await runUntil(() => late().length === 2);
  write("in/b.csv", rowsAt(4, 190));
  await runUntil(() => late().length === 3);
  expect([late(), written("out")]).toEqual([
    ["a.csv:5", "a.csv:6", "b.csv:1"],
    ["1", "1", "3"],
  ]);
  await buildSource(
    writing(PER_MINUTE, events({ path: "next", source: FOLLOWED })).replace('path: "out"', 'path: "out2"'),
  );
  write("next/c.csv", rowsAt(1, 2, 3, 100));
  await runUntil(() => written("out2").length > 0, "--fresh");
  expect(late()).toHaveLength(3);
});
