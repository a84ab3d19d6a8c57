import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { KAFKA_USER } from "../../tools/services/kafka.js";
import { freePorts } from "../../tools/services/ports.js";
import { job, linesOf, printed, runSource } from "../support/jobs.js";
import { buildSource, committedLines, launchPipeline, project, ROOT, until } from "../support/project.js";
import { BOUNDED, BROKERS, jsonMessages, useServices, valuesIn } from "./services.js";

const used = useServices();
const numbers = (...ns: number[]) => ns.map((n) => ({ n }));
const inserts = (...ns: number[]) => ns.map((n) => `+I[${n}]`);
const reading = (options: string, config = {}) =>
  job(
    printed("numbers"),
    `const numbers = table("numbers", { columns: { n: t.int() }, connector: kafka({ format: json(), ${options} }) });`,
    config,
  );
const writing = (options: string, rows = "values({ n: t.int() }, [{ n: 1 }, { n: 2 }])") =>
  job(`${rows}.sink("out", { connector: kafka({ ${BROKERS}, format: json(), ${options} }) })`);

async function topicOf(...ns: number[]) {
  project();
  const topic = await used.topics.create();
  await used.topics.send(
    topic,
    ns.map((n) => ({ value: JSON.stringify({ n }), timestamp: String(Date.UTC(2030, 0, n)) })),
  );
  return topic;
}

test("start and bounded modes", async () => {
  const table = `topic: "${await topicOf(1, 2, 3, 4)}", ${BROKERS}`;
  const between = (start: string, end: string) =>
    linesOf(reading(`${table}, startupMode: ${start}, boundedMode: ${end}`));
  expect(await between('"earliest-offset"', "{ offsets: { 0: 2 } }")).toEqual(inserts(1, 2));
  expect(await between("{ offsets: { 0: 1 } }", '{ timestamp: "2030-01-04T00:00:00Z" }')).toEqual(
    inserts(2, 3),
  );
  expect(await between('{ timestamp: new Date("2030-01-02T12:00:00Z") }', '"latest-offset"')).toEqual(
    inserts(3, 4),
  );
  expect(await between('{ timestamp: "2040-01-01T00:00:00Z" }', '"latest-offset"')).toEqual([]);
  expect(await between('"latest-offset"', '"latest-offset"')).toEqual([]);
});

test("a group's offsets follow the job, and the next one starts from them", async () => {
  const topic = await topicOf(1, 2);
  const table = `topic: "${topic}", ${BOUNDED}, groupId: "${topic}"`;
  expect(await runSource(reading(table))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("has no offset for topic"),
  });
  const resetting = reading(`${table}, properties: { "auto.offset.reset": "earliest" }`);
  expect(await linesOf(resetting)).toEqual(inserts(1, 2));
  await used.topics.send(topic, jsonMessages(numbers(3)));
  expect(await linesOf(resetting)).toEqual(inserts(3));
  const [offsets] = await used.topics.admin((admin) =>
    admin.fetchOffsets({ groupId: topic, topics: [topic] }),
  );
  expect(offsets!.partitions[0]!.offset).toBe("3");
});

test("new partitions and topics are found, and a stopped job resumes", async () => {
  const topic = await topicOf(1);
  await buildSource(
    reading(`topicPattern: "${topic}.*", ${BROKERS}, discoveryInterval: "100 ms"`, {
      "execution.checkpointing.dir": "state",
    }),
  );
  const first = launchPipeline(["run", "plans/job"]);
  await until(() => first.output.stdout.includes("+I[1]"));
  await used.topics.admin((admin) => admin.createPartitions({ topicPartitions: [{ topic, count: 2 }] }));
  await used.topics.send(await used.topics.create(1, `${topic}-more`), jsonMessages(numbers(3)));
  await used.topics.send(topic, jsonMessages(numbers(2), 1));
  await until(() => first.output.stdout.includes("+I[2]") && first.output.stdout.includes("+I[3]"));
  first.child.kill("SIGTERM");
  expect((await first.exited).status).toBe(0);

  await used.topics.send(topic, jsonMessages(numbers(4), 0));
  const second = launchPipeline(["run", "plans/job"]);
  await until(() => second.output.stdout !== "");
  second.child.kill("SIGTERM");
  expect((await second.exited).stdout).toBe("+I[4]\n");
});

test("an empty partition holds the watermark back until it is idle", async () => {
  project();
  const topic = await used.topics.create(2);
  await used.topics.send(
    topic,
    [0, 5].map((minute) => ({
      partition: 0,
      value: "{}",
      timestamp: String(Date.UTC(2030, 0, 1, 0, minute)),
    })),
  );
  const launch = async (folder: string, idleness: string) => {
    const events = `const events = table("events", { columns: { n: t.int().nullable() }, metadata: { at: "timestamp" },
      watermark: { column: "at", delay: "1 s", ${idleness} }, connector: kafka({ topic: "${topic}", ${BROKERS}, format: json() }) });`;
    await buildSource(
      job(
        printed('events.window(tumble("at", "1 min")).aggregate(() => ({ n: count() })).select("n")'),
        events,
      ),
      folder,
    );
    return launchPipeline(["run", folder]).output;
  };
  const [patient, idling] = [await launch("patient", ""), await launch("idling", 'idleAfter: "1 s"')];
  await until(() => idling.stdout === "+I[1]\n");
  await until(() => patient.stderr.includes("holds it back"));
  expect(patient.stderr).toMatch(/holds it back: .*partition 1 has had no message. .* idleAfter/);
  expect(patient.stdout).toBe("");
  await used.topics.send(topic, [
    { partition: 1, value: "{}", timestamp: String(Date.UTC(2030, 0, 1, 0, 2)) },
  ]);
  await until(() => patient.stdout === "+I[1]\n");
});

test("what was aborted is passed over by default", async () => {
  const topic = await topicOf(1);
  const producer = used.topics.client.producer({
    transactionalId: topic,
    idempotent: true,
    maxInFlightRequests: 1,
  });
  await producer.connect();
  for (const [n, ending] of [
    [2, "abort"],
    [3, "commit"],
    [4, "abort"],
  ] as const) {
    const transaction = await producer.transaction();
    await transaction.send({ topic, messages: jsonMessages(numbers(n)) });
    await transaction[ending]();
  }
  await producer.disconnect();
  expect(await linesOf(reading(`topic: "${topic}", ${BOUNDED}`))).toEqual(inserts(1, 3));
  expect(readFileSync("plans/job/plan.json", "utf8")).toContain("read_committed");
  expect(await linesOf(reading(`topic: "${topic}", ${BOUNDED}, isolationLevel: "read_uncommitted"`))).toEqual(
    inserts(1, 2, 3, 4),
  );
});

test("a bad message names its offset, or becomes a dead letter", async () => {
  const topic = await topicOf(1);
  await used.topics.send(topic, [
    { key: "k", value: '{"n":"x"}' },
    { value: null },
    { value: '{\n  "n": 2\n}' },
    { value: Buffer.from([0xff]) },
  ]);
  const { status, stderr } = await runSource(reading(`topic: "${topic}", ${BOUNDED}`));
  expect(stderr).toContain(`topic ${topic}, partition 0, offset 1: column "n": cannot read "x" as INT.`);
  expect(status).toBe(1);
  expect(await linesOf(reading(`topic: "${topic}", ${BOUNDED}, onBadRecord: { deadLetter: "bad" }`))).toEqual(
    inserts(1, 2),
  );
  expect(committedLines("bad").map((line) => JSON.parse(line))).toMatchObject([
    { topic, partition: 0, offset: 1, key: btoa("k"), text: '{"n":"x"}' },
    { offset: 4, key: null, base64: "/w==" },
  ]);
});

test("messages that were deleted before they were read fail the job, unless it says otherwise", async () => {
  const topic = await topicOf(1, 2, 3);
  await used.topics.admin(async (admin) => {
    await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: "2" }] });
  });
  const table = `topic: "${topic}", ${BOUNDED}, startupMode: { offsets: { 0: 0 } }`;
  expect(await runSource(reading(table))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("has the offsets from 2 to 3, and the job is at 0"),
  });
  expect(await runSource(reading(`${table}, properties: { "auto.offset.reset": "earliest" }`))).toMatchObject(
    {
      lines: inserts(3),
      stderr: expect.stringContaining("It goes on from 2"),
    },
  );
});

test("headers are written, and an upsert buffer keeps the last change of each key", async () => {
  const [from, copy, totals] = [await topicOf(), await used.topics.create(), await used.topics.create()];
  await used.topics.send(
    from,
    [1, 2, 3].map((n) => ({ value: `{"n":${n}}`, headers: { trace: Buffer.from([n, 0xff]) } })),
  );
  const declarations = `const numbers = table("numbers", { columns: { n: t.int() }, metadata: { headers: "headers" }, connector: kafka({ topic: "${from}", ${BOUNDED}, format: json() }) });`;
  const sinks = `
    numbers.sink("copy", { metadata: { headers: "headers" }, connector: kafka({ topic: "${copy}", ${BROKERS}, format: json() }) }),
    numbers.groupBy((r) => ({ odd: r.n % 2 })).aggregate((r) => ({ total: sum(r.n) })).sink("totals", { primaryKey: ["odd"],
      connector: upsertKafka({ topic: "${totals}", ${BROKERS}, key: { format: csv() }, format: csv(), fieldsInclude: "EXCEPT_KEY", bufferFlush: { maxRows: 100, interval: "1 h" } }) })`;
  await linesOf(job(sinks, declarations));
  expect((await used.topics.committed(copy)).map(({ headers }) => headers)).toEqual(
    [1, 2, 3].map((n) => ({ trace: Buffer.from([n, 0xff]) })),
  );
  expect((await used.topics.committed(totals)).map(({ key, value }) => `${key}: ${value}`)).toEqual([
    "0: 2",
    "1: 4",
  ]);
});

test("a transaction's timeout is kept under the broker's limit", async () => {
  const topic = await topicOf();
  const options = `topic: "${topic}", deliveryGuarantee: "exactly-once", transactionalIdPrefix: "${topic}", properties: { "transaction.timeout.ms": 3600000 }`;
  expect(await runSource(writing(options))).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("so the timeout is 900000 ms"),
  });
  expect(valuesIn(await used.topics.committed(topic))).toEqual(['{"n":1}', '{"n":2}']);
});

test("TLS, client certificates and SASL", async () => {
  const { kafka } = used.services;
  const table = `topic: "${await topicOf(1)}", boundedMode: "latest-offset"`;
  const trustStore = `trustStore: ${JSON.stringify(kafka.certificate)}`;
  const keyStore = `keyStore: ${JSON.stringify(join(kafka.certificate, "../keystore.pem"))}`;
  const certified = (tls: string) =>
    reading(`${table}, bootstrapServers: "${kafka.address("SSL")}", tls: ${tls}`);
  expect(await linesOf(certified(`{ ${trustStore}, ${keyStore} }`))).toEqual(inserts(1));
  expect((await runSource(certified(`{ ${keyStore} }`))).stderr).toContain(
    "failed the TLS handshake: self-signed certificate",
  );
  expect((await runSource(certified(`{ ${trustStore} }`))).status).toBe(1);
  for (const mechanism of ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]) {
    const sasl = `sasl: { mechanism: "${mechanism}", username: "${KAFKA_USER.name}", password: secret("KAFKA_PASSWORD") }`;
    const source = reading(
      `${table}, bootstrapServers: "${kafka.address("SASL_SSL")}", tls: { ${trustStore} }, ${sasl}`,
    );
    process.env.KAFKA_PASSWORD = KAFKA_USER.password;
    expect(await linesOf(source)).toEqual(inserts(1));
    expect(readFileSync("plans/job/plan.json", "utf8")).not.toContain(KAFKA_USER.password);
    process.env.KAFKA_PASSWORD = `wrong" password="${KAFKA_USER.password}`;
    expect(await runSource(source)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("the name or the password is wrong"),
    });
  }
});

test("what goes wrong is said in a sentence", async () => {
  const topic = await topicOf();
  const [port] = await freePorts(1);
  const failure = async (source: string) => (await runSource(source)).stderr;
  expect(await failure(reading(`topic: "missing", ${BROKERS}`))).toContain(
    "cannot read topic missing: there is no such topic",
  );
  expect(await failure(reading(`topic: "a", bootstrapServers: "127.0.0.1:${port}"`))).toContain(
    `127.0.0.1:${port} refuses connections`,
  );
  const large = 'values({ n: t.int() }, [{ n: 1 }]).select((v) => ({ text: "x".repeat(v.n * 2000000) }))';
  expect(await failure(writing(`topic: "${topic}"`, large))).toContain("bytes is too large for topic");
  expect(
    await failure(writing(`topic: "${topic}", properties: { "max.request.size": 5000000 }`, large)),
  ).toContain("the broker refuses so large a message");
});

// The fixture had read two messages, and was stopped with the first day's total in a transaction.
test("a released checkpoint resumes, and its job keeps its identities", async () => {
  cpSync(join(ROOT, "test/fixtures/kafka"), project(), { recursive: true });
  const [input, output] = [
    await used.topics.create(1, "fixture-numbers"),
    await used.topics.create(1, "fixture-totals"),
  ];
  const rows = [
    [1, 1],
    [2, 2],
    [40, 2],
    [8, 3],
  ].map(([n, day]) => ({ n, at: `2030-01-0${day} 12:00:00` }));
  await used.topics.send(input, jsonMessages(rows));
  const { child, exited } = launchPipeline([
    "run",
    "job.pipeline.ts",
    "-Dexecution.checkpointing.interval=50 ms",
  ]);
  const hasOutput = async () =>
    (await used.topics.admin((admin) => admin.fetchTopicOffsets(output)))[0]!.high !== "0";
  while (child.exitCode === null && !(await hasOutput())) await sleep(50);
  child.kill("SIGTERM");
  const { stderr } = await exited;
  expect(stderr).toContain("Kafka no longer knows the transaction fixture-millrace-0");
  expect(stderr).not.toContain("the state");
  expect(valuesIn(await used.topics.committed(output))).toEqual(['{"total":42}']);
});
