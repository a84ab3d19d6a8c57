// Backfills into PostgreSQL and files, killed at seeded moments.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { job, printed, runSource } from "../support/jobs.js";
import {
  buildSource,
  committedLines,
  launchPipeline,
  pipeline,
  project,
  until,
  write,
} from "../support/project.js";
import { isFull, seededRandom } from "../support/sampling.js";
import { BROKERS, DATABASE, jsonMessages, useServices } from "./services.js";

const used = useServices();
const KILLS = isFull ? 20 : 4;
const [OLD, ALL] = [40_000, 50_000];
const numbers = (from: number, to: number) =>
  Array.from({ length: to - from }, (_, index) => ({ n: from + index }));

async function inFiles() {
  let count = 0;
  const add = async (rows: object[]) =>
    write(`in/${count++}`, rows.map((row) => `${JSON.stringify(row)}\n`).join(""));
  return { add, connector: 'filesystem({ path: "in", format: json(), monitorInterval: "1 s" })' };
}

async function inKafka() {
  const topic = await used.topics.create(3);
  const add = async (rows: { n: number }[]) => {
    for (const partition of [0, 1, 2])
      await used.topics.send(
        topic,
        jsonMessages(
          rows.filter(({ n }) => n % 3 === partition),
          partition,
        ),
      );
  };
  return { add, connector: `kafka({ topic: "${topic}", ${BROKERS}, format: json() })` };
}

const rowsIn = (connector: string) =>
  `const rows = table("rows", { columns: { n: t.int() }, connector: ${connector} });`;

test.each([inFiles, inKafka])("a backfill $name that is killed again and again", async (source) => {
  project();
  const { add, connector } = await source();
  const table = source.name.toLowerCase();
  await used.sql(`CREATE TABLE ${table} (k bigint PRIMARY KEY, total bigint)`);
  const toFiles = (name: string) =>
    `rows.sink("${name}", { connector: filesystem({ path: "${name}", format: csv() }) })`;
  const version = (keys: number, filter: string, ...sinks: string[]) =>
    job(
      [
        `rows.where((r) => ${filter}).groupBy((r) => ({ k: r.n % ${keys} })).aggregate((r) => ({ total: sum(r.n) }))
          .sink("totals", { primaryKey: ["k"], connector: jdbc({ ${DATABASE}, table: "${table}" }) })`,
        ...sinks.map(toFiles),
      ].join(),
      rowsIn(connector),
      { "execution.checkpointing.interval": "30 ms" },
    );
  await add(numbers(0, OLD));
  expect((await runSource(version(900, "r.n >= 0", "copy"), "--once")).status).toBe(0);
  await add(numbers(OLD, ALL));
  await buildSource(version(500, "r.n > 999", "copy", "history"));

  const random = seededRandom();
  for (let kill = 1; kill <= KILLS; kill++) {
    const { child, output, exited } = launchPipeline(["run", "plans/job", "--backfill"]);
    // The first kills come while it reads again, and the later ones while it writes what it owes.
    const isLate = kill > KILLS / 2;
    await until(
      () =>
        output.stderr.includes("resuming") ||
        (!isLate && output.stderr.includes("input again")) ||
        child.exitCode !== null,
    );
    await sleep(random() * (isLate ? (200 * kill) / KILLS : 100));
    child.kill("SIGKILL");
    expect((await exited).signal, output.stderr).toBe("SIGKILL");
  }
  expect((await pipeline("run", "plans/job", "--backfill", "--once")).status).toBe(0);

  const totals = new Map<number, number>();
  for (const { n } of numbers(1000, ALL)) totals.set(n % 500, (totals.get(n % 500) ?? 0) + n);
  expect(await used.sql(`SELECT * FROM ${table} ORDER BY k`)).toEqual(
    [...totals].map((row) => row.map(String)),
  );
  const all = numbers(0, ALL)
    .map(({ n }) => String(n))
    .sort();
  expect([committedLines("copy"), committedLines("history")].map(String)).toEqual([all, all].map(String));
});

test("a backfill is refused if messages have expired", async () => {
  project();
  const topic = await used.topics.create();
  await used.topics.send(topic, jsonMessages(numbers(0, 5)));
  const source = (value: string) =>
    job(
      printed(`rows.aggregate((r) => ({ s: sum(${value}) }))`),
      rowsIn(`kafka({ topic: "${topic}", ${BROKERS}, format: json() })`),
    );
  await runSource(source("r.n"), "--once");
  await used.topics.admin(async (admin) => {
    await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: "2" }] });
  });
  expect(await runSource(source("2 * r.n"), "--once", "--backfill")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("before offset 2 have expired"),
  });
});
