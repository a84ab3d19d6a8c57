// Files that are read in splits, against the same files on one thread.
import { rmSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { afterEach, beforeEach, expect, type MockInstance, test, vi } from "vitest";
import { ReadAhead } from "../../../runtime/threads/read-ahead.js";
import { finalTable } from "../../conformance/corpus.js";
import { job, printed } from "../../support/jobs.js";
import { buildSource, committedLines, project, write } from "../../support/project.js";
import { isFull, SEED, seededRandom } from "../../support/sampling.js";
import { runInSplits } from "../../support/stepping.js";

const SPLIT_BYTES = 700;
const ONE = { "parallelism.default": "1" };
const seeds = Array.from({ length: isFull ? 12 : 2 }, (_, index) => SEED + index);

let emit: MockInstance<ReadAhead["emit"]>;
beforeEach(() => {
  project();
  emit = vi.spyOn(ReadAhead.prototype, "emit");
});
afterEach(() => emit.mockRestore());
const splitsTaken = () => emit.mock.settledResults.flatMap(({ value }) => value ?? []);

const source = (name: string, format: string, more = "", table = "") => `
  const ${name} = table("${name}", {
    columns: { id: t.int(), name: t.string().nullable(), big: t.bigint().nullable(), at: t.timestamp(3) },
    watermark: { column: "at", delay: "2 s", onLate: "drop" }, ${table}
    connector: filesystem({ path: "${name}", format: ${format}, ${more} }),
  });`;

/** Mostly plain, with some of all that a split can stumble on. */
function records(count: number, random: () => number) {
  const rarely = (chance: number) => random() < chance;
  const names = ["é😀", 'a "b"', "two\nlines\n7,x,1,2030-01-01 00:00:00\n", "long".repeat(400), null];
  return Array.from({ length: count }, (_, index) => ({
    id: Math.floor(random() * 5),
    name: rarely(0.02) ? names[Math.floor(random() * names.length)]! : `name number ${index % 9}`,
    big: rarely(0.05) ? "9007199254740993" : String(index),
    at: new Date(Date.UTC(2030, 0, 1) + index * 100 - (rarely(0.03) ? 9000 : 0))
      .toISOString()
      .slice(0, -1)
      .replace("T", " "),
  }));
}
type Records = ReturnType<typeof records>;

const asCsv = (rows: Records, separator = ",") =>
  rows.map(({ id, name, big, at }) =>
    [id, `"${(name ?? "").replaceAll('"', '""')}"`, big, at].join(separator),
  );
const asJson = (rows: Records) => rows.map((row) => JSON.stringify(row));

async function sameOnThreads(text: string, config: object) {
  const built = (await buildSource(text)).job;
  const expected = await runInSplits(built, ONE, SPLIT_BYTES);
  expect(await runInSplits(built, config, SPLIT_BYTES)).toEqual(expected);
  expect(splitsTaken().length).toBeGreaterThan(10);
  return expected;
}

/** On a machine of one core the default is one thread. */
const TWO = { "parallelism.default": "2" };

test.each(seeds)("every change, note and late row is as on one thread, for seed %i", async (seed) => {
  const random = seededRandom(seed);
  const spoil = (lines: string[]) =>
    lines.flatMap((line) => (random() < 0.01 ? [random() < 0.5 ? "" : "{bad", line] : line));
  write("left/1", `id,name,big,at\r\n${spoil(asCsv(records(500, random))).join("\r\n")}`);
  write("left/2", `${asCsv(records(5, random)).join("\n")}\n`);
  write("left/3", `\ufeffid;name;big;at\n${asCsv(records(300, random), ";").join("\n")}\n`);
  write("right/1", spoil(asJson(records(400, random))).join("\n"));
  const tables =
    source("left", "csv()", 'onBadRecord: "skip"') + source("right", "json({ ignoreParseErrors: true })");
  const sinks = [
    'left.window(tumble("at", "5 s")).groupBy("id").aggregate((r) => ({ n: count(), top: max(r.name) })).sink("windows", { connector: print() })',
    'left.join(right.where((r) => r.id > 0), { on: (l, r) => l.at.getTime() === r.at.getTime() && l.id === r.id, select: (l, r) => ({ name: l.name, big: r.big }) }).sink("pairs", { connector: print() })',
  ];
  const { counters, status, stderr } = await sameOnThreads(job(sinks.join(", "), tables), TWO);
  expect(status, stderr).toBe(0);
  expect(counters).toSatisfy(({ late, skipped, written }) => late > 0 && skipped > 0 && written > 100);
});

test.each([
  ["a bad record", "x,,,", "rows", /rows:901: /],
  [
    "a failing step",
    "77,a,1,2030-01-01 00:00:00",
    'rows.select((r) => ({ n: cast(r.id === 77 ? "x" : "1", t.int()) }))',
    /rows:901: .*job.pipeline.ts/,
  ],
])("%s is named by its line", async (_title, line, rows, message) => {
  const lines = Array.from({ length: 1000 }, (_, index) =>
    index === 900 ? line : "1,a,1,2030-01-01 00:00:00",
  );
  write("rows", lines.join("\n"));
  expect((await sameOnThreads(job(printed(rows), source("rows", "csv()")), TWO)).stderr).toMatch(message);
});

test.each(seeds)("compressed files are read as on one thread, for seed %i", async (seed) => {
  const random = seededRandom(seed);
  write("rows/1.gz", gzipSync(`id,name,big,at\n${asCsv(records(700, random)).join("\n")}`));
  write("rows/2", Buffer.from(`\ufeff${asCsv(records(200, random)).join("\n")}\n`, "utf16le"));
  const { lines, stderr } = await sameOnThreads(
    job(printed("rows"), source("rows", "csv()").replace(/watermark.*/, "")),
    TWO,
  );
  expect(
    lines.filter((line) => line.startsWith("+I")),
    stderr,
  ).toHaveLength(900);
});

test("a compressed file that is cut short fails after the rows before the cut", async () => {
  write("rows.gz", gzipSync(asJson(records(9000, seededRandom())).join("\n")).subarray(0, -500));
  const tables = source("rows", "json()").replace('path: "rows"', 'path: "rows.gz"');
  const { stderr, lines } = await runInSplits(
    (await buildSource(job(printed("rows"), tables))).job,
    TWO,
    SPLIT_BYTES,
  );
  expect(stderr).toMatch(/rows.gz:\d+: .*damaged/);
  expect(lines.length).toBeGreaterThan(5000);
});

test.each([
  ["json()", ""],
  ["csv()", 'partitionBy: ["id"],'],
])("the threads that read also encode the lines of %s files", async (format, more) => {
  const timely = records(900, seededRandom()).sort((a, b) => a.at.localeCompare(b.at));
  write("rows", asJson(timely).join("\n"));
  const sink = `rows.where((r) => r.id > 0).sink("out", { ${more} connector: filesystem({ path: "out", format: ${format} }) })`;
  const built = (await buildSource(job(sink, source("rows", "json()")))).job;
  const [one, written] = [await runInSplits(built, ONE, SPLIT_BYTES), committedLines("out")];
  rmSync("out", { recursive: true });
  expect(await runInSplits(built, TWO, SPLIT_BYTES)).toEqual(one);
  expect(committedLines("out")).toEqual(written);
  expect(splitsTaken().filter(({ recent }) => recent.length > 0).length).toBeGreaterThan(10);
});

test.each(seeds)(
  "rows that go straight to their lanes meet the watermarks of one thread, for seed %i",
  async (seed) => {
    const random = seededRandom(seed);
    const shifted = (index) =>
      random() < 0.002 ? -9000 : index === 2000 ? 90 * 86_400_000 : -1900 * random();
    const rows = records(3000, random).map((row, index) => ({
      ...row,
      at: new Date(Date.UTC(2030, 0, 1) + index * 30 + shifted(index))
        .toISOString()
        .slice(0, -1)
        .replace("T", " "),
    }));
    write("rows", asJson(rows).join("\n"));
    const windows =
      'rows.window(tumble("at", "1 s")).groupBy("id").aggregate((r) => ({ n: count(), top: max(r.name) }))';
    const regrouped = `${windows}.groupBy("id").aggregate((r) => ({ n: sum(r.n), windows: count() }))`;
    const built = (await buildSource(job(printed(regrouped), source("rows", "json()")))).job;
    const byKey = ({ lines, stdout: _, ...rest }) => ({
      ...rest,
      lines: lines.toSorted((a, b) => a[3] - b[3]),
    });
    const one = await runInSplits(built, ONE, SPLIT_BYTES);
    expect(byKey(await runInSplits(built, { "parallelism.default": "4" }, SPLIT_BYTES))).toEqual(byKey(one));
    expect(one.stderr).toContain("moves no watermark");
    expect(splitsTaken().filter(({ routed }) => routed.length > 0).length).toBeGreaterThan(100);
  },
);

test("rows too large for a page are read where no folder can hold them", async () => {
  const long = records(12, seededRandom()).map((row) => ({ ...row, name: "long".repeat(80_000) }));
  write("rows", asJson(long).join("\n"));
  const built = (await buildSource(job(printed("rows"), source("rows", "json()")))).job;
  const two = await runInSplits(built, { ...TWO, "io.tmp.dirs": "rows/no folder" }, 1_000_000);
  expect(two).toEqual(await runInSplits(built, ONE, 1_000_000));
  expect(emit).toHaveBeenCalled();
});

test("partition columns come with the rows", async () => {
  for (const id of [1, 2, 3]) write(`rows/id=${id}/part`, "a,5,2030-01-01 00:00:00\n".repeat(300));
  const { lines } = await sameOnThreads(
    job(printed("rows"), source("rows", "csv()", "", 'partitionBy: ["id"],')),
    TWO,
  );
  expect(lines.at(-1)).toBe("+I[3, a, 5, 2030-01-01T00:00]");
});

const totals = (key: string) =>
  printed(
    `rows.where((r) => r.id !== 3).groupBy("${key}").aggregate((r) => ({ n: count(), total: sum(r.big), mean: avg(r.id), last: max(r.at) }))`,
  );
const MINI_BATCHES = {
  "table.exec.mini-batch.enabled": true,
  "table.exec.mini-batch.allow-latency": "1 h",
  "table.exec.mini-batch.size": 100,
};

test.each([
  ["a batch", { "execution.runtime-mode": "BATCH" }, "id"],
  [
    "a batch with too many groups for its memory",
    { "execution.runtime-mode": "BATCH", "taskmanager.memory.managed.size": "1 kb" },
    "id",
  ],
  ["a batch with a group for each row", { "execution.runtime-mode": "BATCH" }, "at"],
  ["mini-batches", MINI_BATCHES, "id"],
])("splits are added up where they are read, in %s", async (_title, config, key) => {
  write("rows", asJson(records(2000, seededRandom())).join("\n"));
  const built = (await buildSource(job(totals(key), source("rows", "json()"), config))).job;
  const one = await runInSplits(built, ONE, 3000);
  for (const threads of ["2", "4"]) {
    const { lines } = await runInSplits(built, { "parallelism.default": threads }, 3000);
    expect(finalTable(lines)).toEqual(finalTable(one.lines));
  }
  expect(one.lines.length).toBeGreaterThan(3);
  expect(splitsTaken().some((split) => split.isAddedUp)).toBe(true);
});

test("lanes add up the changes that they give, with what those take back", async () => {
  write("rows", asJson(records(3000, seededRandom())).join("\n"));
  const inner = 'rows.groupBy("name", "id").aggregate((r) => ({ n: count(), total: sum(r.big) }))';
  const outer = `${inner}.groupBy((r) => ({ odd: r.n % 2 })).aggregate((r) => ({ groups: count(), mean: avg(r.n), total: sum(r.total), inverse: sum(1 / (r.n % 3)) }))`;
  const built = (await buildSource(job(printed(outer), source("rows", "json()"), MINI_BATCHES))).job;
  const [one, four] = [
    await runInSplits(built, ONE, 3000),
    await runInSplits(built, { "parallelism.default": "4" }, 3000),
  ];
  expect(finalTable(four.lines)).toEqual(finalTable(one.lines));
  expect(finalTable(one.lines)).toHaveLength(2);
});

test("a partial group may bring a key whose rows a full lane has put aside", async () => {
  const numbers = (count, keyAt) => Array.from({ length: count }, (_, index) => `${keyAt(index)}\n`).join("");
  write("keys", numbers(4000, (index) => index) + numbers(400_000, (index) => 3900 + (index % 100)));
  const keys =
    'const keys = table("keys", { columns: { k: t.int() }, connector: filesystem({ path: "keys", format: csv() }) });';
  const config = { "execution.runtime-mode": "BATCH", "taskmanager.memory.managed.size": "1 kb" };
  const built = (
    await buildSource(job(printed('keys.groupBy("k").aggregate(() => ({ n: count() }))'), keys, config))
  ).job;
  const { lines } = await runInSplits(built, { "parallelism.default": "4" }, 4000);
  expect(lines.sort()).toEqual(
    Array.from({ length: 4000 }, (_, k) => `+I[${k}, ${k < 3900 ? 1 : 4001}]`).sort(),
  );
});
