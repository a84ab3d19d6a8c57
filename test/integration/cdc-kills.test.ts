// A job that joins and aggregates three busy tables is killed again and again, and so is their database.
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { expect, test, vi } from "vitest";
import { POSTGRES_USER } from "../../tools/services/postgres.js";
import { job } from "../support/jobs.js";
import { buildSource, launchPipeline, until } from "../support/project.js";
import { isFull, seededRandom } from "../support/sampling.js";
import { DATABASE, useDatabase } from "./services.js";

const { postgres, sql } = useDatabase();
const KILLS = isFull ? 50 : 8;
const ACCOUNTS = 2000;

const followed = (name, columns) =>
  `const ${name} = table("${name}", { columns: { id: t.int(), ${columns} }, primaryKey: ["id"], connector: postgresCdc({ ${DATABASE}, table: "${name}", fetchSize: 5 }) });`;
const JOB = job(
  `all.aggregate((a) => ({ total: sum(a.balance) })).sink("total", { connector: view() }),
   all.join(owners, { on: (a, o) => a.owner === o.id, select: (a, o) => ({ city: o.city, balance: a.balance, memo: a.memo }) })
     .groupBy("city").aggregate((r) => ({ accounts: count(), total: sum(r.balance), letters: sum(r.memo.length) }))
     .sink("cities", { primaryKey: ["city"], connector: view() })`,
  `${followed("checking", "owner: t.int(), balance: t.bigint(), memo: t.string()")} ${followed("savings", "owner: t.int(), balance: t.bigint(), memo: t.string()")}
   ${followed("owners", "city: t.int()")} const all = checking.unionAll(savings);`,
  {
    "execution.checkpointing.dir": "state",
    "execution.checkpointing.interval": "50 ms",
    "restart-strategy.exponential-delay.initial-backoff": "100 ms",
  },
);
const ANSWER = `SELECT city, count(*), sum(balance), sum(length(memo)) FROM (TABLE checking UNION ALL TABLE savings) AS a JOIN owners ON owners.id = owner GROUP BY city ORDER BY city`;

/** Each leaves the sum of all balances at zero. */
function transaction(random) {
  const below = (limit) => Math.floor(random() * limit);
  const some = (table) =>
    `(SELECT id FROM ${table} WHERE id >= ${below(ACCOUNTS) - 100} ORDER BY id LIMIT 1)`;
  const [amount, id] = [1 + below(99), below(3 * ACCOUNTS) - ACCOUNTS];
  const pay = (table, sign) =>
    `UPDATE ${table} SET balance = balance ${sign} ${amount} WHERE id = ${some(table)};`;
  return [
    `${pay("checking", "-")} ${pay("savings", "+")}`,
    `${pay("savings", "-")} ${pay("checking", "+")} UPDATE owners SET city = ${below(9)} WHERE id = ${below(50)};`,
    `UPDATE checking SET id = ${id} WHERE id = ${some("checking")};`,
    `INSERT INTO savings VALUES (${id}, ${below(50)}, ${amount}, 'new'); ${pay("checking", "-")}`,
    `WITH gone AS (DELETE FROM savings WHERE id = ${below(ACCOUNTS - 200)} RETURNING balance) UPDATE checking SET balance = balance + coalesce((TABLE gone), 0) WHERE id = ${some("checking")};`,
    `${pay("checking", "+")} SELECT 1 / 0;`,
  ][below(6)];
}

/** A transaction that fails, as by a duplicate key or a crash, is simply lost. */
async function keepBusy(signal) {
  const random = seededRandom();
  while (!signal.aborted) {
    const client = new pg.Client({
      host: "127.0.0.1",
      port: postgres.port,
      database: "postgres",
      user: POSTGRES_USER.name,
      password: POSTGRES_USER.password,
    });
    client.on("error", () => {});
    try {
      await client.connect();
      for (; !signal.aborted; await sleep(2))
        await client
          .query(transaction(random))
          .catch((error) => (/^2[23]/.test(error.code) ? undefined : Promise.reject(error)));
    } catch {
      await sleep(100);
    }
    await client.end();
  }
}

async function serve() {
  const process = launchPipeline(["run", "plans/job", "--ui", "--port", "0"]);
  await until(() => process.output.stderr.includes("Serving") || process.child.exitCode !== null);
  const [, address, token] =
    /Serving (\S+)\/\?(\S+)/.exec(process.output.stderr) ?? expect.fail(process.output.stderr);
  return { ...process, get: (path) => fetch(`${address}/views/${path}?${token}`) };
}

test("the views equal the database's own answer, and no transfer is ever seen in half", async () => {
  const memo =
    "CASE WHEN g % 10 = 0 THEN (SELECT string_agg(md5(n::text), '') FROM generate_series(1, 300) AS n) ELSE 'short' END";
  for (const [table, sign] of [
    ["checking", 1],
    ["savings", -1],
  ])
    await sql(
      `CREATE TABLE ${table} (id int PRIMARY KEY, owner int, balance bigint, memo text); INSERT INTO ${table} SELECT g, g % 50, ${sign} * g, ${memo} FROM generate_series(1, ${ACCOUNTS}) AS g`,
    );
  await sql(
    "CREATE TABLE owners (id int PRIMARY KEY, city int); INSERT INTO owners SELECT g, g % 9 FROM generate_series(0, 49) AS g; CREATE PUBLICATION millrace FOR ALL TABLES",
  );
  await buildSource(JOB);
  const [traffic, random] = [new AbortController(), seededRandom()];
  const busy = keepBusy(traffic.signal);
  const totals = [];
  let killsInScan = 0;

  for (let kill = 0; kill < KILLS; kill++) {
    const { child, exited, output, get } = await serve();
    const watching = (async () => {
      for (;;) totals.push(...(await (await get("total")).json()).map(({ total }) => total));
    })().catch(() => {});
    const seen = totals.length;
    if (kill === KILLS / 2) {
      await postgres.stop();
      await postgres.start();
    }
    if (kill >= KILLS / 2) await until(() => totals.length > seen, output.stderr);
    await sleep(100 + random() * 300);
    child.kill("SIGKILL");
    expect((await exited).signal, output.stderr).toBe("SIGKILL");
    await watching;
    killsInScan += Number(totals.length === seen);
  }
  traffic.abort();
  await busy;

  const { get } = await serve();
  const expected = (await sql(ANSWER)).map(String);
  const cities = async () =>
    (await (await get("cities")).json()).map((row) => String(Object.values(row))).sort();
  await vi.waitFor(async () => expect(await cities()).toEqual(expected), { timeout: 30_000, interval: 100 });
  expect(new Set(totals)).toEqual(new Set([0]));
  expect(killsInScan).toBeGreaterThan(0);
});
