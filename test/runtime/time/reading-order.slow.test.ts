// No row is late because of how we read.
import { gzipSync } from "node:zlib";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { launch } from "../../../runtime/engine/launch.js";
import { linesOf, runSource } from "../../support/jobs.js";
import {
  buildSource,
  compileSource,
  launchProcess,
  PIPELINE,
  project,
  RecordingHost,
  until,
  write,
} from "../../support/project.js";
import { BACKENDS, runStepwise } from "../../support/stepping.js";
import { events, FOLLOWED, PER_MINUTE, printing, rowsAt } from "./events.js";

beforeEach(() => void project());

const seconds = (count: number, step = 1, first = 0) =>
  Array.from({ length: count }, (_, index) => first + index * step);

async function following(source: string) {
  const host = new RecordingHost();
  const running = await launch((await compileSource(source)).job, { host });
  onTestFinished(() => running.stop({ discards: true }).then(() => undefined));
  return { host, running };
}

test("more overlapping files than may be open at once, some of them compressed", async () => {
  for (const server of seconds(300)) {
    const text = rowsAt(...seconds(3000, 0.06));
    write(`in/${server}.csv${server % 3 ? "" : ".gz"}`, server % 3 ? text : gzipSync(text));
  }
  await buildSource(printing(PER_MINUTE));
  const script = 'ulimit -n 150 && exec "$0" "$1" run plans/job';
  expect(await launchProcess("sh", ["-c", script, process.execPath, PIPELINE]).exited).toMatchObject({
    status: 0,
    stdout: "+I[300000]\n".repeat(3),
  });
});

test("a merge goes on from a checkpoint at any row", async () => {
  write("in/c", rowsAt(0, 50, 70, 130, 190));
  write("in/b", rowsAt(10, 20, 30, 140));
  write("in/a", rowsAt(125, 185));
  const { job } = await compileSource(printing(PER_MINUTE));
  expect(await runStepwise(job, {}, Object.values(BACKENDS))).toMatchObject({
    status: 0,
    lines: ["+I[5]", "+I[1]", "+I[3]", "+I[2]"],
  });
});

test("a table with no watermark keeps the order of names", async () => {
  write("in/1", rowsAt(60, 61, 62));
  write("in/2", rowsAt(0, 1, 2));
  const lines = await linesOf(printing('events.select("at")', events().replace(/watermark.*\n/, "")));
  expect(lines.map((line) => line.slice(17, 19))).toEqual(["01", "01", "01", "00", "00", "00"]);
});

test("in a followed folder one listing is merged, and a finished file holds nothing back", async () => {
  write("in/a", rowsAt(61, 62, 125));
  write("in/b", rowsAt(1, 2, 3));
  const { host } = await following(printing(PER_MINUTE, events({ source: FOLLOWED })));
  await until(() => host.lines.length === 2);
  write("in/c", rowsAt(130, 190));
  await until(() => host.lines.length === 3);
  expect(host).toMatchObject({ lines: ["+I[3]", "+I[2]", "+I[2]"], stderr: "" });
});

test("a table's only row starts its watermark if another table has come as far", async () => {
  write("in/a", rowsAt(1, 2, 70));
  write("other/a", rowsAt(100));
  const tables = events({ source: FOLLOWED }) + events({ name: "other", path: "other", source: FOLLOWED });
  const { host } = await following(printing(PER_MINUTE.replace("events", "events.unionAll(other)"), tables));
  await until(() => host.lines.length > 0);
  expect(host.lines).toEqual(["+I[2]"]);
});

test("the inputs of a join are read in step", async () => {
  write("in", rowsAt(...seconds(40_000, 0.25)));
  write("other", rowsAt(...seconds(10_000)));
  const join = `events.intervalJoin(other, { times: ["at", "at"], within: ["0 s", "0 s"],
    on: (a, b) => a.key === b.key, select: (a) => ({ at: a.at }) })`;
  const { job } = await compileSource(printing(join, events() + events({ name: "other", path: "other" })));
  const running = await launch(job, { host: new RecordingHost(), splitBytes: 4096, recordLimit: 20_000 });
  await running.done;
  const [dense, sparse] = running
    .figures()
    .nodes.flatMap(({ progress }) => (progress ? progress.done / progress.total : []));
  expect(Math.abs(dense! - sparse!)).toBeLessThan(0.02);
  expect(dense).toBeLessThan(1);
});

const ABSURD = "2099-01-01T00:00:00Z";

test.each([
  ["first", [ABSURD, 1, 2, 61, 62, 63], [1]],
  ["in the middle", [1, 2, 61, ABSURD, 62, 63], [4]],
  ["last", [1, 2, 61, 62, 63, ABSURD], [6]],
  ["twice running", [1, 2, 61, ABSURD, ABSURD, 62, 63], [4, 5]],
  ["twice at the top", [ABSURD, ABSURD, 1, 2, 61, 62, 63], [1, 2]],
])("an absurd time %s costs no other row, and is named", async (_title, times, absurd) => {
  for (const hasOthers of [false, true]) {
    write("in/a.csv", rowsAt(...times));
    if (hasOthers) write("in/b.csv", rowsAt(3, 4, 5, 64));
    const { status, lines, stderr } = await runSource(printing(PER_MINUTE));
    expect([status, lines]).toEqual([
      0,
      [...(hasOthers ? [5, 4] : [2, 3]), absurd.length].map((n) => `+I[${n}]`),
    ]);
    expect(stderr.match(/a\.csv:\d+/g)).toEqual(absurd.map((line) => `a.csv:${line}`));
  }
});

test("a gap that three rows confirm moves the watermark", async () => {
  const later = 90 * 86_400;
  write("in/a", rowsAt(1, 2, 3, later, later + 1, later + 2));
  const { host } = await following(printing(PER_MINUTE, events({ source: FOLLOWED })));
  await until(() => host.lines.length > 0);
  expect(host).toMatchObject({ lines: ["+I[3]"], stderr: "" });
});

test("a version that comes after a later one still holds for its own time", async () => {
  write("in", rowsAt(15, 25, 35));
  write("rates", rowsAt(10, 30, 20));
  const rates = `${events({ name: "rates", path: "rates" }).replace('"0 s"', '"1 min"')}
    const latest = rates.deduplicate({ partitionBy: ["key"], orderBy: "at", keep: "last" });`;
  const joined = `events.temporalJoin(latest, { asOf: "at", on: (a, b) => a.key === b.key, select: (a, b) => ({ s: b.at.getUTCSeconds() }) })`;
  const source = printing(joined, events() + rates).replace(
    "sinks: [",
    'sinks: [latest.sink("latest", { connector: print() }), ',
  );
  const lines = await linesOf(source);
  expect(lines.filter((line) => !line.includes("2030")).map((line) => /\d+/.exec(line)![0])).toEqual([
    "10",
    "20",
    "30",
  ]);
  expect(lines.filter((line) => line.includes("00:00:20"))).toEqual([]);
  expect((await runSource(source, "--strict")).stderr).toContain("comes after a later one");
});
