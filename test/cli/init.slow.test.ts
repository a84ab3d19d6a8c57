import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test, vi } from "vitest";
import { compile } from "../../compiler/index.js";
import { ALL_COLUMNS, TYPED_ROWS, typedTable } from "../support/all-types.js";
import { job, linesOf, printed } from "../support/jobs.js";
import { filesIn, pipeline, project, ROOT, write } from "../support/project.js";

// The integration tests install the real one.
vi.mock("../../cli/init/vendor.js", () => ({
  vendored: () => ({ path: "vendor/millrace.tgz", bytes: Buffer.alloc(0), vitest: "^4" }),
}));

const AIRPORTS = readFileSync(join(ROOT, "examples/airports/airports.csv"), "utf8");

/** Gives the job's source, and the rows of its table. */
async function inferred(name: string, content?: string | Buffer) {
  if (content !== undefined) write(name, content);
  expect(await pipeline("init", "new", "--from", name)).toMatchObject({ status: 0 });
  process.chdir("new");
  const source = readFileSync(filesIn(".").find((path) => path.endsWith(".pipeline.ts"))!, "utf8");
  const [, variable, table] = /export (?:const (\w+) = )(table\([\s\S]*?\n}\);)/.exec(source)!;
  return { source, variable, rows: await linesOf(job(printed("rows"), `const rows = ${table}`)) };
}

test.each<[string, string | Buffer]>([
  ["airports.csv", AIRPORTS],
  ["Airports (2030).csv.gz", gzipSync(AIRPORTS)],
  ["airports.txt", Buffer.from(`\ufeff${AIRPORTS.replaceAll("\n", "\r\n")}`, "utf16le")],
  ["titled.csv", `Airports,,,,,,\n\n${AIRPORTS}`],
])("%s", async (name, content) => {
  project();
  const { source, rows } = await inferred(name, content);
  expect(source).toContain("    latitude: t.double(),\n    longitude: t.double(),\n  },");
  expect(source).toContain('.groupBy("state")');
  expect([rows.length, rows[0]]).toEqual([
    3376,
    "+I[00M, Thigpen, Bay Springs, MS, USA, 31.95376472, -89.23450472]",
  ]);
});

test.each([
  [
    "class.csv",
    "Order ID;ZIP;paid;Total €;day;at\n1;01234;true;3.5;2030-01-31;2030-01-31 10:00:00\n12345678901;99999;;12;2030-02-01;2030-01-31 10:00:00.123456\n",
    "orderId: t.bigint(), zip: t.string(), paid: t.boolean().nullable(), total: t.decimal(18, 1), day: t.date(), at: t.timestamp(6),",
    "+I[1, 01234, true, 3.5, 2030-01-31, 2030-01-31T10:00]",
  ],
  ["1.csv", "7,x\n8,y\n", "column1: t.int(), column2: t.string(),", "+I[7, x]"],
  [
    "frame.csv",
    ",a,a\n0,x,2030-02-30\n",
    "column1: t.int(), a: t.string(), column3: t.string(),",
    "+I[0, x, 2030-02-30]",
  ],
  [
    "pandas.csv",
    ",n,ok,at,x\n0,1.0,True,2030-01-31 10:00:00+02:00,inf\n1,,,,1.5\n",
    "column1: t.int(), n: t.decimal(18, 1).nullable(), ok: t.boolean().nullable(), at: t.timestampLtz(3).nullable(), x: t.double(),",
    "+I[0, 1.0, true, 2030-01-31T08:00:00Z, Infinity]",
  ],
  [
    "spaced.csv",
    "a, b\n\\N, 25:00:00\n2, \\N\n",
    "a: t.int().nullable(), b: t.string().nullable(),",
    "+I[null, 25:00:00]",
  ],
  [
    "events.json",
    '{"a\\"); x(\\"":1e3,"at":"2030-01-01T00:00:00Z","tags":[{"n":1}],"mixed":1}\n{"at":"2030-01-01T00:00:01Z","tags":[],"mixed":"x"}\n',
    '"a\\"); x(\\"": t.double().nullable(), at: t.timestampLtz(3), tags: t.array(t.row({ n: t.int() })), mixed: t.string(),',
    "+I[1000.0, 2030-01-01T00:00:00Z, [+I[1]], 1]",
  ],
  ["list.json", '[\n  {\n    "n": 1\n  },\n  {\n    "n": 2\n  }\n]\n', "n: t.int(),", "+I[1]"],
])("the types in %s", async (name, content, columns, first) => {
  project();
  const { source, rows } = await inferred(name, content);
  expect(source.replace(/\s+/g, " ")).toContain(`columns: { ${columns} }`);
  expect(rows[0]).toBe(first);
  expect(
    (await pipeline("run", filesIn(".").find((path) => /^(?!job\.pipe).*\.pipeline\.ts$/.test(path))!))
      .status,
  ).toBe(0);
});

test("a Parquet file gives its own types", async () => {
  project({ "typed.json": TYPED_ROWS });
  const expected = await linesOf(job(printed("typed"), typedTable(ALL_COLUMNS)));
  await linesOf(
    job(
      'typed.sink("copy", { connector: filesystem({ path: "copy", format: parquet() }) })',
      typedTable(ALL_COLUMNS),
    ),
  );
  expect((await inferred("typed.parquet", readFileSync(filesIn("copy")[0]!))).rows).toEqual(expected);
});

test("a Flink plan gives its tables, with their watermarks and without their passwords", async () => {
  project({
    "bids.plan.json": readFileSync(join(ROOT, "bench/nexmark/plans/q5.plan.json"), "utf8").replace(
      '"connector":"print"',
      '"connector":"vault","password":"hunter2"',
    ),
  });
  expect(await pipeline("init", "--from", "bids.plan.json")).toMatchObject({ status: 0 });
  const tables = readFileSync("tables.ts", "utf8");
  expect(tables).toContain('watermark: { column: "at", delay: "4 s" },');
  expect(tables).toContain('password: secret("DIGEST_PASSWORD"),');
  expect((await compile("bids.pipeline.ts")).job.name).toBe("bids");
});

test.each([
  ["empty.csv", "", "has no columns"],
  ["ragged.csv", "a,b\n1,2\n3,4\n5,6,7\n", "ragged.csv:4: it has 3 cells"],
  ["broken.json", '{"a":1}\n{"a":\n', "broken.json:2: "],
  ["sheet.xlsx", "PK\x03\x04", "a spreadsheet"],
])("%s is refused, and nothing is written", async (name, content, message) => {
  project({ [name]: content });
  expect(await pipeline("init", "--from", name)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
  expect(filesIn(".")).toEqual([name]);
});

test("it adds to a package.json, and replaces no other file", async () => {
  project({
    "package.json":
      '{ "name": "mine", "scripts": { "start": "node ." }, "dependencies": { "millrace": "*" } }',
  });
  expect(await pipeline("init")).toMatchObject({ status: 0 });
  expect(JSON.parse(readFileSync("package.json", "utf8"))).toMatchObject({
    name: "mine",
    scripts: { start: "node .", test: "vitest run" },
    dependencies: { millrace: "file:vendor/millrace.tgz" },
  });
  expect(await pipeline("init")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("already has revenue.pipeline.ts"),
  });
});

test("a column of figures that has to be text says why", async () => {
  project({ "prices.csv": "name;price;size\na;1,5;7\nb;2,25;n/a\nc;3;8\n" });
  const { stderr } = await pipeline("init", "--from", "prices.csv");
  expect(stderr).toMatch(
    /^note: the column "price" is text, because it has "1,5"\..*\nnote: the column "size" .* "n\/a"/,
  );
});

test.each(["sales", "sales/**/*.csv"])("the files of %s, with their partitions", async (path) => {
  project({
    "sales/city=S%C3%A3o/a.csv": "id,n\n1,2\n",
    "sales/city=__HIVE_DEFAULT_PARTITION__/a.csv": "id,n\n2,2.5\n",
    "sales/_SUCCESS": "x",
  });
  expect((await inferred(path)).rows).toEqual(["+I[1, 2.0, São]", "+I[2, 2.5, null]"]);
});

test("a folder of Avro", async () => {
  project({ "typed.json": TYPED_ROWS });
  const sink = 'typed.sink("out", { connector: filesystem({ path: "stored", format: avro() }) })';
  await linesOf(job(sink, typedTable(ALL_COLUMNS)));
  const expected = await linesOf(job(printed("typed"), typedTable(ALL_COLUMNS)));
  expect((await inferred("stored")).rows).toEqual(expected);
});
