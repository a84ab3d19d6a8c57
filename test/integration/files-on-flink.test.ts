// Wherever a strict run passes, Flink gives the same rows from the same files.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { Flink } from "../../tools/flink/driver.js";
import { finalTable } from "../conformance/corpus.js";
import { job, printed } from "../support/jobs.js";
import { buildSource, committedLines, filesIn, pipeline, project, ROOT, write } from "../support/project.js";
import { readText } from "../support/reading.js";
import { sample } from "../support/sampling.js";

const flink = new Flink(ROOT);
afterAll(() => flink.close());

const NUMBERS = [
  "5",
  "-5",
  "+5",
  "007",
  " 5 ",
  "5.0",
  "5.",
  ".5",
  "1.005",
  "1e2",
  "1E-2",
  "1,5",
  "NaN",
  "inf",
  "-Infinity",
  "1d",
  "1e99",
  "99999",
];
const TIMES = [
  "2030-01-31",
  "2030-1-3",
  "2030-02-30",
  "20300131",
  "31/01/2030",
  "10:00",
  "10:00:01",
  "10:00:01.5",
  "1893488405123",
].concat(
  [
    "10:00",
    "10:00:01",
    "10:00:01.",
    "10:00:01.5",
    "10:00:01.123456",
    "24:00:00",
    "10:00:01Z",
    "10:00:01.5Z",
    "10:00:01+02",
  ].flatMap((clock) => [`2030-01-31 ${clock}`, `2030-01-31T${clock}`]),
);
const COLUMNS: [ours: string, sql: string, texts: string[]][] = [
  ["t.boolean()", "BOOLEAN", ["true", "FALSE", " true", "t", "f", "yes", "No", "1", "0", "maybe"]],
  ["t.int()", "INT", NUMBERS],
  ["t.double()", "DOUBLE", NUMBERS],
  ["t.decimal(5, 2)", "DECIMAL(5, 2)", NUMBERS],
  ["t.string()", "STRING", ["a", " a", "1.50", "1e2", "null", "[1.50]"]],
  ["t.date()", "DATE", TIMES],
  ["t.time()", "TIME(0)", TIMES],
  ["t.timestamp(0)", "TIMESTAMP(0)", TIMES],
  ["t.timestamp(3)", "TIMESTAMP(3)", TIMES],
  ["t.timestampLtz(6)", "TIMESTAMP_LTZ(6)", TIMES],
];
const cells = (text: string) => [`1,${text}`, `1,"${text}"`];
const members = (text: string) => [`{"k":1,"v":${JSON.stringify(text)}}`, `{"k":1,"v":${text}}`];
const FORMATS: [string, Record<string, string>, typeof cells][] = [
  ["csv()", { format: "csv" }, cells],
  ['csv({ nullLiteral: "" })', { format: "csv", "csv.null-literal": "" }, cells],
  ["csv({ header: true })", { format: "csv", "csv.header": '["k","v"]' }, cells],
  ["csv({ ignoreParseErrors: true })", { format: "csv", "csv.ignore-parse-errors": "true" }, cells],
  ["json()", { format: "json" }, members],
  ["json({ ignoreParseErrors: true })", { format: "json", "json.ignore-parse-errors": "true" }, members],
  [
    'json({ timestampFormat: "ISO-8601" })',
    { format: "json", "json.timestamp-format.standard": "ISO-8601" },
    members,
  ],
];

test.each(sample(FORMATS, 3))("the spellings that pass as %s", async (format, options, linesOf) => {
  const folder = project();
  const top = format.includes("header") ? "k,v\n" : "";
  const sinks = COLUMNS.map(([type, sql, texts], index) => {
    const passes = (line: string) =>
      !/^(bad|failed)/.test(readText(`k INT; v ${sql}`, options, `${top}${line}\n`, "strict").lines[0] ?? "");
    const passing = [...texts, "", "\\N"].flatMap(linesOf).filter(passes);
    expect(passing.length).toBeGreaterThan(0);
    write(`in${index}`, `${top}${passing.map((line, at) => line.replace("1", `${at}`)).join("\n")}\n`);
    const connector = `filesystem({ path: "${join(folder, `in${index}`)}", format: ${format} })`;
    const rows = `table("in${index}", { columns: { k: t.int().nullable(), v: ${type}.nullable() }, connector: ${connector} })`;
    return `${rows}.sink("out${index}", { connector: print({ printIdentifier: "${index}" }) })`;
  });
  const { files } = await buildSource(job(sinks.join()));
  const ours = await pipeline("run", "plans/job", "--strict");
  const theirs = await flink.run(files["plan.json"]);
  expect([ours.status, theirs.error], ours.stderr).toEqual([0, undefined]);
  expect(ours.lines.toSorted()).toEqual(theirs.lines.toSorted());
});

test("a keyed change log is right on Flink too, under key-only deletes and repeats", async () => {
  const insert = (id: number) => `{"op":"r","after":{"id":${id},"n":${10 * id}}}\n`;
  const remove = '{"op":"d","before":{"id":1,"n":null}}\n';
  const path = join(project({ in: insert(1) + insert(2) + insert(2) + remove + remove }), "in");
  const log = `table("log", { columns: { id: t.int(), n: t.int().nullable() }, primaryKey: ["id"], connector: filesystem({ path: "${path}", format: debeziumJson() }) })`;
  const { files } = await buildSource(
    job(printed(`${log}.aggregate((l) => ({ rows: count(), n: sum(l.n) }))`)),
  );
  expect(finalTable((await pipeline("run", "plans/job", "--strict")).lines)).toEqual(["[1, 20]"]);
  expect(finalTable((await flink.run(files["plan.json"])).lines)).toEqual(["[1, 20]"]);
});

test("overwriting means the same in SQL's plans and in ours, on both engines", async () => {
  const out = join(project(), "out");
  const batch = { "execution.runtime-mode": "BATCH" };
  const creation = `CREATE TABLE target (n INT, k STRING) PARTITIONED BY (k) WITH ('connector'='filesystem', 'path'='${out}', 'format'='csv')`;
  async function runSql(insert: string) {
    write("plan.json", await flink.compile([creation, insert], batch));
    expect(await pipeline("run", "plan.json")).toMatchObject({ status: 0 });
    return committedLines("out");
  }
  await runSql("INSERT INTO target VALUES (1, 'a'), (2, 'b'), (3, 'c')");
  expect(await runSql("INSERT INTO target VALUES (4, 'a')")).toEqual(["1", "2", "3", "4"]);
  expect(await runSql("INSERT OVERWRITE target VALUES (5, 'a')")).toEqual(["2", "3", "5"]);
  expect(
    await runSql(
      "INSERT OVERWRITE target PARTITION (k = 'c') SELECT n FROM (VALUES (1)) AS v(n) WHERE RAND() < 0",
    ),
  ).toEqual(["2", "5"]);

  const rows = 'values({ n: t.int(), k: t.string() }, [{ n: 6, k: "b" }])';
  const sink = `{ partitionBy: ["k"], mode: "overwrite-partitions", connector: filesystem({ path: "${out}", format: csv(), partitionCommit: {} }) }`;
  const { files } = await buildSource(job(`${rows}.sink("target", ${sink})`, "", batch));
  expect((await flink.run(files["plan.json"], batch)).error).toBeUndefined();
  expect(
    filesIn("out")
      .map((path) => readFileSync(path, "utf8"))
      .sort(),
  ).toEqual(["", "5\n", "6\n"]);
});
