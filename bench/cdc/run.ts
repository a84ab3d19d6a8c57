// Changes from PostgreSQL to a subscriber, beside Debezium's embedded engine, and look-ups in a large view.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { javaProgram } from "../../tools/flink/install.js";
import { mavenJars } from "../../tools/maven.js";
import { POSTGRES_USER, PostgresService } from "../../tools/services/postgres.js";
import { buildJob, describeMachine, ROOT, report, scratchFolder } from "../measure.js";

const [ROWS, IN_TRANSACTION, BACKLOG, RATE, SECONDS, VIEW_KEYS] = [
  100_000, 100, 1_000_000, 25_000, 20, 10_000_000,
];
const DEBEZIUM = ["embedded", "connector-postgres"].map((name) => `io.debezium:debezium-${name}:2.7.4.Final`);
const NOW = "date_part('epoch', clock_timestamp()) * 1000";

const folder = scratchFolder();
chmodSync(folder, 0o711);
const plan = await buildJob(folder, "followed");
const postgres = new PostgresService(join(folder, "postgres"));
await postgres.start();
const { name: user, password } = POSTGRES_USER;
const client = new pg.Client({
  host: "127.0.0.1",
  port: postgres.port,
  database: "postgres",
  user,
  password,
});
await client.connect();

async function withSubscriber<T>(
  table: string,
  rows: number,
  [program, ...args]: readonly string[],
  work: (next: () => Promise<number>, signal: (name: NodeJS.Signals) => void) => Promise<T>,
): Promise<T> {
  await client.query(`CREATE TABLE ${table} AS SELECT g AS id, (g < ${rows})::int - 1 AS n, 0::float8 AS at FROM generate_series(1, ${rows}) AS g;
    ALTER TABLE ${table} ADD PRIMARY KEY (id)`);
  const env = { ...process.env, PG_URL: postgres.url, PG_USER: user, PG_PASSWORD: password, PG_TABLE: table };
  const child = spawn(program!, args, { cwd: folder, env, stdio: ["ignore", "pipe", "inherit"] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  try {
    return await work(
      async () => Number((await lines.next()).value),
      (name) => child.kill(name),
    );
  } finally {
    if (child.kill("SIGKILL")) await once(child, "close");
  }
}

/** The last row is changed last, and tells the subscriber to report. */
async function change(table: string, count: number, rate = Number.POSITIVE_INFINITY): Promise<void> {
  const startedAt = performance.now();
  for (let done = 0; done < count; done += IN_TRANSACTION) {
    const ahead = startedAt + (1000 * done) / rate - performance.now();
    if (ahead > 1) await sleep(ahead);
    const first = done % (ROWS - IN_TRANSACTION);
    await client.query(
      `UPDATE ${table} SET n = n + 1, at = ${NOW} WHERE id > ${first} AND id <= ${first + IN_TRANSACTION}`,
    );
  }
  await client.query(`UPDATE ${table} SET n = n - 1, at = ${NOW} WHERE id = ${ROWS}`);
}

function race(table: string, command: readonly string[]): Promise<[rate: number, millis: number]> {
  return withSubscriber(table, ROWS, command, async (next, signal) => {
    await next();
    await sleep(3000);
    signal("SIGSTOP");
    await change(table, BACKLOG);
    const startedAt = performance.now();
    signal("SIGCONT");
    await next();
    const rate = (1000 * BACKLOG) / (performance.now() - startedAt);
    await change(table, RATE * SECONDS, RATE);
    return [Math.round(rate), await next()];
  });
}

const ours = (table: string, ...more: string[]): string[] => [
  process.execPath,
  join(ROOT, "bench/cdc/subscriber.mjs"),
  plan,
  table,
  ...more,
];

try {
  console.log(describeMachine());
  await client.query("CREATE PUBLICATION millrace FOR ALL TABLES");
  const [rate, millis] = await race("ours", ours("ours"));
  report(rate >= 50_000, `millrace follows ${rate} changes a second (goal: 50000)`);
  report(millis < 50, `at ${RATE} a second, its 99th percentile is ${millis.toFixed(1)} ms (goal: 50 ms)`);
  const options = Object.entries({
    name: "bench",
    "topic.prefix": "bench",
    "connector.class": "io.debezium.connector.postgresql.PostgresConnector",
    "offset.storage.file.filename": join(folder, "offsets"),
    "plugin.name": "pgoutput",
    "publication.name": "millrace",
    "table.include.list": "public.theirs",
    "poll.interval.ms": 5,
    "database.hostname": "127.0.0.1",
    "database.port": postgres.port,
    "database.dbname": "postgres",
    "database.user": user,
    "database.password": password,
  }).map((pair) => pair.join("="));
  const java = [
    javaProgram(),
    "-cp",
    mavenJars("debezium", DEBEZIUM, []),
    join(ROOT, "bench/cdc/Subscriber.java"),
  ];
  const [theirRate, theirMillis] = await race("theirs", [...java, ...options]);
  console.log(
    `       Debezium follows ${theirRate} a second, and its 99th percentile is ${theirMillis.toFixed(1)} ms`,
  );
  const lookUp = await withSubscriber(
    "large",
    VIEW_KEYS,
    ours("large", "look-up", String(VIEW_KEYS)),
    (next) => next(),
  );
  report(
    lookUp < 1,
    `a look-up among ${VIEW_KEYS} keys has a 99th percentile of ${lookUp.toFixed(3)} ms (goal: 1 ms)`,
  );
} finally {
  await client.end();
  await postgres.stop();
}
