// One plan on both engines, with Flink's own connectors: each reads what the other wrote.
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { fillPlaceholders } from "../../plan/options/placeholders.js";
import { BATCH_PLANNING, Flink, QUICK_START } from "../../tools/flink/driver.js";
import { connectorJars } from "../../tools/flink/install.js";
import { ALL_COLUMNS, PLAIN_COLUMNS, TYPED_ROWS, typedTable } from "../support/all-types.js";
import { job, linesOf, printed } from "../support/jobs.js";
import { buildSource, pipeline, project, ROOT, write } from "../support/project.js";
import { isFull, sample } from "../support/sampling.js";
import { BOUNDED, BROKERS, DATABASE, useServices } from "./services.js";

const used = useServices();
const flink = new Flink(ROOT, QUICK_START, undefined, [connectorJars()]);
afterAll(() => flink.close());

async function planOnFlink(plan: string, config: Record<string, string> = {}) {
  const { lines, error } = await flink.run(
    fillPlaceholders("", plan, (name) => process.env[name]!),
    config,
  );
  expect(error).toBeUndefined();
  return [...lines];
}

async function onFlink(source: string) {
  const built = await buildSource(source);
  return planOnFlink(built.files["plan.json"], Object.fromEntries(built.job.config));
}

const ENGINES = [linesOf, onFlink];

async function onBoth(source: string) {
  const ours = await linesOf(source);
  expect((await onFlink(source)).sort()).toEqual(ours.toSorted());
  return ours;
}

/** Each engine writes the typed rows to a place of its own, and both read both. */
async function crossRead(
  columns: string,
  connectorAt: (place: string) => string,
  places: string[],
  rows = TYPED_ROWS,
) {
  const typed = typedTable(columns, join(project({ "typed.json": rows }), "typed.json"));
  const expected = await linesOf(job(printed("typed"), typed));
  expect(expected).toHaveLength(4);
  for (const [index, run] of ENGINES.entries()) {
    const declarations = `${typed} const copy = table("copy", { columns, connector: ${connectorAt(places[index]!)} });`;
    await run(job("typed.insertInto(copy)", declarations));
    expect((await onBoth(job(printed("copy"), declarations))).sort(), `written by ${run.name}`).toEqual(
      expected,
    );
  }
}

const twoTopics = async (partitions = 1) => [
  await used.topics.create(partitions),
  await used.topics.create(partitions),
];

async function wireOf(topic: string) {
  const messages = await used.topics.committed(topic);
  return messages.map(({ partition, key, value, headers }) => ({
    partition,
    key: key?.toString("latin1"),
    value: value?.toString("latin1"),
    headers,
  }));
}

const MESSAGE_FORMATS = [
  ["json()", ALL_COLUMNS],
  ["avro()", ALL_COLUMNS],
  ['csv({ nullLiteral: "NULL" })', PLAIN_COLUMNS],
];

test.each(sample(MESSAGE_FORMATS, 1))(
  "messages of %s have the same bytes and partitions",
  async (format, columns) => {
    const topics = await twoTopics(5);
    const key = `key: { format: ${format}, fields: ["id", "name"] }`;
    await crossRead(
      columns,
      (topic) => `kafka({ topic: "${topic}", ${BOUNDED}, ${key}, format: ${format} })`,
      topics,
    );
    const [ours, theirs] = await Promise.all(
      topics.map(async (topic) => (await wireOf(topic)).sort((a, b) => (a.key! < b.key! ? -1 : 1))),
    );
    expect(ours).toEqual(theirs);
  },
);

test.each(sample(["gzip", "snappy", "lz4", "zstd"], 1))("batches packed with %s", async (codec) => {
  project();
  for (const run of ENGINES) {
    const connector = `kafka({ topic: "${await used.topics.create()}", ${BOUNDED}, format: json(), properties: { "compression.type": "${codec}", "batch.size": 500000, "linger.ms": 200 } })`;
    const declarations = `
      const columns = { n: t.bigint() };
      const numbers = table("numbers", { columns, connector: connector("datagen", { "fields.n.kind": "sequence", "fields.n.start": 1, "fields.n.end": 20000, "rows-per-second": 1e7 }) });
      const copy = table("copy", { columns, connector: ${connector} });`;
    await run(job("numbers.insertInto(copy)", declarations));
    const total = printed("copy.aggregate((c) => ({ total: sum(c.n) }))");
    const reading = job(total, declarations, { "execution.runtime-mode": "BATCH" });
    expect(await (run === linesOf ? onFlink : linesOf)(reading)).toEqual(["+I[200010000]"]);
  }
});

/** The two routes of Confluent's API that a job uses. Flink's side of it is Confluent's own client. */
async function schemaRegistry() {
  const schemas: string[] = [];
  const subjects: string[] = [];
  const server = createServer(async (request, response) => {
    const [, kind, subject, last] = new URL(request.url!, "http://registry").pathname.split("/");
    response.setHeader("content-type", "application/json");
    if (request.headers.authorization !== `Basic ${btoa("ann:pass")}`)
      return response.writeHead(401).end("{}");
    if (kind === "schemas") return response.end(JSON.stringify({ schema: schemas[Number(last) - 1] }));
    subjects.push(subject!);
    const body = Buffer.concat(await request.toArray()).toString();
    return response.end(JSON.stringify({ id: schemas.push(JSON.parse(body).schema) }));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", () => resolve(undefined)));
  onTestFinished(() => void server.close().closeAllConnections());
  process.env.REGISTRY_USER = "ann:pass";
  return { url: `http://127.0.0.1:${(server.address() as { port: number }).port}`, subjects };
}

test("Confluent's form of Avro", async () => {
  const { url, subjects } = await schemaRegistry();
  const topics = await twoTopics();
  const format = `avroConfluent({ url: "${url}", userInfo: secret("REGISTRY_USER") })`;
  await crossRead(
    ALL_COLUMNS,
    (topic) => `kafka({ topic: "${topic}", ${BOUNDED}, format: ${format} })`,
    topics,
  );
  expect([...new Set(subjects)]).toEqual(topics.map((topic) => `${topic}-value`));
});

const FINE_COLUMNS = ALL_COLUMNS.replace("t.timestamp(3)", "t.timestamp(6)");
const FILE_FORMATS = [
  ["format: avro()", ALL_COLUMNS],
  ["format: parquet()", ALL_COLUMNS],
  ...["null", "deflate", "zstandard"].map((codec) => [`format: avro({ codec: "${codec}" })`, ALL_COLUMNS]),
  ...["UNCOMPRESSED", "GZIP", "ZSTD"].map((codec) => [
    `format: parquet({ compression: "${codec}" })`,
    FINE_COLUMNS,
  ]),
  ['format: parquet({ timeUnit: "nanos" })', FINE_COLUMNS],
];

test.each(sample(FILE_FORMATS, 2))("files with %s", async (format, columns) => {
  await crossRead(
    columns!,
    (name) => `filesystem({ path: ${JSON.stringify(join(process.cwd(), name))}, ${format} })`,
    ["ours", "theirs"],
  );
});

test("Parquet with Flink's own defaults, which has INT96 timestamps", async () => {
  await crossRead(
    FINE_COLUMNS,
    (name) =>
      `connector("filesystem", { format: "parquet", path: ${JSON.stringify(join(process.cwd(), name))} })`,
    ["ours", "theirs"],
    // Flink writes a fraction before 1970 wrongly.
    TYPED_ROWS.replace("23:59:59.999", "23:59:59"),
  );
});

test("rows in PostgreSQL", async () => {
  const columns = `id int, flag boolean, small smallint, big bigint, single real, real float8, price numeric(10, 2),
    wide numeric(38, 10), name text, bytes bytea, day date, clock time, at timestamp(3)`;
  await used.sql(`CREATE TABLE ours (${columns}); CREATE TABLE theirs (${columns})`);
  await crossRead(PLAIN_COLUMNS, (name) => `jdbc({ ${DATABASE}, table: "${name}" })`, ["ours", "theirs"]);
  expect(await used.sql("SELECT * FROM ours ORDER BY id")).toEqual(
    await used.sql("SELECT * FROM theirs ORDER BY id"),
  );
});

const START = Date.UTC(2030, 0, 1);

/** The partitions are far apart in time, which one watermark for all would not survive. */
async function clickTopic() {
  const topic = await used.topics.create(3);
  const messages = Array.from({ length: 900 }, (_, index) => ({
    partition: Math.floor(index / 300),
    timestamp: String(START + (index % 300) * 1000 * (3 - Math.floor(index / 300))),
    value: JSON.stringify({ name: `user${index % 7}`, n: index }),
    headers: { from: "test" },
  }));
  await used.topics.send(topic, messages);
  return topic;
}

const clicksIn = (topic: string) => `
  const clicks = table("clicks", {
    columns: { name: t.string(), n: t.int() },
    metadata: { at: "timestamp", offset: "offset", part: "partition", headers: "headers", topic: "topic", kind: "timestamp-type", epoch: "leader-epoch" },
    watermark: { column: "at", delay: "1 s" },
    connector: kafka({ topic: "${topic}", ${BOUNDED}, format: json() }),
  });`;

test("Kafka to window to Kafka, exactly once", async () => {
  project();
  const clicks = clicksIn(await clickTopic());
  expect(await onBoth(job(printed("clicks.where((c) => c.n % 100 === 0)"), clicks))).toHaveLength(9);
  const results = [];
  for (const run of ENGINES) {
    const topic = await used.topics.create(2);
    const counts = `clicks.window(tumble("at", "1 min")).groupBy("name").aggregate((c) => ({ n: sum(c.n), last: max(c.offset) }))
      .select((c) => ({ name: c.name, n: c.n, last: c.last, from: c.windowStart, at: c.windowTime }))
      .sink("counts", { metadata: { at: "timestamp" }, connector: kafka({ topic: "${topic}", ${BROKERS}, format: json(), deliveryGuarantee: "exactly-once", transactionalIdPrefix: "${topic}" }) })`;
    await run(
      job(counts, clicks, { "execution.checkpointing.interval": "1 s", "table.local-time-zone": "UTC" }),
    );
    results.push(
      (await used.topics.committed(topic)).map(({ timestamp, value }) => `${timestamp} ${value}`).sort(),
    );
  }
  expect(results[0]).toHaveLength(105);
  expect(results[0]).toEqual(results[1]);
});

test("upserts and deletions, in Kafka and in PostgreSQL", async () => {
  project();
  const changes = await used.topics.create();
  const update = (id: number, n?: number) => ({
    key: `{"id":${id}}`,
    value: n === undefined ? null : `{"id":${id},"n":${n}}`,
  });
  await used.topics.send(changes, [
    update(1, 10),
    update(2, 20),
    update(1, 11),
    update(2),
    update(3),
    update(4, 40),
    update(4, 99),
  ]);
  const upsert = (topic: string) =>
    `upsertKafka({ topic: "${topic}", ${BOUNDED}, key: { format: json() }, format: json() })`;
  const declarations = `const stock = table("stock", { columns: { id: t.int(), n: t.int() }, primaryKey: ["id"], connector: ${upsert(changes)} });`;
  expect(await onBoth(job(printed("stock"), declarations))).toEqual([
    "+I[1, 10]",
    "+I[2, 20]",
    "-U[1, 10]",
    "+U[1, 11]",
    "-D[2, 20]",
    "+I[4, 40]",
    "-U[4, 40]",
    "+U[4, 99]",
  ]);
  const wires = [];
  for (const run of ENGINES) {
    const topic = await used.topics.create();
    await used.sql("DROP TABLE IF EXISTS low; CREATE TABLE low (id int PRIMARY KEY, n int)");
    const sinks = `
      stock.sink("copy", { primaryKey: ["id"], connector: ${upsert(topic)} }),
      stock.where((s) => s.n < 50).sink("low", { primaryKey: ["id"], connector: jdbc({ ${DATABASE}, table: "low", bufferFlush: { maxRows: 1 } }) })`;
    await run(job(sinks, declarations));
    expect(await used.sql("SELECT * FROM low")).toEqual([["1", "11"]]);
    wires.push(await wireOf(topic));
  }
  expect(wires[0]).toHaveLength(6);
  expect(wires[0]).toEqual(wires[1]);
});

const PEOPLE = `
  DROP TABLE IF EXISTS people; CREATE TABLE people (name text, city text, age int, since timestamp(3));
  INSERT INTO people VALUES ('user1', 'Oslo', 30, '2030-01-01'), ('user1', 'Rome', 500, '2031-01-01'), ('user2', NULL, 40, NULL)`;

test.each(sample(["STREAMING", "BATCH"], 1))("lookups and pushed filters, in %s mode", async (mode) => {
  project();
  await used.sql(PEOPLE);
  const declarations = `${clicksIn(await clickTopic())}
    const people = table("people", {
      columns: { name: t.string(), city: t.string().nullable(), age: t.int(), since: t.timestamp(3).nullable() },
      connector: jdbc({ ${DATABASE}, table: "people", cache: { maxRows: 2 } }),
    });`;
  const run = (rows: string) => onBoth(job(printed(rows), declarations, { "execution.runtime-mode": mode }));
  const left = `clicks.lookupJoin(people, { type: "left", on: (c, p) => c.name === p.name && p.age > c.n, select: (c, p) => ({ n: c.n, found: p !== undefined, city: p?.city }) })`;
  expect(await run(left)).toEqual(
    expect.arrayContaining([
      "+I[0, false, null]",
      "+I[1, true, Oslo]",
      "+I[1, true, Rome]",
      "+I[2, true, null]",
      "+I[44, false, null]",
    ]),
  );
  const windowed = `clicks.lookupJoin(people, { on: (c, p) => c.name === p.name, select: (c, p) => ({ at: c.at, age: p.age }) })
    .window(tumble("at", "5 min")).aggregate((c) => ({ total: sum(c.age) }))`;
  expect(await run(windowed)).toHaveLength(3);
  expect(
    await run(`people.where((p) => p.age >= 35 && (p.city === "Rome" || p.since === null)).select("age")`),
  ).toEqual(["+I[500]", "+I[40]"]);
});

test.runIf(isFull)("plans that Flink compiled give the same rows here", async () => {
  project();
  await used.sql(PEOPLE);
  const { BROKERS: brokers, PG_URL, PG_USER, PG_PASSWORD } = process.env;
  const [clicks, keyed] = [await clickTopic(), await used.topics.create()];
  await used.topics.send(keyed, [
    { key: '{"id":7}', value: '{"n":1}' },
    { key: '{"id":8}', value: null },
  ]);
  const kafka = `'connector' = 'kafka', 'properties.bootstrap.servers' = '${brokers}', 'scan.startup.mode' = 'earliest-offset', 'scan.bounded.mode' = 'latest-offset'`;
  const tables = [
    `CREATE TABLE clicks (name STRING, place BIGINT METADATA FROM 'offset' VIRTUAL, n INT, sent TIMESTAMP_LTZ(3) METADATA FROM 'timestamp',
      t AS CAST(sent AS TIMESTAMP(3)), seen AS PROCTIME(), WATERMARK FOR t AS t - INTERVAL '1' SECOND)
      WITH (${kafka}, 'topic' = '${clicks}', 'format' = 'json', 'scan.watermark.emit.strategy' = 'on-event')`,
    `CREATE TABLE keyed (k_id INT, n INT) WITH (${kafka}, 'topic' = '${keyed}', 'key.format' = 'json', 'key.fields' = 'k_id',
      'key.fields-prefix' = 'k_', 'value.format' = 'json', 'value.fields-include' = 'EXCEPT_KEY')`,
    `CREATE TABLE people (name STRING, city STRING, age INT, since TIMESTAMP(3))
      WITH ('connector' = 'jdbc', 'url' = '${PG_URL}', 'table-name' = 'people', 'username' = '${PG_USER}', 'password' = '${PG_PASSWORD}')`,
  ];
  const queries: [string, Record<string, string>?][] = [
    [
      "SELECT window_start, SUM(n), MAX(place) FROM TABLE(TUMBLE(TABLE clicks, DESCRIPTOR(t), INTERVAL '1' MINUTE)) GROUP BY window_start, window_end",
    ],
    ["SELECT * FROM keyed"],
    [
      "SELECT name, age FROM people WHERE city LIKE 'R%' OR since IS NULL OR age IN (1, 2) OR since < TIMESTAMP '2000-01-01 00:00:00'",
    ],
    ["SELECT city FROM people WHERE age > 35 AND age + 1 < 100 LIMIT 1", BATCH_PLANNING],
    [
      `SELECT c.n, p.city FROM clicks c LEFT JOIN people FOR SYSTEM_TIME AS OF c.seen p
      ON c.name = p.name AND p.city <> 'Oslo' AND p.age + 1 > 3 AND c.n > 10 AND p.age > c.n`,
    ],
  ];
  for (const [text, config] of queries) {
    write("plan.json", await flink.compile([...tables, text], config));
    const theirs = await planOnFlink(readFileSync("plan.json", "utf8"), config);
    const { lines, stderr } = await pipeline("run", "plan.json");
    expect(theirs.length, text).toBeGreaterThan(0);
    expect(lines.sort(), `${text}\n${stderr}`).toEqual(theirs.sort());
  }
});
