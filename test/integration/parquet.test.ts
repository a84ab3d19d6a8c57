// Our decoder against pyarrow's, on seeded files of every encoding, codec and nesting.
import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { compile } from "../../compiler/index.js";
import { python } from "../../tools/python.js";
import { pipeline, project, write } from "../support/project.js";
import { isFull, SEED, seededRandom } from "../support/sampling.js";
import { runSql } from "../support/sql.js";
import { runInSplits } from "../support/stepping.js";

const POINT = "ROW<n INT, tags ARRAY<STRING>>";
const COLUMNS = `id INT, flag BOOLEAN, tiny TINYINT, n INT, big BIGINT, unsigned BIGINT, huge DECIMAL(20, 0), half FLOAT, single FLOAT, x DOUBLE,
  price DECIMAL(12, 3), amount DECIMAL(18, 4), wide DECIMAL(38, 10), \`day\` DATE, seen TIMESTAMP(3), fine TIMESTAMP(9), word STRING, note STRING,
  \`raw\` BYTES, fixed BYTES, nested ARRAY<ARRAY<BIGINT>>, point ${POINT}, points MAP<STRING, ${POINT}>`;

function writeFiles(count: number, rows: number, hasChecksums = false) {
  project();
  python(
    `${readFileSync(new URL("parquet-files.py", import.meta.url))}\nwrite(${SEED}, ${count}, ${rows}, ${hasChecksums ? "True" : "False"})`,
  );
}

const script = (path: string, query = "SELECT * FROM t") =>
  `CREATE TABLE t (${COLUMNS}) WITH ('connector'='filesystem', 'path'='${path}', 'format'='${path.split(".")[1]}'); ${query}`;

async function linesOf(path: string, query?: string) {
  const { status, stderr, lines } = await runSql(script(path, query));
  expect(status, `${path}: ${stderr}`).toBe(0);
  return lines;
}

const FILTERS = [
  "id >= 700 AND id < 720",
  "word = 'rail' AND n > 0",
  "note LIKE 'billing1%' OR note IS NULL",
  "price BETWEEN -1 AND 1 AND flag",
  "big < -9007199254740993 AND x > 0",
  "`day` > DATE '2090-01-01' AND seen >= TIMESTAMP '2000-01-01 00:00:00'",
  "n <> 0 AND 1000 / n > 100",
  "unsigned > 4000000000 AND word IN ('air', 'zeppelin')",
];

test("the rows are those that pyarrow reads, with any filter and on any thread", async () => {
  const count = isFull ? 70 : 7;
  writeFiles(count, 2000, true);
  for (let file = 0; file < count; file++) {
    const expected = await linesOf(`${file}.json`);
    expect(expected.length).toBeGreaterThan(600);
    expect(await linesOf(`${file}.parquet`), `file ${file}`).toEqual(expected);
    const { job } = await compile("job.pipeline.sql");
    expect((await runInSplits(job, { "parallelism.default": "2" }, 100)).lines).toEqual(expected);
    for (const filter of FILTERS.filter((_, index) => (index + file) % 3 === 0)) {
      const query = `SELECT id, note, nested FROM t WHERE ${filter}`;
      expect(await linesOf(`${file}.parquet`, query), `file ${file}: ${filter}`).toEqual(
        await linesOf(`${file}.json`, query),
      );
    }
  }
});

test("damage gives a clear error or some rows, and never a crash or a long wait", async () => {
  writeFiles(35, 60);
  const sink = `CREATE TABLE nowhere (${COLUMNS}) WITH ('connector'='blackhole'); INSERT INTO nowhere SELECT * FROM t WHERE id < 50`;
  write("job.sql", script("damaged.parquet", sink));
  expect((await pipeline("build", "job.sql")).status).toBe(0);
  const random = seededRandom();
  let failures = 0;
  const rounds = isFull ? 7000 : 350;
  for (let round = 0; round < rounds; round++) {
    const bytes = readFileSync(`${round % 35}.parquet`);
    const pagesEnd = bytes.length - bytes.readUInt32LE(bytes.length - 8);
    for (let wounds = 1 + (round % 4); wounds > 0; wounds--) {
      const at = Math.floor(random() * (round % 5 === 0 ? bytes.length - 5 : pagesEnd));
      if (random() < 0.3) bytes.set([0xfe, 0xff, 0xff, 0xff, 0x0f], at);
      else bytes[at] = random() * 256;
    }
    writeFileSync("damaged.parquet", bytes);
    const { status, stderr } = await pipeline("run", "plans/job");
    failures += Number(status !== 0);
    if (status !== 0) expect(stderr, `round ${round}`).toMatch(/^error: damaged.parquet, row \d+: /m);
  }
  expect(failures).toBeGreaterThan(rounds / 4);
  expect(process.memoryUsage().rss).toBeLessThan(2 ** 31);
});

test("a page that has a checksum is checked", async () => {
  writeFiles(1, 60, true);
  const bytes = readFileSync("0.parquet");
  const [end] = python(
    'import pyarrow.parquet as pq\nprint(4 + pq.read_metadata("0.parquet").row_group(0).column(0).total_compressed_size)',
  ).split("\n");
  bytes[Number(end) - 1] ^= 1;
  writeFileSync("0.parquet", bytes);
  expect((await runSql(script("0.parquet"))).stderr).toContain("a page fails its checksum");
});

test("row groups and pages that statistics rule out are not decoded", async () => {
  project();
  // Four pages are ruined, none of which has a wanted row.
  python(`
import pyarrow as pa, pyarrow.parquet as pq
pq.write_table(pa.table({"id": pa.array(range(4000), pa.int32())}), "t.parquet", compression="none", use_dictionary=False,
  row_group_size=1000, data_page_size=1, write_batch_size=100, write_page_index=True, write_page_checksum=True)`);
  const bytes = readFileSync("t.parquet");
  for (const id of [550, 2050, 2950, 3550])
    bytes[bytes.indexOf(Buffer.from(Int32Array.of(id, id + 1).buffer))] ^= 1;
  writeFileSync("t.parquet", bytes);
  const query = (test: string) =>
    runSql(
      `CREATE TABLE t (id INT) WITH ('connector'='filesystem', 'path'='t.parquet', 'format'='parquet'); SELECT id FROM t WHERE ${test}`,
    );
  expect((await query("id BETWEEN 2500 AND 2501")).lines).toEqual(["+I[2500]", "+I[2501]"]);
  expect((await query("id + 0 = 2500")).stderr).toContain("row 501: the file is not Parquet, or is damaged");
});
