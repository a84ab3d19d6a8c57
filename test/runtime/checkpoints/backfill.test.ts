import { existsSync, rmSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { beforeEach, expect, test } from "vitest";
import { launch } from "../../../runtime/engine/launch.js";
import { finalTable } from "../../conformance/corpus.js";
import { job, linesOf, printed, runSource } from "../../support/jobs.js";
import {
  buildSource,
  committedLines,
  pipeline,
  project,
  RecordingHost,
  write,
} from "../../support/project.js";
import { events, PER_MINUTE, rowsAt } from "../time/events.js";

beforeEach(() => void project());

const toFiles = (rows: string, name: string) =>
  `${rows}.sink("${name}", { connector: filesystem({ path: "${name}", format: csv() }) })`;
const counts = (more = "") => printed(`events.groupBy("key").aggregate((e) => ({ n: count(), ${more} }))`);
const LAST_SECOND = "last: max(e.at.getUTCSeconds())";

test("a sink that appends gets no row twice, and a new one gets the whole history", async () => {
  write("in/1", rowsAt(1, 2, 61, 62, 121));
  await linesOf(job(toFiles(PER_MINUTE, "old"), events()), "--once");
  write("in/2", rowsAt(122, 123, 181));
  const edited = job(`${toFiles(PER_MINUTE, "old")}, ${toFiles(PER_MINUTE, "added")}, ${counts()}`, events());
  expect(finalTable(await linesOf(edited, "--once", "--backfill"))).toEqual(["[a, 8]"]);
  expect([committedLines("old"), committedLines("added")]).toEqual([
    ["2", "2", "3"],
    ["2", "2", "3"],
  ]);
  // There is nothing left to do, so the input is not needed.
  rmSync("in/1");
  expect(await linesOf(edited, "--once", "--backfill")).toEqual([]);
});

test("printed rows are taken back in the columns that they had", async () => {
  write("in/1", rowsAt(1, 2));
  const before = await linesOf(job(counts(), events()), "--once");
  expect(
    finalTable([...before, ...(await linesOf(job(counts(LAST_SECOND), events()), "--once", "--backfill"))]),
  ).toEqual(["[a, 2, 2]"]);
});

test.each([
  ["in/a.csv", rowsAt(1, 2, 3, 4, 5)],
  ["in/a.csv.gz", gzipSync(rowsAt(1, 2, 3, 4, 5))],
])("it stops in the middle of %s where the old job did", async (path, content) => {
  write(path, content);
  const copy = toFiles('events.select("key")', "copy");
  const { job: built } = await buildSource(job(copy, events()));
  const overrides = new Map([["execution.checkpointing.dir", "state"]]);
  await (await launch(built, { host: new RecordingHost(), overrides, recordLimit: 2 })).done;
  const lines = await linesOf(
    job(`${copy}, ${counts()}`, events()),
    "--backfill",
    "-Dexecution.checkpointing.dir=state",
  );
  expect([finalTable(lines), committedLines("copy").length]).toEqual([["[a, 5]"], 5]);
});

test("a finished job is brought to its new answer", async () => {
  write("in/1", rowsAt(1, 2, 61));
  const flags = ["-Dexecution.checkpointing.dir=state", "--backfill"];
  await linesOf(job(toFiles(PER_MINUTE, "old"), events()), ...flags);
  await linesOf(job(`${toFiles(PER_MINUTE, "old")}, ${toFiles(PER_MINUTE, "added")}`, events()), ...flags);
  expect([committedLines("old"), committedLines("added")]).toEqual([
    ["1", "2"],
    ["1", "2"],
  ]);
});

test.each([
  ["a deleted file", LAST_SECOND, () => rmSync("in/1"), "1 of the files that table events has read is gone"],
  ["a changed file", LAST_SECOND, () => write("in/1", rowsAt(1, 3)), "in/1 changed"],
  ["the clock", "last: max(now())", () => {}, "depends on the clock"],
  ["chance", "last: max(random())", () => {}, "depends on chance"],
])("it is refused for %s, and the old plan goes on", async (_title, metric, harm, message) => {
  write("in/1", rowsAt(1, 2));
  await buildSource(job(counts(), events()), "old/job");
  await pipeline("run", "old/job", "--once");
  harm();
  const refused = await runSource(
    job(`${counts(metric)}, ${toFiles("events", "added")}`, events()),
    "--once",
    "--backfill",
  );
  expect(refused).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining(message) });
  expect(existsSync("added")).toBe(false);
  const checked = await pipeline("check", "plans/job", "--against", "old", "--allow", "backfill");
  expect(checked.status).toBe(metric === LAST_SECOND ? 0 : 1);
  write("in/1", rowsAt(1, 2));
  write("in/2", rowsAt(3));
  expect((await pipeline("run", "old/job", "--once")).lines).toEqual(["-U[a, 2]", "+U[a, 3]"]);
});
