// State that is larger than memory: npm run bench:large -- [--scale SHARE] [JOB…]
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { describeMachine, measure, PIPELINE, report, scratchFolder, writeLines } from "./measure.js";

const { values, positionals } = parseArgs({
  options: { scale: { type: "string", default: "1" } },
  allowPositionals: true,
});
const KEYS = Math.round(25_000_000 * Number(values.scale));
const RETURNING = KEYS / 100;
const MOST_MEGABYTES = 1024;
/** What a machine or a container of 1 GB gives by default. */
const BUDGETS = ["--max-old-space-size=512", PIPELINE, "run", "-Dtaskmanager.memory.managed.size=256mb"];
const folder = scratchFolder();

/** Each row takes about 200 bytes. Multiplying by a prime scatters the keys, and the last rows come back to one in a hundred. */
const TABLES = `CREATE TABLE ids (n BIGINT NOT NULL, k BIGINT NOT NULL) WITH ('connector' = 'filesystem', 'path' = 'ids.csv', 'format' = 'csv');
  CREATE VIEW visits AS SELECT n, k, RPAD(CAST(n AS STRING), 185, CAST(k AS STRING)) AS note FROM ids;`;
const counting = (rows: string): string => `SELECT COUNT(*), MIN(CHAR_LENGTH(note)) FROM (${rows})`;
const BUSY_KEYS = 200;

const JOBS: Record<string, readonly [query: string, lastRow: string]> = {
  aggregate: [
    counting("SELECT MAX(note) AS note FROM visits GROUP BY k HAVING COUNT(*) > 1"),
    `${RETURNING}, 185`,
  ],
  join: [
    counting(`SELECT a.note FROM visits a JOIN ids b ON a.k = b.k WHERE a.n < ${KEYS} AND b.n >= ${KEYS}`),
    `${RETURNING}, 185`,
  ],
  "busy-join": [
    counting(
      `SELECT a.note FROM visits a JOIN ids b ON MOD(a.k, ${BUSY_KEYS}) = b.n - ${KEYS} WHERE a.n < ${KEYS} AND b.n >= ${KEYS}`,
    ),
    `${KEYS}, 185`,
  ],
  "top-n": [
    counting(
      "SELECT note FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY n) AS place FROM visits) WHERE place BETWEEN 2 AND 3",
    ),
    `${RETURNING}, 185`,
  ],
  distinct: [
    `SELECT * FROM (SELECT COUNT(DISTINCT 2 * k + half) AS found, COUNT(*) AS seen FROM ids, UNNEST(ARRAY[0, 1]) AS halves(half)) WHERE seen = ${2 * (KEYS + RETURNING)}`,
    `${2 * KEYS}, ${2 * (KEYS + RETURNING)}`,
  ],
};

writeLines(
  join(folder, "ids.csv"),
  KEYS + RETURNING,
  (n) => `${n},${((n < KEYS ? n : (n - KEYS) * 100) * 7_368_787) % KEYS}`,
);
console.log(describeMachine());
for (const name of positionals.length > 0 ? positionals : Object.keys(JOBS)) {
  const [query, lastRow] = JOBS[name]!;
  writeFileSync(join(folder, "job.sql"), `${TABLES}\n${query}`);
  const { seconds, megabytes, lastLine } = await measure([process.execPath, ...BUDGETS, "job.sql"], folder);
  report(
    lastLine.endsWith(`[${lastRow}]`) && megabytes < MOST_MEGABYTES,
    `${name} takes ${seconds.toFixed(0)} s and ${megabytes.toFixed(0)} MB, and ends with ${lastLine} (goal: ${MOST_MEGABYTES} MB)`,
  );
}
