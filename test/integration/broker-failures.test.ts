// Three brokers, of which some fail. The first is the controller.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { job, printed } from "../support/jobs.js";
import { buildSource, launchPipeline, pipeline, project, until } from "../support/project.js";
import { isFull, sample, seededRandom } from "../support/sampling.js";
import {
  BOUNDED,
  BROKERS,
  DATABASE,
  jsonMessages,
  killBeforeCommit,
  newestCheckpoint,
  useBrokers,
  useDatabase,
  valuesIn,
} from "./services.js";

const used = useBrokers();
const { postgres, sql, pooled, proxied } = useDatabase();
const STATE = { "execution.checkpointing.dir": "state" };
const numbersIn = (options: string) =>
  `const numbers = table("numbers", { columns: { n: t.int() }, connector: kafka({ format: json(), ${options} }) });`;
const send = (topic: string, ...ns: number[]) =>
  used.topics.send(topic, jsonMessages(ns.map((n) => ({ n }))));
const broker = (id: number) => used.brokers[id - 1]!;

async function partitionOf(topic: string) {
  const { topics } = await used.topics.admin((admin) => admin.fetchTopicMetadata({ topics: [topic] }));
  return topics[0]!.partitions[0]!;
}

function untilInStep(topic: string, ...ids: number[]) {
  const inStep = async () => (await partitionOf(topic).catch(() => undefined))?.isr.toSorted();
  return expect.poll(inStep, { timeout: 90_000, interval: 200 }).toEqual(ids);
}

const FAILURES = {
  async "a transaction that times out while too few replicas are in step loses no row"() {
    const from = await used.topics.create(1, undefined, { replicas: [1] });
    const to = await used.topics.create(1, undefined, {
      replicas: [1, 2],
      config: { "min.insync.replicas": 2 },
    });
    await send(from, 1, 2);
    const connector = `kafka({ topic: "${to}", ${BROKERS}, format: json(), deliveryGuarantee: "exactly-once", transactionalIdPrefix: "${to}", properties: { "transaction.timeout.ms": 15000 } })`;
    await buildSource(
      job(
        `numbers.sink("copy", { connector: ${connector} })`,
        numbersIn(`topic: "${from}", ${BOUNDED}`),
        STATE,
      ),
    );
    await killBeforeCommit();
    const timedOut = sleep(18_000);
    await broker(2).stop();
    await untilInStep(to, 1);
    await timedOut;
    const { output, exited, child } = launchPipeline(["run", "plans/job"]);
    await until(() => output.stderr.includes("too few replicas") || child.exitCode !== null);
    await broker(2).start();
    expect(await exited).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("have been written again"),
    });
    expect(valuesIn(await used.topics.committed(to))).toEqual(['{"n":1}', '{"n":2}']);
  },

  async "an unclean election is noticed"() {
    const topic = await used.topics.create(1, undefined, {
      replicas: [2, 3],
      config: { "unclean.leader.election.enable": true },
    });
    await send(topic, 1);
    await broker(3).stop();
    await untilInStep(topic, 2);
    await send(topic, 2, 3);
    const source = (more: string) =>
      job(printed("numbers"), numbersIn(`topic: "${topic}", ${BROKERS}, ${more}`), STATE);
    await buildSource(source(""));
    const first = launchPipeline(["run", "plans/job"]);
    await until(() => first.output.stdout.includes("[3]"));
    first.child.kill();
    await first.exited;
    await broker(2).stop();
    await broker(3).start();
    await untilInStep(topic, 3);
    await send(topic, 4, 5, 6);
    const second = launchPipeline(["run", "plans/job"]);
    await until(() => second.output.stdout || second.child.exitCode !== null);
    expect(second.output).toEqual({
      stdout: "",
      stderr: expect.stringContaining("has lost its messages from offset 1 on"),
    });
    await buildSource(source('properties: { "auto.offset.reset": "earliest" }'));
    expect((await pipeline("run", "plans/job", "--once")).lines).toEqual(["+I[4]", "+I[5]", "+I[6]"]);
  },

  async "with two topics on different brokers, a dead leader is replaced"() {
    const [a, b] = [
      await used.topics.create(1, undefined, { replicas: [1] }),
      await used.topics.create(1, undefined, { replicas: [2, 3] }),
    ];
    await send(b, 0);
    const options = `topic: ["${a}", "${b}"], ${BROKERS}, properties: { "fetch.max.wait.ms": 1 }`;
    await buildSource(job(printed("numbers"), numbersIn(options)));
    const { output, child } = launchPipeline(["run", "plans/job"]);
    await until(() => output.stdout === "+I[0]\n");
    await broker(2).stop();
    await untilInStep(b, 3);
    await send(b, 1);
    await expect.poll(() => output.stdout, { timeout: 10_000 }).toBe("+I[0]\n+I[1]\n");
    expect(child.exitCode).toBeNull();
  },
};

test.each(sample(Object.keys(FAILURES), 1))("%s", async (name) => {
  project();
  await FAILURES[name as keyof typeof FAILURES]();
});

test("with default options, each row reaches Kafka and PostgreSQL once, through seeded faults", async () => {
  const random = seededRandom();
  const config = { "min.insync.replicas": 2 };
  const [from, to] = [
    await used.topics.create(3, undefined, { config }),
    await used.topics.create(3, undefined, { config }),
  ];
  await sql("CREATE TABLE copies (n int)");
  const proxy = await proxied((await pooled(4)).port);
  const sinks = `numbers.sink("topic", { connector: kafka({ topic: "${to}", ${BROKERS}, format: json() }) }),
    numbers.sink("table", { connector: jdbc({ ${DATABASE}, table: "copies" }) })`;
  await buildSource(
    job(sinks, numbersIn(`topic: "${from}", ${BROKERS}`), {
      ...STATE,
      "execution.checkpointing.interval": "100 ms",
    }),
  );
  let running = launchPipeline(["run", "plans/job"]);
  async function killJob() {
    running.child.kill("SIGKILL");
    expect((await running.exited).signal, running.output.stderr).toBe("SIGKILL");
    running = launchPipeline(["run", "plans/job"]);
  }
  const leader = async () => broker((await partitionOf(random() < 0.5 ? from : to)).leader);
  const pause = (most: number) => sleep(random() * most);
  async function freezeAt(text: string) {
    proxy.freezesAt = (piece) => piece.includes(text);
    await until(() => !proxy.freezesAt, text);
  }

  // A broker is slow to start, so its kills are fewer.
  const faults: (() => Promise<unknown>)[] = [
    async () => {
      const victim = await leader();
      await victim.stop();
      if (random() < 0.5) await killJob();
      await victim.start();
      for (const topic of [from, to]) await untilInStep(topic, 1, 2, 3);
    },
    async () => {
      const { pid } = (await leader()).daemon;
      process.kill(pid!, "SIGSTOP");
      await pause(2000);
      if (random() < 0.5) await killJob();
      process.kill(pid!, "SIGCONT");
    },
    async () => {
      await postgres.stop();
      if (random() < 0.5) await killJob();
      await postgres.start();
    },
    async () => {
      await freezeAt(random() < 0.5 ? "COMMIT" : "INSERT");
      await killJob();
      await pause(500);
      if (random() < 0.5) proxy.thaw();
      else proxy.cut();
    },
    async () => {
      // The server's answer to a commit is lost.
      await freezeAt("C\0\0\0\x0bCOMMIT");
      proxy.cut();
    },
    killJob,
    killJob,
    killJob,
    async () => {
      const before = newestCheckpoint();
      await until(() => newestCheckpoint() > before);
      await killJob();
    },
    async () => {
      proxy.freeze();
      await pause(1500);
      proxy.thaw();
    },
  ];

  // What the feeder itself sends twice is told apart by the job, which copies each message.
  let [isFeeding, next] = [true, 0];
  const producer = used.topics.client.producer();
  await producer.connect();
  const feeding = (async () => {
    for (; isFeeding; await sleep(30)) {
      const messages = jsonMessages(Array.from({ length: 20 }, () => ({ n: next++ })));
      await producer.send({ topic: from, messages }).catch(() => undefined);
    }
    await producer.disconnect();
  })();
  try {
    for (let count = 0; count < (isFull ? 100 : 6); count++) {
      const before = newestCheckpoint();
      await until(() => newestCheckpoint() > before + 1 || running.child.exitCode !== null, "checkpoints");
      await pause(150);
      await faults[Math.floor(random() * faults.length)]!();
    }
  } finally {
    isFeeding = false;
    await feeding;
  }
  running.child.kill("SIGKILL");
  await running.exited;
  expect(await launchPipeline(["run", "plans/job", "--once"]).exited).toMatchObject({ status: 0 });

  const numbers = async (topic: string) =>
    valuesIn(await used.topics.committed(topic))
      .map((value) => JSON.parse(value!).n)
      .sort((a, b) => a - b);
  const sent = await numbers(from);
  expect(sent.length).toBeGreaterThan(next / 2);
  expect(await numbers(to)).toEqual(sent);
  expect((await sql("SELECT n FROM copies ORDER BY n")).map(Number)).toEqual(sent);
});
