import { existsSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { describe, expect, test } from "vitest";
import { checkPortable } from "../../../cluster/portability.js";
import { launch } from "../../../runtime/engine/launch.js";
import { ALL_COLUMNS, TYPED_ROWS, typedTable } from "../../support/all-types.js";
import { job, linesOf, printed, runSource } from "../../support/jobs.js";
import {
  buildSource,
  committedLines,
  filesIn,
  launchPipeline,
  pipeline,
  project,
  RecordingHost,
  refusalOf,
  until,
  write,
} from "../../support/project.js";
import { runStepwise } from "../../support/stepping.js";

const STATE = "-Dexecution.checkpointing.dir=state";

function copying(sink = "", file = 'path: "out", format: csv()', input = "", config = {}) {
  const columns = "{ k: t.string().nullable(), n: t.int() }";
  const rows = `const rows = table("rows", { columns: ${columns}, connector: filesystem({ path: "in", format: csv(), ${input} }) });`;
  return job(`rows.sink("out", { connector: filesystem({ ${file} }), ${sink} })`, rows, config);
}

/** Each line of the output, after its partition. */
const output = () =>
  filesIn("out")
    .filter((path) => !/\/[._][^/]*$/.test(path))
    .flatMap((path) =>
      readFileSync(path, "utf8")
        .split("\n")
        .filter(Boolean)
        .map((line) => `${dirname(path).slice(4)}:${line}`),
    )
    .sort();

async function steps(source: string, recordLimit: number) {
  const built = await buildSource(source);
  const overrides = new Map([["execution.checkpointing.dir", "state"]]);
  return (await launch(built.job, { host: new RecordingHost(), overrides, recordLimit })).done;
}

describe("output that is already there", () => {
  const BY_K = 'partitionBy: ["k"],';

  async function firstRun() {
    project({ "in/1": "a,1\nb,2\n" });
    await linesOf(copying(BY_K), STATE);
    write("in/1", "b,3\nc,4\n");
  }

  test("is refused, and --fresh then keeps the checkpoint", async () => {
    await firstRun();
    expect(await pipeline("run", "plans/job", STATE, "--fresh")).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/out already holds output.*"append"/s),
    });
    expect([output(), existsSync("state/chk-1")]).toEqual([["k=a:1", "k=b:2"], true]);
  });

  test.each([
    ["append", ["k=a:1", "k=b:2", "k=b:3", "k=c:4"]],
    ["overwrite", ["k=b:3", "k=c:4"]],
    ["overwrite-partitions", ["k=a:1", "k=b:3", "k=c:4"]],
  ])("with %s, through a stop at every row", async (mode, expected) => {
    await firstRun();
    const built = await buildSource(copying(`${BY_K} mode: "${mode}"`));
    expect((await runStepwise(built.job, {}, [{}])).status).toBe(0);
    expect(output()).toEqual(expected);
    expect(filesIn("out")).toHaveLength(expected.length);
    expect(existsSync("out/k=a")).toBe(mode !== "overwrite");
  });

  test("stays while the job is stopped or fails", async () => {
    await firstRun();
    rmSync("state", { recursive: true });
    write("in/2", "oops\n");
    await steps(copying(`${BY_K} mode: "overwrite"`), 1);
    expect((await pipeline("run", "plans/job", STATE)).status).toBe(1);
    expect((await pipeline("run", "plans/job")).status).toBe(1);
    expect(output()).toEqual(["k=a:1", "k=b:2"]);
  });

  test("is replaced by the next run, when a kill comes between the last checkpoint and its commit", async () => {
    await firstRun();
    const old = filesIn("out").map((path) => [path, readFileSync(path)] as const);
    await linesOf(copying(`${BY_K} mode: "overwrite"`), STATE, "--fresh");
    const [metadata] = filesIn("state").filter((path) => path.endsWith("_metadata"));
    const { operators } = JSON.parse(readFileSync(metadata!, "utf8").split("\n")[1]!);
    const [{ path, hiddenPath }] = operators.flatMap(({ record }) => record?.pending ?? []);
    renameSync(path, hiddenPath);
    for (const file of old) write(...file);
    expect((await pipeline("run", "plans/job", STATE)).status).toBe(0);
    expect(output()).toEqual(["k=b:3", "k=c:4"]);
  });

  test("survives a kill, whose leavings the next run removes", async () => {
    project({ "in/1": "a,1\n" });
    await linesOf(copying());
    write("in/1", "b,2\n".repeat(3_000_000));
    await buildSource(copying('mode: "overwrite"'));
    const { child, exited } = launchPipeline(["run", "plans/job"]);
    await until(() => readdirSync("out").length > 1);
    child.kill("SIGKILL");
    await exited;
    expect(output()).toEqual([":a,1"]);
    write("in/1", "c,3\n");
    await pipeline("run", "plans/job");
    expect([output(), filesIn("out").length]).toEqual([[":c,3"], 1]);
  });

  test("is not overwritten by a job that began by appending", async () => {
    project({ "in/1": "a,1\nb,2\n" });
    await steps(copying(), 1);
    expect(await runSource(copying('mode: "overwrite"'), STATE)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("only the rows that are yet to be read"),
    });
  });

  test.each([
    ["out", { "out/part-list.txt": "mine" }, /part-list.txt in it is no part file/],
    ["in", {}, /since table rows reads there/],
    ["link/sub", {}, /since table rows reads there/],
    [".", {}, /since table rows reads there/],
  ])("%s cannot be overwritten: %#", async (path, files, message) => {
    project({ "in/1": "a,1\n", ...files });
    symlinkSync("in", "link");
    expect(await runSource(copying('mode: "overwrite"', `path: "${path}", format: csv()`))).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
  });

  test.each([
    [copying('mode: "overwrite"', undefined, 'monitorInterval: "1 s"'), /never does/],
    [copying("", 'path: "o.csv", singleFile: true, format: csv()', 'monitorInterval: "1 s"'), /never does/],
    [
      copying('mode: "append"', 'path: "o.csv", singleFile: true, format: csv()'),
      /singleFile cannot go with/,
    ],
    [copying('mode: "replace"'), /overwrite-partitions/],
    [
      copying('mode: "append"').replace(/filesystem\(\{ path: "out".*?\}\)/, "print()"),
      /only the filesystem/,
    ],
  ])("the build refuses %#", async (source, message) => {
    project();
    expect(await refusalOf(source)).toMatch(message);
  });

  test("a cluster is given only the overwriting that Flink has", async () => {
    project();
    const portable = async (sink: string, mode: string) => {
      const { files } = await buildSource(copying(sink, undefined, "", { "execution.runtime-mode": mode }));
      checkPortable({ plan: files["plan.json"] });
    };
    await portable('mode: "overwrite"', "BATCH");
    await portable(`${BY_K} mode: "overwrite-partitions"`, "BATCH");
    await expect(portable(`${BY_K} mode: "overwrite"`, "BATCH")).rejects.toThrow(/overwriting/);
    await expect(portable('mode: "overwrite"', "STREAMING")).rejects.toThrow(/overwriting/);
  });
});

describe("files", () => {
  test("a single file has one header, however often the job is stopped", async () => {
    project({ "in/1": 'a,1\n"",2\n\\N,3\n' });
    const file = 'path: "out/all.csv", singleFile: true, format: csv({ header: ["Key, too", "n"] })';
    const built = await buildSource(copying("", file));
    await runStepwise(built.job, {}, [{}]);
    expect([filesIn("out"), readFileSync("out/all.csv", "utf8")]).toEqual([
      ["out/all.csv"],
      '"Key, too",n\na,1\n"",2\n,3\n',
    ]);
    expect((await pipeline("run", "plans/job")).stderr).toContain("out/all.csv already exists");
    write("in/1", "");
    await linesOf(copying('mode: "overwrite"', file));
    expect(readFileSync("out/all.csv", "utf8")).toBe('"Key, too",n\n');
  });

  test("a single Parquet file is whole, though checkpoints are due all the time", async () => {
    project({ "in/1": "a,1\n".repeat(400_000) });
    await linesOf(
      copying("", 'path: "all.parquet", singleFile: true, format: parquet()'),
      STATE,
      "-Dexecution.checkpointing.interval=10ms",
    );
    const back =
      'const back = table("back", { columns: { n: t.int() }, connector: filesystem({ path: "all.parquet", format: parquet() }) });';
    const total = printed("back.aggregate((r) => ({ n: sum(r.n) }))");
    expect(await linesOf(job(total, back, { "execution.runtime-mode": "BATCH" }))).toEqual(["+I[400000]"]);
  });

  test.each(["csv", "json", "parquet", "avro"])(
    "names end in .%s, and sort in the order of the runs",
    async (format) => {
      project({ "in/1": Array.from({ length: 12 }, (_, n) => `a,${n}\n`).join("") });
      const built = await buildSource(copying("", `path: "out", format: ${format}()`));
      await runStepwise(built.job, {}, [{}]);
      expect(filesIn("out").filter((path) => path.endsWith(`.${format}`))).toHaveLength(12);
      const back = `const back = table("back", { columns: { k: t.string(), n: t.int() }, connector: filesystem({ path: "out", format: ${format}() }) });`;
      expect(await linesOf(job(printed("back"), back))).toEqual(
        Array.from({ length: 12 }, (_, n) => `+I[a, ${n}]`),
      );
    },
  );

  test("null and empty text have partitions of their own", async () => {
    project({ "in/1": '"",1\n\\N,2\n' });
    await linesOf(copying('partitionBy: ["k"]'));
    expect(output()).toEqual(["k=:1", "k=__HIVE_DEFAULT_PARTITION__:2"]);
  });

  test("a partition value that is too long is one error", async () => {
    project({ "in/1": `${"é".repeat(130)},1\n` });
    const { status, stderr } = await runSource(
      copying('partitionBy: ["k"]'),
      STATE,
      "-Dexecution.checkpointing.interval=1s",
    );
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/^error: in\/1:1: .* too long for the name of a folder[^\n]*\n.*\n$/),
    ]);
  });
});

test("a partition gets its success file once the watermark has passed it, and its rows are there", async () => {
  project({ "in/1": "2030-01-01 10:00:00\n2030-01-02 00:00:00\n2030-01-02 00:00:01\n2030-01-02 00:00:02\n" });
  const rows =
    'const rows = table("rows", { columns: { at: t.timestamp(3) }, watermark: { column: "at", delay: "0 s" }, connector: filesystem({ path: "in", format: csv() }) });';
  const connector =
    'filesystem({ path: "out", format: json(), partitionCommit: { trigger: "partition-time", delay: "1 d" } })';
  const source = job(
    `rows.extend((r) => ({ day: cast(r.at, t.date()) })).sink("out", { partitionBy: ["day"], connector: ${connector} })`,
    rows,
  );
  const marked = () => filesIn("out").filter((path) => path.endsWith("_SUCCESS"));
  await steps(source, 2);
  expect(marked()).toEqual([]);
  await steps(source, 1);
  expect([marked(), committedLines("out/day=2030-01-01").length]).toEqual([
    ["out/day=2030-01-01/_SUCCESS"],
    1,
  ]);
  await steps(source, 9);
  expect(marked()).toHaveLength(2);
});

describe("no digit or type is lost", () => {
  const columns = `${ALL_COLUMNS}, fine: t.timestamp(9).nullable(), micro: t.timestampLtz(6).nullable(),
    byId: t.map(t.int(), t.array(t.string())).nullable(), byDay: t.map(t.date(), t.decimal(5, 2)).nullable()`;
  const more = String.raw`{"id":5,"name":"\\N","price":20,"tags":["a;b","[c]",""],"fine":"2030-01-01 00:00:00.123456789","micro":"1969-12-31 23:59:59.999999Z","byId":{"-7":["x"]},"byDay":{"2030-01-31":1}}`;
  const formats = [
    'csv({ nullLiteral: "" })',
    'csv({ header: true, backslashEscapes: true, fieldDelimiter: "\\t" })',
    "json()",
    "parquet()",
    "avro()",
  ];

  test.each(formats)("%s reads back what it wrote", async (format) => {
    project({ "typed.json": `${TYPED_ROWS}\n${more}` });
    const tables = `${typedTable(columns)} const stored = table("stored", { columns, connector: filesystem({ path: "out", format: ${format} }) });`;
    await linesOf(job("typed.insertInto(stored)", tables));
    expect(await linesOf(job(printed("stored"), tables))).toEqual(
      await linesOf(job(printed("typed"), tables)),
    );
    if (/csv|json/.test(format)) expect(committedLines("out").join()).toMatch(/\b20\.00\b/);
  });

  test.each(["json", "csv"])("nor by --format %s", async (format) => {
    project({ "typed.json": more });
    const text = (await linesOf(job(printed("typed"), typedTable(columns)), "--format", format)).join();
    for (const part of ["20.00", "00:00:00.123456789", "59.999999Z", "-7", "2030-01-31"])
      expect(text).toContain(part);
  });
});
