// Kafka's defaults, and what its client must notice.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { javaProgram } from "../../tools/flink/install.js";
import { kafkaJars } from "../../tools/services/kafka.js";
import { job, linesOf, printed, runSource } from "../support/jobs.js";
import { buildSource, launchPipeline, pipeline, project, ROOT, until } from "../support/project.js";
import { BOUNDED, BROKERS, jsonMessages, useServices, valuesIn } from "./services.js";

const used = useServices();
const STATE = { "execution.checkpointing.dir": "state" };
const numbersIn = (options: string) =>
  `const numbers = table("numbers", { columns: { n: t.int() }, connector: kafka({ format: json(), ${options} }) });`;
const reading = (options: string, config = {}) => job(printed("numbers"), numbersIn(options), config);
const send = (topic: string, ...ns: number[]) =>
  used.topics.send(topic, jsonMessages(ns.map((n) => ({ n }))));
const remove = (topic: string) => used.topics.admin((admin) => admin.deleteTopics({ topics: [topic] }));

async function topicOf(...ns: number[]) {
  project();
  const topic = await used.topics.create();
  await send(topic, ...ns);
  return topic;
}

async function serve(listener: RequestListener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test("two deployments of one job write exactly once, and do not fence each other", async () => {
  const [from, to] = [await topicOf(1), await used.topics.create()];
  await buildSource(
    job(
      `numbers.sink("copy", { connector: kafka({ topic: "${to}", ${BROKERS}, format: json() }) })`,
      numbersIn(`topic: "${from}", ${BROKERS}`),
    ),
  );
  expect(readFileSync("plans/job/plan.json", "utf8")).toMatch(/"sink.delivery-guarantee" ?: "exactly-once"/);
  const written = async () =>
    Number((await used.topics.admin((admin) => admin.fetchTopicOffsets(to)))[0]!.high);
  const jobs = [];
  for (const folder of ["a", "b"]) {
    const options = [`-Dexecution.checkpointing.dir=${folder}`, "-Dexecution.checkpointing.interval=1 min"];
    jobs.push(launchPipeline(["run", "plans/job", ...options]));
    await sleep(2000);
  }
  for (const { child } of jobs) child.kill("SIGTERM");
  for (const { exited } of jobs) expect(await exited).toMatchObject({ status: 0 });
  // Each has a message and the marker of its commit.
  await expect.poll(written).toBe(4);
  expect(valuesIn(await used.topics.committed(to))).toEqual(['{"n":1}', '{"n":1}']);
});

test("a message with no key is read, or is a bad record", async () => {
  const topic = await topicOf(1);
  const source = (type: string, more: string) =>
    job(
      printed("rows"),
      `const rows = table("rows", { columns: { n: t.int(), k: ${type} }, connector: kafka({ topic: "${topic}", ${BOUNDED}, format: json(), ${more} }) });`,
    );
  const apart = 'key: { format: json(), fields: ["k"] }, fieldsInclude: "EXCEPT_KEY"';
  expect(await linesOf(source("t.int().nullable()", 'key: { format: json(), fields: ["n"] }'))).toEqual([
    "+I[1, null]",
  ]);
  expect(await linesOf(source("t.int().nullable()", apart))).toEqual(["+I[1, null]"]);
  expect(await runSource(source("t.int()", apart))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('offset 0: the message has no key, and needs one for the column "k"'),
  });
});

test("a topic that is made anew is noticed, at a resume and by a running job", async () => {
  const topic = await topicOf(1, 2);
  const makeAnew = async (...ns: number[]) => {
    await remove(topic);
    await sleep(500);
    await send(await used.topics.create(1, topic), ...ns);
  };
  await buildSource(reading(`topic: "${topic}", ${BROKERS}`, STATE));
  const first = launchPipeline(["run", "plans/job", "-Dexecution.checkpointing.interval=50 ms"]);
  await until(() => first.output.stdout === "+I[1]\n+I[2]\n");
  await sleep(500);
  first.child.kill("SIGSTOP");
  await makeAnew(3, 4, 5);
  first.child.kill("SIGCONT");
  const failure = { status: 1, stderr: expect.stringContaining("was deleted and made anew") };
  await until(() => first.child.exitCode !== null || first.output.stdout.includes("5"));
  first.child.kill();
  expect(await first.exited).toMatchObject(failure);
  expect(await pipeline("run", "plans/job", "--once")).toMatchObject(failure);
  const resetting = reading(
    `topic: "${topic}", ${BROKERS}, properties: { "auto.offset.reset": "earliest" }`,
    STATE,
  );
  expect(await linesOf(resetting, "--once")).toEqual(["+I[3]", "+I[4]", "+I[5]"]);
});

test("a deleted topic under a pattern holds no other up, and one that takes its name is read whole", async () => {
  const kept = await topicOf(1);
  const [gone, later] = [await used.topics.create(1, `${kept}-a`), await used.topics.create(1, `${kept}-b`)];
  await send(gone, 2);
  await buildSource(reading(`topicPattern: "${kept}.*", ${BROKERS}`, STATE));
  const { child, output, exited } = launchPipeline(["run", "plans/job"]);
  await until(() => output.stdout.includes("[1]") && output.stdout.includes("[2]"));
  await remove(gone);
  await sleep(600);
  await send(kept, 3);
  await until(
    () => output.stdout.includes("[3]") && output.stderr.includes(`${gone}, partition 0 was deleted`),
  );
  child.kill();
  expect(await exited).toMatchObject({ status: 0 });
  await remove(later);
  await send(await used.topics.create(1, gone), 4, 5);
  expect(await pipeline("run", "plans/job", "--once")).toMatchObject({
    status: 0,
    lines: ["+I[4]", "+I[5]"],
  });
});

test.each(["", 'deliveryGuarantee: "at-least-once"'])(
  "a batch that the topic finds too large is split, in order, with {%s}",
  async (options) => {
    const ns = [...Array(5000).keys()];
    const from = await topicOf(...ns);
    const to = await used.topics.create(1, undefined, { config: { "max.message.bytes": 2000 } });
    const sink = `numbers.sink("copy", { connector: kafka({ topic: "${to}", ${BROKERS}, format: json(), ${options} }) })`;
    await linesOf(job(sink, numbersIn(`topic: "${from}", ${BOUNDED}`)));
    expect(valuesIn(await used.topics.committed(to))).toEqual(ns.map((n) => `{"n":${n}}`));
  },
);

test("the batches of Java's producer are read, in each codec", async () => {
  const topic = await topicOf();
  const source = join(ROOT, "tools/services/JavaProducer.java");
  await promisify(execFile)(javaProgram(), [
    "-cp",
    kafkaJars(),
    source,
    process.env.BROKERS!,
    topic,
    "30000",
  ]);
  const totals = printed("numbers.aggregate((r) => ({ count: count(), last: max(r.n) }))");
  const batch = job(totals, numbersIn(`topic: "${topic}", ${BOUNDED}`), {
    "execution.runtime-mode": "BATCH",
  });
  expect(await linesOf(batch)).toEqual(["+I[120000, 119999]"]);
});

test("a registry that lags or is busy costs no row", async () => {
  const topic = await topicOf();
  const answers: [number, object][] = [
    [404, { error_code: 40403 }],
    [503, {}],
    [404, { error_code: 40403 }],
  ];
  const schema = JSON.stringify({ type: "record", name: "r", fields: [{ name: "n", type: "int" }] });
  const url = await serve((_request, response) => {
    const [status, answer] = answers.shift() ?? [200, { schema }];
    response.writeHead(status).end(JSON.stringify(answer));
  });
  await used.topics.send(
    topic,
    [1, 2].map((n) => ({ value: Buffer.from([0, 0, 0, 0, 7, 2 * n]) })),
  );
  const options = `topic: "${topic}", ${BOUNDED}, format: avroConfluent({ url: env("REGISTRY") }), onBadRecord: "skip"`;
  const source = reading(options).replace("format: json(), ", "");
  process.env.REGISTRY = url;
  expect(await linesOf(source)).toEqual(["+I[1]", "+I[2]"]);
  for (const password of ["hunter2", "12/hunter2", "hunter2@#"]) {
    process.env.REGISTRY = url.replace("//", `//me:${password}@`);
    const { status, stderr } = await runSource(source);
    expect([status, stderr]).toEqual([2, expect.stringContaining("with no account in it")]);
    expect(stderr).not.toContain("hunter2");
  }
});

/** The broker takes any that has no signature. */
const TOKEN = `(seconds) => [{ alg: "none" }, { sub: "job", exp: Date.now() / 1000 + seconds }]
  .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".") + "."`;

function signingIn(topic: string, sasl: string, more = "") {
  const { kafka } = used.services;
  const tls = `tls: { trustStore: ${JSON.stringify(kafka.certificate)} }`;
  const options = `topic: "${topic}", bootstrapServers: "${kafka.address("SASL_SSL")}", ${tls}, ${more}`;
  return `const unsigned = ${TOKEN}; ${reading(`${options} sasl: { mechanism: "OAUTHBEARER", ${sasl} }`)}`;
}

test("OAuth with the client's credentials", async () => {
  const topic = await topicOf(1);
  const requests: string[] = [];
  const url = await serve(async (request, response) => {
    requests.push(await text(request));
    if (requests.length === 1) return response.writeHead(503).end();
    if (request.headers.authorization !== `Basic ${btoa("job:right")}`)
      return response.writeHead(401).end('{"error":"invalid_client"}');
    return response.end(
      JSON.stringify({ access_token: new Function(`return ${TOKEN}`)()(60), expires_in: 60 }),
    );
  });
  const sasl = `tokenEndpoint: "${url}/token", clientId: "job", clientSecret: secret("CLIENT_SECRET"), scope: "a b", extensions: { logicalCluster: "one" }`;
  const source = signingIn(topic, sasl, 'boundedMode: "latest-offset",');
  process.env.CLIENT_SECRET = "right";
  expect(await linesOf(source)).toEqual(["+I[1]"]);
  expect(requests).toEqual(Array(2).fill("grant_type=client_credentials&scope=a+b"));
  process.env.CLIENT_SECRET = "not-the-one";
  expect(await runSource(source)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('answered 401 "invalid_client"'),
  });
});

test("OAuth with a function, whose tokens expire while the job runs", async () => {
  const topic = await topicOf(1);
  expect(await runSource(signingIn(topic, "token: () => unsigned(-100)"))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("the broker refuses the token"),
  });
  await buildSource(signingIn(topic, "token: async () => ({ token: unsigned(2) })"));
  const { output } = launchPipeline(["run", "plans/job"]);
  await until(() => output.stdout === "+I[1]\n" || output.stderr);
  await sleep(3000);
  await send(topic, 2);
  await until(() => output.stdout.includes("+I[2]") || output.stderr);
  expect(output).toEqual({ stdout: "+I[1]\n+I[2]\n", stderr: "" });
  expect((await pipeline("submit", "plans/job")).stderr).toContain(
    "lacks the option properties.sasl.token-function",
  );
});
