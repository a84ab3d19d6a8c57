// A batch join's keys filter the scans below it. The rows must be those that the same query gives as a stream.
import { expect, test } from "vitest";
import { compile } from "../../../compiler/index.js";
import { launch } from "../../../runtime/engine/launch.js";
import { finalTable } from "../../conformance/corpus.js";
import { project, RecordingHost } from "../../support/project.js";
import { isFull, SEED, sample, seededRandom } from "../../support/sampling.js";
import { fileTable, jsonLines, rowsOfSql } from "../../support/sql.js";
import { runInSplits, runStepwise } from "../../support/stepping.js";

const TABLES = ["a", "b", "c"].map((name) => fileTable(name, "k BIGINT, v INT")).join("");
const BATCH = "SET 'execution.runtime-mode' = 'batch';";
const KINDS = ["INNER", "LEFT", "RIGHT", "FULL"];
const INNER = [
  ...KINDS.flatMap((kind) =>
    ["a.k, b.v", "b.k, a.v"].map((columns) => `SELECT ${columns} FROM a ${kind} JOIN b ON a.k = b.k`),
  ),
  "SELECT * FROM a WHERE NOT EXISTS (SELECT 1 FROM b WHERE a.k = b.k AND a.v < b.v)",
  "SELECT k, SUM(v) AS v FROM a GROUP BY k",
  "SELECT * FROM a UNION ALL SELECT v, v FROM b",
  "SELECT * FROM (SELECT k, v FROM a ORDER BY v, k LIMIT 9)",
];
const QUERIES = INNER.flatMap((inner) => [
  ...KINDS.map((kind) => `SELECT * FROM (${inner}) x ${kind} JOIN c ON x.k = c.k`),
  `SELECT * FROM (${inner}) x JOIN c ON x.k IS NOT DISTINCT FROM c.k`,
  ...["", "NOT"].flatMap((not) => [
    `SELECT * FROM (${inner}) x WHERE ${not} EXISTS (SELECT 1 FROM c WHERE x.k = c.k)`,
    `SELECT * FROM c WHERE ${not} EXISTS (SELECT 1 FROM (${inner}) x WHERE x.k = c.k)`,
  ]),
]);

function writeTables(sizes: number[]) {
  const random = seededRandom();
  const key = () => [null, -3, 2 ** 40, 2 ** 40 + 2 ** 23, 0, 1, 2, 3, 4, 5][Math.floor(random() * 10)];
  const rows = (count) =>
    jsonLines(...Array.from({ length: count }, () => ({ k: key(), v: Math.floor(random() * 6) })));
  project({ a: rows(sizes[0]), b: rows(sizes[1]), c: rows(sizes[2]) });
}

test.each(sample(QUERIES, 25))("%s", async (query) => {
  writeTables([30, 9, 3]);
  expect(await rowsOfSql(BATCH + TABLES + query)).toEqual(await rowsOfSql(TABLES + query));
});

test.each(sample(QUERIES, 8, SEED + 2))("divided among threads: %s", async (query) => {
  writeTables([60, 20, 8]);
  const expected = await rowsOfSql(BATCH + TABLES + query);
  const { job } = await compile("job.pipeline.sql");
  const memory = query.length % 2 ? { "taskmanager.memory.managed.size": "1 kb" } : {};
  expect(finalTable((await runInSplits(job, { "parallelism.default": "3", ...memory }, 300)).lines)).toEqual(
    expected,
  );
});

test.each(
  sample(
    QUERIES.filter((query) => /LEFT|RIGHT|FULL/.test(query)),
    isFull ? 40 : 4,
    SEED + 1,
  ),
)("restored at every record: %s", async (query) => {
  writeTables([12, 5, 3]);
  const expected = await rowsOfSql(BATCH + TABLES + query);
  const { job } = await compile("job.pipeline.sql");
  const scarce = { "taskmanager.memory.managed.size": "1 kb" };
  expect(finalTable((await runStepwise(job, {}, [{}, {}, scarce])).lines)).toEqual(expected);
});

test.each(["1", "4"])(
  "rows whose key the build side lacks reach no step above their scan, on %s threads",
  async (threads) => {
    const rows = Array.from({ length: 1000 }, (_, k) => ({ k, v: 1 }));
    project({
      a: jsonLines(...rows),
      c: jsonLines(rows[7]),
      "job.sql": `${BATCH}${TABLES} SELECT * FROM (${INNER[9]}) x JOIN c ON x.k = c.k`,
    });
    const { job } = await compile("job.sql");
    const running = await launch(job, {
      host: new RecordingHost(),
      overrides: new Map([["parallelism.default", threads]]),
    });
    await running.done;
    const { id } = job.plan.nodes.findLast(({ type }) => type.includes("aggregate"));
    expect(running.figures().nodes.find((node) => node.id === id).rowsOut).toBe(1);
  },
);
