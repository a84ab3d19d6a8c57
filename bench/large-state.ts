// State that is larger than memory: npm run bench:large -- [--scale SHARE] [--patience TIMES] [--here] [JOB…]
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Flink, splitStatements } from "../tools/flink/driver.js";
import { describeMachine, measure, PIPELINE, report, scratchFolder, writeLines } from "./measure.js";
import { limitMemory } from "./memory-limit.js";

const { values, positionals } = parseArgs({
  options: {
    scale: { type: "string", default: "1" },
    patience: { type: "string", default: "1" },
    here: { type: "boolean" },
  },
  allowPositionals: true,
});
const KEYS = Math.round(25_000_000 * Number(values.scale));
const RETURNING = KEYS / 100;
const MOST_MEGABYTES = 1024;
const limit = limitMemory(MOST_MEGABYTES);
/** Without a control group, the job is given the budgets that it would take from one. */
const RUN = limit
  ? [...limit.prefix, process.execPath, PIPELINE, "run"]
  : [
      process.execPath,
      "--max-old-space-size=512",
      PIPELINE,
      "run",
      "-Dtaskmanager.memory.managed.size=256mb",
    ];
/** Flink divides a process of 1 GB in about this way. */
const FLINK_HEAP = ["-Xmx320m", "-XX:+UseSerialGC"];
const ON_ROCKSDB = {
  "state.backend.type": "rocksdb",
  "taskmanager.memory.managed.size": "256mb",
  "pipeline.object-reuse": "true",
};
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

/** Undefined if Flink has not finished in so many seconds. */
async function secondsOnFlink(query: string, lastRow: string, patience: number): Promise<number | undefined> {
  const flink = new Flink(folder, FLINK_HEAP);
  limit?.admit(flink.pid);
  const plan = await flink.compile(splitStatements(`${TABLES}\n${query}`));
  const timer = setTimeout(() => process.kill(flink.pid, "SIGKILL"), 1000 * patience);
  const startedAt = performance.now();
  try {
    const { lines, error, jobMillis } = await flink.run(plan, ON_ROCKSDB);
    if (!lines.at(-1)?.endsWith(`[${lastRow}]`)) throw new Error(`Flink ended with ${error ?? lines.at(-1)}`);
    return jobMillis! / 1000;
  } catch (error) {
    if (performance.now() - startedAt < 1000 * patience) throw error;
    return undefined;
  } finally {
    clearTimeout(timer);
    await flink.close();
  }
}

writeLines(
  join(folder, "ids.csv"),
  KEYS + RETURNING,
  (n) => `${n},${((n < KEYS ? n : (n - KEYS) * 100) * 7_368_787) % KEYS}`,
);
console.log(`${describeMachine()}, ${limit ? "held by a control group" : "with the disk cached"}`);
for (const name of positionals.length > 0 ? positionals : Object.keys(JOBS)) {
  const [query, lastRow] = JOBS[name]!;
  writeFileSync(join(folder, "job.sql"), `${TABLES}\n${query}`);
  const { seconds, megabytes, lastLine } = await measure([...RUN, "job.sql"], folder);
  report(
    lastLine.endsWith(`[${lastRow}]`) && megabytes < MOST_MEGABYTES,
    `${name} takes ${seconds.toFixed(0)} s and ${megabytes.toFixed(0)} MB, and ends with ${lastLine} (goal: ${MOST_MEGABYTES} MB)`,
  );
  // The driver holds what Flink prints, and the busy join prints a row for each match.
  if (values.here || name === "busy-join") continue;
  const patience = Number(values.patience) * seconds;
  const rival = await secondsOnFlink(query, lastRow, patience);
  report(
    rival === undefined || rival >= seconds,
    `Flink on RocksDB ${rival ? `takes ${rival.toFixed(0)} s` : `has not finished after ${patience.toFixed(0)} s`}`,
  );
}
