// Jobs that are killed, on services that are restarted.
import { cpSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { job } from "../support/jobs.js";
import { buildSource, launchPipeline, pipeline, project, until } from "../support/project.js";
import { isFull, seededRandom } from "../support/sampling.js";
import {
  BOUNDED,
  BROKERS,
  DATABASE,
  jsonMessages,
  killBeforeCommit,
  newestCheckpoint,
  useServices,
  valuesIn,
} from "./services.js";

const used = useServices();
const KILLS = isFull ? 20 : 4;
const CHECKPOINTS = { "execution.checkpointing.interval": "40 ms", "execution.checkpointing.dir": "state" };
const START = Date.UTC(2030, 0, 1);
const [PARTITIONS, USERS] = [3, 11];

async function clickTopic(count: number) {
  const topic = await used.topics.create(PARTITIONS);
  const clicks = Array.from({ length: count }, (_, n) => ({ name: `user${n % USERS}`, n }));
  await used.topics.send(
    topic,
    clicks.map((click) => ({
      partition: click.n % PARTITIONS,
      timestamp: String(START + 10 * click.n),
      value: JSON.stringify(click),
    })),
  );
  // The function makes the job slow enough to be caught at work.
  const declarations = `
    const paced = asyncUdf("paced", { args: [t.int()], returns: t.int() }, (n) => new Promise((done) => setTimeout(done, 1, n)));
    const clicks = table("clicks", {
      columns: { name: t.string(), n: t.int() }, metadata: { at: "timestamp" }, watermark: { column: "at", delay: "0 s" },
      connector: kafka({ topic: "${topic}", ${BOUNDED}, format: json() }),
    }).extend((c) => ({ n: paced(c.n) }));`;
  return { clicks, declarations };
}

/** Kills the job at seeded moments, restarts a service under it once, and then lets it finish. */
async function runWithKills(restart: { stop(): Promise<void>; start(): Promise<void> }) {
  const random = seededRandom();
  for (let kill = 0; kill < KILLS; kill++) {
    const before = newestCheckpoint();
    const { child, exited, output } = launchPipeline(["run", "plans/job"]);
    const hasMovedOn = (from: number) => () => newestCheckpoint() > from || child.exitCode !== null;
    await until(hasMovedOn(before), "a checkpoint");
    if (kill === KILLS / 2) {
      await sleep(50);
      await restart.stop();
      await restart.start();
      await until(hasMovedOn(newestCheckpoint()), "a checkpoint after the restart");
    }
    // Every third kill comes as soon as the checkpoint is there, which is before its commit.
    if (kill % 3 !== 0) await sleep(random() * 200);
    child.kill("SIGKILL");
    expect((await exited).signal, output.stderr).toBe("SIGKILL");
  }
  const { status, stderr } = await launchPipeline(["run", "plans/job"]).exited;
  expect(status, stderr).toBe(0);
  expect(stderr).not.toMatch(/already finished|late row/);
}

const exactlyOnce = (topic: string, more = "") =>
  `kafka({ topic: "${topic}", ${BROKERS}, format: json(), deliveryGuarantee: "exactly-once", transactionalIdPrefix: "${topic}", ${more} })`;

test("Kafka to window to Kafka shows each result exactly once", async () => {
  project();
  const { clicks, declarations } = await clickTopic(KILLS * 4400);
  const topic = await used.topics.create(2);
  const sums = `clicks.window(tumble("at", "1 s")).groupBy("name").aggregate((c) => ({ first: min(c.n), total: sum(c.n) }))
    .select("name", "first", "total").sink("sums", { connector: ${exactlyOnce(topic)} })`;
  await buildSource(job(sums, declarations, { ...CHECKPOINTS, "pipeline.auto-watermark-interval": "10 ms" }));
  await runWithKills(used.services.kafka);

  const expected = new Map<string, { name: string; first: number; total: number }>();
  for (const { name, n } of clicks) {
    const key = `${name} ${Math.floor(n / 100)}`;
    expected.set(key, {
      name,
      first: expected.get(key)?.first ?? n,
      total: (expected.get(key)?.total ?? 0) + n,
    });
  }
  expect(valuesIn(await used.topics.committed(topic)).sort()).toEqual(
    [...expected.values()].map((row) => JSON.stringify(row)).sort(),
  );
});

test("Kafka to aggregate to PostgreSQL ends with the right table", async () => {
  project();
  const { clicks, declarations } = await clickTopic(KILLS * 5500);
  await used.sql("CREATE TABLE totals (name text PRIMARY KEY, clicks bigint, total bigint)");
  const totals = `clicks.groupBy("name").aggregate((c) => ({ clicks: count(), total: sum(c.n) }))
    .sink("totals", { primaryKey: ["name"], connector: jdbc({ ${DATABASE}, table: "totals" }) })`;
  await buildSource(job(totals, declarations, CHECKPOINTS));
  await runWithKills(used.services.postgres);

  const expected = Array.from({ length: USERS }, (_, user) => {
    const own = clicks.filter(({ n }) => n % USERS === user);
    return [`user${user}`, String(own.length), String(own.reduce((total, { n }) => total + n, 0))];
  });
  expect((await used.sql("SELECT * FROM totals")).sort()).toEqual(expected.sort());
});

/** Runs the job until a checkpoint with output is safe, and kills it before it can tell the broker. */
async function killedBeforeCommit(more = "") {
  project();
  const [input, topic] = [await used.topics.create(), await used.topics.create()];
  await used.topics.send(input, jsonMessages([{ n: 1 }, { n: 2 }]));
  const numbers = `const numbers = table("numbers", { columns: { n: t.int() }, connector: kafka({ topic: "${input}", ${BOUNDED}, format: json() }) });`;
  await buildSource(
    job(`numbers.sink("copy", { connector: ${exactlyOnce(topic, more)} })`, numbers, {
      ...CHECKPOINTS,
      "execution.checkpointing.interval": "400 ms",
    }),
  );
  await killBeforeCommit();
  return topic;
}

test("the next process commits the transaction of one that was killed, however often it is told to", async () => {
  const topic = await killedBeforeCommit();
  cpSync("state", "copy", { recursive: true, filter: (path) => !path.includes(".lock") });
  for (const _ of [1, 2]) {
    expect(await pipeline("run", "plans/job")).toMatchObject({
      status: 0,
      stderr: expect.not.stringContaining("no longer knows"),
    });
    rmSync("state", { recursive: true });
    cpSync("copy", "state", { recursive: true });
  }
  expect(valuesIn(await used.topics.committed(topic))).toEqual(['{"n":1}', '{"n":2}']);
});

const SHORT = 'properties: { "transaction.timeout.ms": 3000 }';

async function untilAborted(topic: string) {
  // A reader gets past the transaction only once the broker has aborted it.
  expect(await used.topics.committed(topic)).toEqual([]);
}

test("a transaction that timed out in between is written again, once", async () => {
  const topic = await killedBeforeCommit(SHORT);
  await untilAborted(topic);
  // The copy too is left to time out.
  await killBeforeCommit(2);
  await untilAborted(topic);
  for (const _ of [1, 2]) expect(await pipeline("run", "plans/job")).toMatchObject({ status: 0 });
  expect(valuesIn(await used.topics.committed(topic))).toEqual(['{"n":1}', '{"n":2}']);
});

test("it is not written again after another job has had its id, nor when its messages are gone", async () => {
  const topic = await killedBeforeCommit(SHORT);
  expect(await pipeline("run", "plans/job", "-Dexecution.checkpointing.dir=other")).toMatchObject({
    status: 0,
  });
  expect(await pipeline("run", "plans/job")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("another job has used that transactional id since"),
  });
  await used.topics.admin(async (admin) => {
    await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: "3" }] });
  });
  expect(await pipeline("run", "plans/job")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("was killed before it heard of its commit"),
  });
});
