// With a small cache, a key's rows lie in pages and its distinct values in a table. No change that a job gives may differ.

import { describe, expect, test } from "vitest";
import { compile } from "../../../compiler/index.js";
import { launchProcess, PIPELINE, project, write } from "../../support/project.js";
import { isFull, SEED, seededRandom } from "../../support/sampling.js";
import { fileTable, jsonLines, runSql } from "../../support/sql.js";
import { BACKENDS, runStepwise } from "../../support/stepping.js";

const SEEDS = Array.from({ length: isFull ? 10 : 1 }, (_, index) => SEED + index);
const cacheOf = (entries) => ({
  ...BACKENDS.rocksdb,
  "state.backend.rocksdb.writebuffer.size": `${256 * entries} b`,
});
const flagsOf = (options) => Object.entries(options).map(([key, value]) => `-D${key}=${value}`);

/** `latest` updates by a key, `changing` takes rows back that may repeat, and `events` only appends. */
const VIEWS = `${fileTable("events", "id INT, k INT, v INT, side INT")}
  CREATE VIEW latest AS SELECT id, LAST_VALUE(k) AS k, LAST_VALUE(v) AS v, LAST_VALUE(side) AS side FROM events GROUP BY id;
  CREATE VIEW changing AS SELECT k, v, side FROM latest;`;
const QUERIES = ["events", "latest", "changing"].flatMap((table) => {
  const [a, b] = [0, 1].map((side) => `(SELECT * FROM ${table} WHERE side = ${side})`);
  return [
    `SELECT * FROM ${a} a JOIN ${b} b ON a.k = b.k`,
    `SELECT * FROM ${a} a FULL JOIN ${b} b ON a.k = b.k AND a.v > b.v + 2`,
    `SELECT * FROM ${a} a WHERE EXISTS (SELECT 1 FROM ${b} b WHERE a.k = b.k AND b.v = 0)`,
    `SELECT * FROM ${a} a WHERE NOT EXISTS (SELECT 1 FROM ${b} b WHERE a.k = b.k AND a.v + 3 < b.v)`,
    `SELECT k, COUNT(DISTINCT v), SUM(DISTINCT v) FILTER (WHERE side = 1), COUNT(DISTINCT v + side), COUNT(DISTINCT v, side), COUNT(DISTINCT v / 2e0) FROM ${table} GROUP BY k`,
  ];
});

function writeEvents(count, seed) {
  const random = seededRandom(seed);
  const below = (limit) => Math.floor(random() * limit);
  const event = () => ({ id: below(count / 3), k: below(2), v: below(7), side: below(2) });
  project({ events: jsonLines(...Array.from({ length: count }, event)) });
}

const SAMPLED = QUERIES.filter((_, index) => isFull || (index + SEED) % 3 === 0);

describe.each(SEEDS)("seed %i", (seed) => {
  test.each(SAMPLED)("%s", async (query) => {
    writeEvents(150, seed);
    const usual = await runSql(VIEWS + query);
    expect(usual.status, usual.stderr).toBe(0);
    for (const entries of [1, 5])
      expect((await runSql(VIEWS + query, ...flagsOf(cacheOf(entries)))).lines).toEqual(usual.lines);
  });

  test.each(
    SAMPLED.flatMap((query, index) =>
      (isFull ? ["0 s", "15 s"] : [(index + seed) % 2 ? "0 s" : "15 s"]).map((ttl) => [ttl, query]),
    ),
  )("with a TTL of %s, restored at every record: %s", async (ttl, query) => {
    writeEvents(45, seed);
    write("job.sql", `SET 'table.exec.state.ttl' = '${ttl}'; ${VIEWS} ${query}`);
    const { job } = await compile("job.sql");
    const usual = await runStepwise(job, {}, [{}], 1000);
    expect(usual.status, usual.stderr).toBe(0);
    expect((await runStepwise(job, {}, [cacheOf(2), cacheOf(1), {}], 1000)).lines).toEqual(usual.lines);
  });
});

describe("in a heap of 64 MB", () => {
  const run = (query, shell = "") => {
    project({
      "job.sql": `CREATE TABLE ids (n INT) WITH ('connector'='datagen', 'fields.n.kind'='sequence', 'fields.n.start'='1', 'fields.n.end'='400000', 'rows-per-second'='1000000000');
        CREATE VIEW notes AS SELECT n, MOD(n, 4) AS k, RPAD(CAST(n AS STRING), 200, 'x') AS note FROM ids;
        ${query}`,
    });
    const command = `${shell} exec "$0" --max-old-space-size=64 "$1" run job.sql`;
    return launchProcess("sh", ["-c", command, process.execPath, PIPELINE]).exited;
  };
  const all = (rows) =>
    `SELECT * FROM (SELECT COUNT(*) AS found, MIN(CHAR_LENGTH(note)) FROM (${rows})) WHERE found = 400000`;
  const MANY_KEYS = all("SELECT note FROM notes GROUP BY note");

  test.each([
    ["many keys", MANY_KEYS],
    [
      "a join's busy keys",
      all("SELECT a.note FROM notes a JOIN ids b ON a.k = 400000 - b.n WHERE b.n > 399996"),
    ],
    [
      "one key's distinct values",
      "SELECT * FROM (SELECT COUNT(DISTINCT note) AS found, 200 FROM notes) WHERE found = 400000",
    ],
  ])("%s outgrow it", async (_name, query) => {
    expect(await run(query)).toMatchObject({ status: 0, stdout: "+U[400000, 200]\n" });
  });

  test.each([
    [
      "OVER partition",
      "SELECT LAG(note, 1000, note) OVER (ORDER BY n) AS note, CUME_DIST() OVER (ORDER BY n) AS share FROM notes",
      "share > 0",
    ],
    [
      "pattern's input",
      `SELECT * FROM (SELECT *, TO_TIMESTAMP_LTZ(400000 - n / 16, 3) AS ts FROM notes)
       MATCH_RECOGNIZE (PARTITION BY k ORDER BY ts MEASURES A.note AS note PATTERN (A) DEFINE A AS n > 0)`,
      "k >= 0",
    ],
  ])("a batch %s outgrows it", async (_name, rows, condition) => {
    const query = `SET 'execution.runtime-mode' = 'batch'; ${all(`SELECT note FROM (${rows}) WHERE ${condition}`)}`;
    expect(await run(query)).toMatchObject({ status: 0, stdout: "+I[400000, 200]\n" });
  });

  test("busy keys that must be whole in memory fail with their step and size", async () => {
    const changing = "SELECT n, MAX(k) AS k, LAST_VALUE(note) AS note FROM notes GROUP BY n";
    const { status, stderr } = await run(
      `SELECT * FROM (SELECT MAX(note) AS m FROM (${changing}) GROUP BY k) WHERE m = ''`,
    );
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/busy keys of job.sql:3.* hold at least \d+ MB/),
    ]);
  });

  test("a full disk is named, with the step and its size", async () => {
    const { status, stderr } = await run(MANY_KEYS, "ulimit -f 2000;");
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/cannot keep the \d+ MB of state of job.sql:3.* in .*file too large/),
    ]);
  });
});
