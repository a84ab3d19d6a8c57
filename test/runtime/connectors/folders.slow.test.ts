// Which files a source reads, in what order, and what it takes from their names.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Compressor, compress } from "@cloudpss/zstd";
import { describe, expect, test } from "vitest";
import { loadCodec } from "../../../runtime/formats/binary/codecs.js";
import { inNameOrder } from "../../../runtime/storage/table-files.js";
import { job, printed } from "../../support/jobs.js";
import { buildSource, pipeline, project, ROOT } from "../../support/project.js";
import { runInSplits, runStepwise } from "../../support/stepping.js";

type Files = Record<string, string | Buffer>;

function build(files: Files, connector: string, columns = "n: t.int()", more = "", rows = "rows") {
  project(files);
  const table = `table("rows", { columns: { ${columns} }, ${more} connector: filesystem({ ${connector} }) })`;
  return buildSource(job(printed(rows), `const rows = ${table};`));
}

async function read(...given: Parameters<typeof build>) {
  await build(...given);
  return pipeline("run", "plans/job");
}

const inserted = (...rows: unknown[]) => rows.map((row) => `+I[${row}]`);

test("numbers in names sort as numbers", () => {
  const names = [
    "a-2",
    "a-10",
    "a-010x",
    "a.csv",
    "a1",
    "a99999999999999999999",
    "a100000000000000000000",
    "b",
  ];
  expect(inNameOrder(names.toReversed())).toEqual(names);
});

test("a checkpoint that release 1 took in the middle of a numbered folder loses and repeats no row", async () => {
  cpSync(join(ROOT, "test/fixtures/numbered-folder"), project(), { recursive: true });
  const before = readFileSync("printed-before.txt", "utf8").split("\n").filter(Boolean);
  const { status, lines } = await pipeline("run", "plans/job");
  expect([status, before.length]).toEqual([0, 8]);
  const all = Array.from({ length: 36 }, (_, index) => `+I[${index}]`);
  expect([...before, ...lines].sort()).toEqual(all.sort());
});

describe("globs and patterns", () => {
  const files = {
    "in/a9.csv": "1",
    "in/a10.csv": "2",
    "in/README.md": "x",
    "in/_tmp.csv": "x",
    "in/deep/er/b.csv": "3",
    "in/_staging/c.csv": "x",
    "odd [1]/r (2).csv": "4",
    "odd [1]/s[1].csv": "5",
  };

  test.each([
    ['path: "in/*.csv"', [1, 2]],
    ['path: "in/**/*.csv"', [1, 2, 3]],
    ['path: "in/d*"', [3]],
    ['path: "in/a{9,11}.cs?"', [1]],
    ['path: "odd [1]/r (*).csv"', [4]],
    ['path: "odd [1]/s[1].csv"', [5]],
    ['path: "in", pathRegexPattern: "/.*/in/a\\\\d\\\\.csv"', [1]],
  ])("%s", async (path, rows) => {
    expect(await read(files, `${path}, format: csv()`)).toMatchObject({
      status: 0,
      lines: inserted(...rows),
    });
  });

  test("one that matches nothing fails the job", async () => {
    expect(await read(files, 'path: "in/*.tsv", format: csv()')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("where no file matches"),
    });
  });

  test("dead letters may lie beside what a glob reads, and not within it", async () => {
    const letters = 'format: csv(), onBadRecord: { deadLetter: "in/bad" }';
    expect((await read(files, `path: "in/*.csv", ${letters}`)).status).toBe(0);
    expect((await read(files, `path: "in/**", ${letters}`)).stderr).toContain("its own dead letters");
  });
});

describe("partitions", () => {
  const columns = "n: t.int(), city: t.string().nullable(), day: t.date()";
  const folders = [
    "city=/day=20300131",
    "city=S%C3%A3o%20Paulo/day=2030-01-31",
    "city=__HIVE_DEFAULT_PARTITION__/day=21945",
  ];
  const expected = inserted("0, , 2030-01-31", "1, São Paulo, 2030-01-31", "2, null, 2030-01-31");

  describe.each(['partitionBy: ["city", "day"],', ""])("declared as %j", (declared) => {
    test.each([
      ["csv()", "#\n"],
      ["csv({ header: true })", "n\n#\n"],
      ["json()", '{"n":#}\n'],
    ])("%s", async (format, content) => {
      const files = Object.fromEntries(
        folders.map((folder, n) => [`in/${folder}/p`, content.replace("#", `${n}`)]),
      );
      const built = await build(files, `path: "in", format: ${format}`, columns, declared);
      expect(await pipeline("run", "plans/job")).toMatchObject({ status: 0, lines: expected, stderr: "" });
      expect((await runStepwise(built.job, {}, [{}])).lines).toEqual(expected);
      expect((await pipeline("run", "plans/job", "--strict")).status).not.toBe(0);
    });

    test("with the columns in the files too", async () => {
      const files = { "in/city=Oslo/day=2030-01-31/p": "city,n,day\nOslo,1,2030-01-31\n" };
      const { lines } = await read(files, 'path: "in", format: csv({ header: true })', columns, declared);
      expect(lines).toEqual(inserted("1, Oslo, 2030-01-31"));
    });
  });

  test("a folder does not replace a column that is in its file, unless it is declared", async () => {
    const files = { "in/n=7/p": '{"n":1}\n' };
    expect((await read(files, 'path: "in", format: json()')).lines).toEqual(inserted(1));
  });
});

describe("compression", () => {
  const text = Buffer.from("1\n".repeat(700_000));
  const total = "rows.aggregate((r) => ({ n: sum(r.n) }))";
  const BZIP2 = Buffer.from("QlpoOTFBWSZTWUuVC7sAAAFIAAAQMAAgADDMDHqCcXckU4UJBLlQu7A=", "base64");

  async function sizeless() {
    return Buffer.concat(await new Compressor().end(text).toArray());
  }

  test("zstd frames that state no size, one after another", async () => {
    const frame = await sizeless();
    expect((await loadCodec("zstd")).decompress(frame).equals(text)).toBe(true);
    const files = { "in.zst": Buffer.concat([frame, compress(Buffer.from("5\n"))]) };
    const { lines } = await read(files, 'path: "in.zst", format: csv()', "n: t.int()", "", total);
    expect(lines.at(-1)).toBe("+U[700005]");
  });

  test("bzip2 streams, one after another, across restores", async () => {
    const built = await build({ "in.bz2": Buffer.concat([BZIP2, BZIP2]) }, 'path: "in.bz2", format: csv()');
    expect((await runStepwise(built.job, {}, [{}])).lines).toEqual(inserted(1, 2, 1, 2));
  });

  test.each([
    ["zstd", async () => (await sizeless()).subarray(0, -4)],
    ["bzip2", async () => BZIP2.subarray(0, -6)],
    ["bzip2", async () => Buffer.from(BZIP2).fill(0, 11, 12)],
  ])("%s that is cut short or damaged fails", async (name, bytes) => {
    expect(
      await read(
        { in: await bytes() },
        'path: "in", format: csv()',
        "n: t.int()",
        "",
        "rows.where((r) => r.n > 5)",
      ),
    ).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`the ${name} data is damaged`),
    });
  });

  test("a byte-order mark inside", async () => {
    const files = { "in.gz": gzipSync(Buffer.from("\ufeff7\n", "utf16le")) };
    expect((await read(files, 'path: "in.gz", format: csv()')).lines).toEqual(inserted(7));
  });
});

describe("what a file has shown of a column", () => {
  const filler = "7\n".repeat(200);

  test.each([
    [`"12,5"\n${filler}1.234\n`, 0, "+I[1234.0]"],
    [`1.234\n${filler}"12,5"\n`, 1, "+I[7.0]"],
  ])("is kept through restores, and on threads: %#", async (text, status, last) => {
    const built = await build({ in: text }, 'path: "in", format: csv()', "n: t.double()");
    const results = [
      await runStepwise(built.job, {}, [{}]),
      await runInSplits(built.job, { "parallelism.default": "2" }, 64),
    ];
    for (const result of results) expect([result.status, result.lines.at(-1)]).toEqual([status, last]);
  });

  test("does not hold for the next file", async () => {
    const { lines } = await read(
      { "in/1": '"12,5"\n', "in/2": "1.234\n" },
      'path: "in", format: csv()',
      "n: t.double()",
    );
    expect(lines).toEqual(inserted("12.5", "1.234"));
  });
});

test("a column that no record had is named at the end", async () => {
  const text = `{"n":1,"a":null}\n${'{"n":1}\n'.repeat(50)}{"n":1,"b":2}\n`;
  const columns = "n: t.int(), a: t.int().nullable(), b: t.int().nullable(), c: t.int().nullable()";
  const built = await build({ in: text }, 'path: "in", format: json()', columns);
  for (const { stderr } of [
    await pipeline("run", "plans/job"),
    await runInSplits(built.job, { "parallelism.default": "2" }, 64),
  ])
    expect(stderr).toMatch(/no record of rows .* has a value for "c"\./);
});

test("objects with no line break between them may be longer than any record", async () => {
  const files = { in: '{"n":1}'.repeat(400_000) };
  const total = "rows.aggregate((r) => ({ n: sum(r.n) }))";
  const { lines } = await read(
    files,
    'path: "in", format: json(), maxRecordSize: "1 mb"',
    "n: t.int()",
    "",
    total,
  );
  expect(lines.at(-1)).toBe("+U[400000]");
});
