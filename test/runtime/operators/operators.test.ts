// What no recording can show: the clock, retention, counts of late rows, refusals, and plans that Flink gets wrong.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { launch } from "../../../runtime/engine/launch.js";
import { loadBuiltJob } from "../../../runtime/storage/built-folder.js";
import { CORPUS, finalTable, planPath } from "../../conformance/corpus.js";
import { committedLines, pipeline, project, RecordingHost, ROOT, write } from "../../support/project.js";

beforeEach(() => void project());

/** The plans that Flink compiled from plans.sql. */
const plan = (name: string) => join(ROOT, `test/runtime/plans/${name}.json`);

/** Runs a plan that follows the folders `a` and `b`, on a clock that moves only when the test says. */
async function follow(name: string) {
  const host = new RecordingHost();
  host.time = 1_200_000;
  for (const folder of ["a", "b"]) write(`${folder}/empty.csv`, "");
  const job = await launch(await loadBuiltJob(plan(name)), { host });
  onTestFinished(async () => void (await job.stop()));
  let files = 0;
  /** Gives the lines that have been printed once the clock has moved and the rows are read. */
  return async (millis: number, table = "a", ...rows: string[]) => {
    const before = host.lines.length;
    write(`${table}/${files++}.csv`, rows.map((row) => `${row}\n`).join(""));
    host.time! += millis;
    await sleep(250);
    return host.lines.slice(before);
  };
}

describe("in processing time", () => {
  test("a hopping window closes by the clock", async () => {
    const after = await follow("clock-hop");
    expect(await after(1000, "a", "x,1", "x,2")).toEqual([]);
    expect(await after(10_000, "a", "x,4")).toEqual(["+I[x, 3]"]);
    expect(await after(10_000)).toEqual(["+I[x, 7]"]);
    expect(await after(60_000)).toEqual(["+I[x, 4]"]);
  });

  test("a session lasts while rows keep coming", async () => {
    const after = await follow("clock-session");
    await after(1000, "a", "x,1", "y,5");
    expect(await after(9000, "a", "x,2")).toEqual([]);
    expect(await after(2000)).toEqual(["+I[y, 5]"]);
    expect(await after(9000)).toEqual(["+I[x, 3]"]);
  });

  test("an interval join pads a row when its time is up", async () => {
    const after = await follow("clock-interval-join");
    await after(1000, "a", "x,1", "y,2");
    expect(await after(4000, "b", "x,3")).toEqual(["+I[1, 3]"]);
    expect(await after(7000)).toEqual(["+I[2, null]"]);
    expect(await after(1000, "b", "x,4")).toEqual([]);
  });

  test("a frame of time forgets its old rows", async () => {
    const after = await follow("clock-over");
    expect(await after(1000, "a", "x,1")).toEqual(["+I[1]"]);
    expect(await after(6000, "a", "x,2")).toEqual(["+I[3]"]);
    expect(await after(6000, "a", "x,4")).toEqual(["+I[6]"]);
  });
});

test("each row of a join expires on its own, even under a busy key", async () => {
  const after = await follow("join-with-ttl");
  await after(1000, "a", "x,1");
  await after(40_000, "a", "x,2");
  expect(await after(30_000, "b", "x,9")).toEqual(["+I[2, 9]"]);
});

test("a late row is counted once, and goes into those of its windows that are open", async () => {
  write(
    "times.csv",
    ["10", "10", "10", "25", "14", "03", "16"].map((second) => `x,1,2030-01-01 00:00:${second}\n`).join(""),
  );
  expect(await pipeline("run", plan("late-hop"), "-Dmillrace.on-late=drop")).toMatchObject({
    lines: ["+I[3]", "+I[6]", "+I[1]"],
    stderr: expect.stringContaining("1 row of times came too late, at times.csv:6, and was dropped."),
  });
});

describe("where Flink's plan is wrong", () => {
  beforeEach(() =>
    write("times.csv", "x,5,2030-01-01 00:00:02\nx,3,2030-01-01 00:00:01\ny,4,2030-01-01 00:00:03\n"),
  );

  test("a top-1 takes its old row back", async () => {
    expect(finalTable((await pipeline("run", plan("top-one"))).lines)).toEqual(["[x, 3]", "[y, 4]"]);
  });

  test("an aggregate that could not follow it is refused", async () => {
    expect(await pipeline("run", plan("top-one-summed"))).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("top-1"),
    });
  });

  test("a sort by time loses no rows to mini-batches", async () => {
    const host = new RecordingHost();
    let now = Date.UTC(2031, 0);
    host.now = () => (now += 5000);
    write("later.csv", "z,1,2030-01-01 00:00:04\n");
    await (await launch(await loadBuiltJob(plan("sort-in-mini-batches")), { host })).done;
    expect(host.lines).toEqual(["+I[3]", "+I[5]", "+I[4]", "+I[1]"]);
  });
});

test.each(["debezium", "canal", "maxwell"])(
  "a changelog that is written as %s reads back",
  async (format) => {
    write("times.csv", "x,5,2030-01-01 00:00:02\nx,3,2030-01-01 00:00:01\n");
    const withFormat = (name: string) => {
      write(`${name}.json`, readFileSync(plan(name), "utf8").replaceAll("debezium", format));
      return `${name}.json`;
    };
    await pipeline("run", withFormat("write-changes"));
    expect(committedLines("changes")).toHaveLength(3);
    expect((await pipeline("run", withFormat("read-changes"))).lines).toEqual([
      "+I[x, 5]",
      "-D[x, 5]",
      "+I[x, 8]",
    ]);
  },
);

test.each([
  ['{"before":null,"after":{"k":"x"},"op":"u"}', /changes\/a.json:2: "before" is missing.*REPLICA IDENTITY/s],
  ['{"schema":{},"payload":{}}', /changes\/a.json:2: the message has no "op"/],
  ['{"after":{"n":"many"},"op":"c"}', /changes\/a.json:2: column "n": cannot read "many" as INT/],
])("the bad change %s is named", async (line, message) => {
  write("changes/a.json", `{"after":{"k":"x","n":1},"op":"c"}\n${line}\n`);
  expect(await pipeline("run", plan("read-changes"))).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(message),
  });
});

test("raw text is written in its character set", async () => {
  write("times.csv", "é,5,2030-01-01 00:00:02\n");
  await pipeline("run", plan("write-raw"));
  expect(readFileSync(join("raw", readdirSync("raw")[0]!), "hex")).toBe("e90a");
});

test.each([
  ["join/inner", "stream-exec-join_1", "stream-exec-delta-join_1", "stream-exec-delta-join_1"],
  ["join/inner", "stream-exec-join_1", "stream-exec-multi-join_1", "stream-exec-multi-join_1"],
  ["core-calc/filter", "stream-exec-calc_1", "stream-exec-python-calc_1", "stream-exec-python-calc_1"],
  [
    "core-calc/filter",
    "stream-exec-calc_1",
    "stream-exec-process-table-function_1",
    "process-table-function",
  ],
  ["core-calc/filter", "stream-exec-calc_1", "stream-exec-ml-predict-table-function_1", "ml-predict"],
  [
    "join/unnest-array",
    '"internalName":"$UNNEST_ROWS$1"',
    '"class":"org.example.Split"',
    "Java or Python function org.example.Split",
  ],
  ["window/legacy-tumble", '"isTimeWindow":true', '"isTimeWindow":false', "a window that counts rows"],
  ["rank/append-with-number", '"rankType":"ROW_NUMBER"', '"rankType":"RANK"', 'rankType "RANK"'],
  ["match/sequence", '"allRows":false', '"allRows":true', "ALL ROWS PER MATCH"],
  ["expr-json/value-paths", '"$.a"', '"$.a[?(@.b)]"', "no filters or functions"],
  ["more-operators/datagen-limited", "fields.a.min", "fields.a.mni", 'Did you mean "fields.a.min"'],
  ["more-operators/raw-numbers", "ISO-8859-1", "EBCDIC", 'character set "EBCDIC"'],
])("%s with %s as %s is refused by name", async (name, from, to, message) => {
  write(
    "plan.json",
    readFileSync(planPath(name), "utf8").replaceAll(from, () => to),
  );
  expect(await pipeline("run", "plan.json")).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});

test("a mode that the plan was not compiled for is refused", async () => {
  process.chdir(CORPUS);
  expect(await pipeline("run", planPath("batch/sort"), "-Dexecution.runtime-mode=STREAMING")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("compiled for BATCH"),
  });
});
