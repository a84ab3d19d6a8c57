import { beforeEach, expect, test } from "vitest";
import { job, linesOf, printed, runSource } from "../../support/jobs.js";
import { buildSource, launchPipeline, pipeline, project, refusalOf, write } from "../../support/project.js";
import { countsBy, events, printing, rowsAt } from "./events.js";

beforeEach(() => void project());

const INSTANTS = events({ type: "timestampLtz" });
const BERLIN = { "table.local-time-zone": "Europe/Berlin" };
const bounds = (window: string) => `${countsBy(window)}.select("windowStart", "windowEnd", "n")`;

test("a plan gives the same days on every machine, and in the zone that its run names", async () => {
  write("in", rowsAt("2030-01-01T23:30:00Z"));
  await buildSource(printing(bounds('tumble("at", "1 d")'), INSTANTS));
  for (const TZ of ["Asia/Tokyo", "America/Denver"])
    expect((await launchPipeline(["run", "plans/job"], { TZ }).exited).stdout).toBe(
      "+I[2030-01-01T00:00, 2030-01-02T00:00, 1]\n",
    );
  expect((await pipeline("run", "plans/job", "-Dtable.local-time-zone=Europe/Berlin")).lines).toEqual([
    "+I[2030-01-02T00:00, 2030-01-03T00:00, 1]",
  ]);
});

test("a resume under another zone is refused", async () => {
  write("in", rowsAt(1));
  const inZone = (config: object) =>
    printing(bounds('tumble("at", "1 d")'), INSTANTS, { "execution.checkpointing.dir": "state", ...config });
  await linesOf(inZone({}));
  const refused = { status: 2, stderr: expect.stringMatching(/zone.*UTC|UTC.*zone/s) };
  expect(await pipeline("run", "plans/job", "-Dtable.local-time-zone=Europe/Berlin")).toMatchObject(refused);
  expect(await runSource(inZone(BERLIN))).toMatchObject(refused);
});

test.each([
  ['"1 week"', ["2028-01-31 2028-02-07 1", "2028-02-28 2028-03-06 2", "2028-12-25 2029-01-01 1"]],
  [
    '"1 month"',
    [
      "2028-01-01 2028-02-01 1",
      "2028-02-01 2028-03-01 1",
      "2028-03-01 2028-04-01 1",
      "2028-12-01 2029-01-01 1",
    ],
  ],
  ['"3 months"', ["2028-01-01 2028-04-01 3", "2028-10-01 2029-01-01 1"]],
  ['"1 year"', ["2028-01-01 2029-01-01 4"]],
  ['"1 year", { zone: "Asia/Tokyo" }', ["2028-01-01 2029-01-01 3", "2029-01-01 2030-01-01 1"]],
  [
    '"1 month", { offset: "14 d" }',
    ["2028-01-15 2028-02-15 1", "2028-02-15 2028-03-15 2", "2028-12-15 2029-01-15 1"],
  ],
])("tumble by %s, on a stream and in batch mode", async (size, expected) => {
  write(
    "in",
    rowsAt(
      "2028-01-31T23:59:59.999Z",
      "2028-02-29T12:00:00Z",
      "2028-03-01T00:00:00Z",
      "2028-12-31T20:00:00Z",
    ),
  );
  for (const mode of ["STREAMING", "BATCH"]) {
    const lines = await linesOf(
      printing(bounds(`tumble("at", ${size})`), INSTANTS, { "execution.runtime-mode": mode }),
    );
    expect(lines.map((line) => line.slice(3, -1).replaceAll("T00:00,", "")).sort()).toEqual(expected);
  }
});

test("a window's zone needs instants", async () => {
  expect(await refusalOf(printing(countsBy('tumble("at", "1 d", { zone: "Asia/Tokyo" })')))).toContain(
    "t.timestampLtz()",
  );
});

test("a hop's size need not be a multiple of its slide, though on Flink it must if there is an offset", async () => {
  write("in", rowsAt(10, 70, 170));
  const source = printing(`${countsBy('hop("at", { size: "100 s", slide: "1 min" })')}.select("n")`);
  expect(await linesOf(source)).toEqual(["+I[1]", "+I[2]", "+I[1]", "+I[1]"]);
  expect(await runSource(source, "--strict")).toMatchObject({ status: 0 });
  expect(await runSource(source.replace('"1 min"', '"1 min", offset: "1 s"'), "--strict")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("no multiple"),
  });
});

test("row functions read ISO 8601, and apply a pattern's offset", async () => {
  const texts = `values({ iso: t.string(), own: t.string() }, [{ iso: "2030-01-01T00:30:00.250+02:00", own: "01.01.2030 00:30 +0200" }])`;
  const each = [
    "new Date(r.iso)",
    "Date.parse(r.iso)",
    "toTimestamp(r.iso)",
    "cast(r.iso, t.timestamp(3))",
    "tryCast(r.iso, t.timestampLtz(3))",
    'toTimestamp(r.own, "dd.MM.yyyy HH:mm Z")',
  ];
  const rows = `${texts}.select((r) => ({ ${each.map((own, index) => `c${index}: ${own}`)} }))`;
  const time = "2029-12-31T22:30:00.250";
  expect(await linesOf(job(printed(rows), "", BERLIN))).toEqual([
    `+I[${time}, ${Date.parse(`${time}Z`)}, ${time}, ${time}, ${time}Z, 2029-12-31T22:30]`,
  ]);
});

test.each([
  ['clocked.orderBy("now").select("key")', 3],
  [`${countsBy('tumble("now", "1 h")', "clocked")}.select("n")`, 1],
  [`${countsBy('session("now", "1 h")', "clocked")}.select("n")`, 1],
])("by processing time, %s gives what it holds at the end", async (rows, count) => {
  write("in", rowsAt(1, 2, 3));
  const clocked = `${events().replace(/watermark.*\n/, "")} const clocked = events.extend(() => ({ now: proctime() }));`;
  expect(await linesOf(printing(rows, clocked))).toHaveLength(count);
});
