// What the build says of tables in Kafka and PostgreSQL. test/integration runs them.
import { expect, test } from "vitest";
import { recordOf } from "../../cli/cluster/target.js";
import { flinkOptions, unfilledSubmission } from "../../cluster/submission.js";
import { stateOf } from "../../plan/state/description.js";
import { judgeState } from "../../plan/state/verdicts.js";
import { runnableJob } from "../../runtime/dataflow/runnable-job.js";
import { RecordingHost } from "../support/in-process.js";
import { job, printed, runSource } from "../support/jobs.js";
import { buildSource, compileSource, pipeline, project, refusalOf } from "../support/project.js";

const AT = 'topic: "a", bootstrapServers: "127.0.0.1:1"';
const URL = 'url: "jdbc:postgresql://127.0.0.1:1/db", table: "t"';
const rowsIn = (connector: string, more = "") =>
  `const rows = table("rows", { columns: { id: t.int(), name: t.string(), at: t.timestamp(3) }, ${more} connector: ${connector} });`;
const KAFKA = `kafka({ ${AT}, format: json() })`;
const COUNTS = 'rows.groupBy("name").aggregate(() => ({ n: count() }))';

test.each([
  ['kafka({ topic: "a", bootstrapServers: "nowhere", format: json() })', "", 'a list such as "kafka-1:9092'],
  ['kafka({ bootstrapServers: "a:1", format: json() })', "", '"topic" is missing'],
  [`kafka({ ${AT}, format: parquet() })`, "", "parquet is a format of files"],
  [`kafka({ ${AT}, format: csv({ header: true }) })`, "", "a message has no header line"],
  [
    `kafka({ ${AT}, format: json(), key: { format: json(), fields: ["nme"] } })`,
    "",
    'key.fields names "nme"',
  ],
  [`kafka({ ${AT}, format: json(), startupMode: "group-offsets" })`, "", '"properties.group.id" is missing'],
  [`kafka({ ${AT}, format: json(), properties: { "lingr.ms": 5 } })`, "", "properties.linger.ms"],
  [
    `kafka({ ${AT}, format: json(), properties: { "ssl.truststore.location": "a" } })`,
    "",
    "has no effect while",
  ],
  [
    `kafka({ ${AT}, format: json(), sasl: { mechanism: "PLAIN", username: env("A"), password: "b" } })`,
    "",
    "would be committed",
  ],
  [KAFKA, 'primaryKey: ["id"],', "Use upsertKafka"],
  [KAFKA, 'metadata: { place: "ofset" },', 'the metadata "ofset"'],
  [KAFKA, 'metadata: { id: "offset" },', "both a stored and a metadata column"],
  [`upsertKafka({ ${AT}, key: { format: json() }, format: json() })`, "", "needs a primaryKey"],
  [`jdbc({ ${URL} })`, 'metadata: { place: "offset" },', "not supported with jdbc"],
  [`jdbc({ ${URL}, cache: {} })`, "", "the cache has no bound"],
  [`jdbc({ ${URL}, password: "plain" })`, "", "holds a secret"],
  ['jdbc({ url: "jdbc:mysql://a/b", table: "t" })', "", 'the database "mysql" is not supported'],
  ['jdbc({ url: "jdbc:postgresql://a/b?sslMode=require", table: "t" })', "", '"sslMode" in the url'],
])("reading %s %s is refused", async (connector, more, message) => {
  project();
  expect(await refusalOf(job(printed("rows"), rowsIn(connector, more)))).toContain(message);
});

test.each([
  [`${COUNTS}.sink("out", { connector: ${KAFKA} })`, "Use upsertKafka"],
  [`${COUNTS}.sink("out", { connector: jdbc({ ${URL} }) })`, "Give the table a primaryKey"],
  [
    `rows.sink("out", { metadata: { sent: "timestamp" }, connector: ${KAFKA} })`,
    'the rows lack the column "sent"',
  ],
  [printed("rows.lookupJoin(rows, { on: (a, b) => a.id === b.id, select: (a) => a })"), "not in a database"],
  [
    printed("rows.lookupJoin(stored, { on: (a, b) => a.id > b.id, select: (a) => a })"),
    "a lookup needs one ===",
  ],
  [printed("rows.lookupJoin(stored, { on: (a, b) => a.id + 1 === b.id, select: (a) => a })"), "Cast the key"],
  [
    printed('rows.lookupJoin(stored.select("id"), { on: (a, b) => a.id === b.id, select: (a) => a })'),
    "as `table` declared it",
  ],
])("%s is refused", async (sink, message) => {
  project();
  const stored = `const stored = table("stored", { columns: { id: t.int() }, connector: jdbc({ ${URL} }) });`;
  expect(await refusalOf(job(sink, rowsIn(KAFKA) + stored))).toContain(message);
});

test("one transactional id for two sinks is refused before the job starts", async () => {
  project();
  const sink = (name: string) =>
    `rows.sink("${name}", { connector: kafka({ ${AT}, format: json(), deliveryGuarantee: "exactly-once", transactionalIdPrefix: "p" }) })`;
  const twice = job(`${sink("a")}, ${sink("b")}`, rowsIn(KAFKA), {
    "execution.checkpointing.interval": "1 s",
  });
  expect(await runSource(twice)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("two sinks have"),
  });
});

test("with Flink's own keys, what the runtime lacks builds for a cluster", async () => {
  project();
  await buildSource(
    job(
      printed("rows"),
      rowsIn('connector("kafka", { topic: "a", "properties.bootstrap.servers": "a:1", format: "protobuf" })'),
    ),
  );
  expect(await pipeline("run", "plans/job")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('the format "protobuf" is not supported'),
  });
});

test("moving a table from files to Kafka keeps the state after it, and not the position", async () => {
  project();
  const windowed = printed('rows.window(tumble("at", "1 h")).aggregate(() => ({ n: count() }))');
  const stateWith = async (connector: string) =>
    stateOf(
      (await compileSource(job(windowed, rowsIn(connector, 'watermark: { column: "at", delay: "1 s" },'))))
        .job,
    );
  expect(
    judgeState(await stateWith('filesystem({ path: "in", format: json() })'), await stateWith(KAFKA)),
  ).toMatchObject([
    { verdict: "incompatible", reason: "its connector changed from files to kafka." },
    { verdict: "kept" },
  ]);
});

test("a sum of another looked-up column is other state", async () => {
  project();
  const stored = `const stored = table("stored", { columns: { id: t.int(), x: t.int(), y: t.int() }, connector: jdbc({ ${URL} }) });`;
  const stateWith = async (column: string) => {
    const total = `rows.lookupJoin(stored, { on: (a, b) => a.id === b.id, select: (a, b) => ({ n: b.${column} }) }).aggregate((r) => ({ n: sum(r.n) }))`;
    return stateOf((await compileSource(job(printed(total), rowsIn(KAFKA) + stored))).job);
  };
  expect(judgeState(await stateWith("x"), await stateWith("y"))[1]!.verdict).not.toBe("kept");
});

test("an endless job's transactions are committed at checkpoints, on either engine, under a random id", async () => {
  project();
  const { job: built, files } = await buildSource(
    job(`rows.sink("out", { connector: ${KAFKA} })`, rowsIn(KAFKA)),
  );
  const { options } = runnableJob(built, {}, new RecordingHost());
  expect([options.get("execution.checkpointing.interval"), options.get("restart-strategy.type")]).toEqual([
    10_000,
    "none",
  ]);
  const submitted = () =>
    recordOf({ files, name: "job", catalog: [], isCompiled: true }, {}, new RecordingHost());
  const [first, second] = [await submitted(), await submitted()];
  expect(flinkOptions(first)["execution.checkpointing.interval"]).toBe("10 s");
  expect(JSON.stringify(unfilledSubmission(first))).toContain(`millrace-out-${first.deployment}`);
  expect(second.deployment).not.toBe(first.deployment);
});
