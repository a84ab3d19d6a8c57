// A batch sort, join and aggregate of far more data than the heap holds. See docs/reference/performance.md.
import { statSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { compilePlans } from "./flink-plans.js";
import { describeMachine, measure, PIPELINE, report, scratchFolder, writeLines } from "./measure.js";

const { values: flags } = parseArgs({
  options: { rows: { type: "string", default: "10000000" }, heap: { type: "string", default: "512" } },
});
const rows = Number(flags.rows);
const TEXT_LENGTH = 200;
/** A prime, so that multiplying by it shuffles the ids. */
const STRIDE = 7_919_003;

const TABLE = `CREATE TABLE records (id BIGINT, other BIGINT, text STRING) WITH ('connector' = 'filesystem', 'path' = 'records.csv', 'format' = 'csv');\n`;

/** Each query, and the one row that it must give. */
const QUERIES: Readonly<Record<string, readonly [sql: string, answer: string]>> = {
  "batch-sort": [
    `SELECT COUNT(*) FILTER (WHERE place = other + 1), SUM(CAST(CHAR_LENGTH(text) AS BIGINT))
     FROM (SELECT *, RANK() OVER (ORDER BY other) AS place FROM records) WHERE place <= ${rows};`,
    `+I[${rows}, ${rows * TEXT_LENGTH}]`,
  ],
  "batch-join": [
    "SELECT COUNT(*), SUM(CAST(CHAR_LENGTH(l.text || r.text) AS BIGINT)) FROM records l JOIN records r ON l.id = r.other;",
    `+I[${rows}, ${2 * rows * TEXT_LENGTH}]`,
  ],
  "batch-aggregate": [
    "SELECT COUNT(*), MAX(n) FROM (SELECT text, COUNT(*) AS n FROM records GROUP BY text);",
    `+I[${rows}, 1]`,
  ],
};

const folder = scratchFolder();
await compilePlans(folder, new Map(Object.entries(QUERIES).map(([name, [sql]]) => [name, TABLE + sql])));
writeLines(
  join(folder, "records.csv"),
  rows,
  (id) => `${id},${(id * STRIDE) % rows},${`${id}-`.padEnd(TEXT_LENGTH, "abcdefghij")}`,
);
console.log(
  `${describeMachine()}, ${(statSync(join(folder, "records.csv")).size / 2 ** 30).toFixed(1)} GB in a heap of ${flags.heap} MB\n`,
);
for (const [name, [, answer]] of Object.entries(QUERIES)) {
  const { seconds, megabytes, lastLine } = await measure(
    [process.execPath, `--max-old-space-size=${flags.heap}`, PIPELINE, "run", `${name}.json`],
    folder,
  );
  report(
    lastLine === answer,
    `${name} gives ${lastLine} in ${seconds.toFixed(0)} s, with ${megabytes.toFixed(0)} MB resident`,
  );
}
