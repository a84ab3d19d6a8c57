// What the commands for Flink do before they need one. test/integration has the rest.
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { wireOf } from "../../cluster/bridge/wire.js";
import { unpackJob } from "../../cluster/job-record.js";
import { resourceName } from "../../cluster/kubernetes.js";
import { parseType } from "../../plan/type-text.js";
import { exact } from "../../runtime/values/integers.js";
import { COMMITTED_JAR, sourceStamp } from "../../tools/flink/jar.js";
import { freePorts } from "../../tools/services/ports.js";
import { job, linesOf, printed } from "../support/jobs.js";
import { buildSource, pipeline, project, ROOT, refusalOf } from "../support/project.js";
import { runs } from "../support/sampling.js";

const namesIn = (connector: string) =>
  `const names = table("names", { columns: { name: t.string() }, connector: ${connector} });`;
const NAMES = namesIn('filesystem({ path: "/in", format: csv() })');
const LONG_TERM = { "millrace.flink-version": "1.20" };

async function nowhere() {
  return `http://127.0.0.1:${(await freePorts(1))[0]}`;
}

test("the committed jar is up to date: npm run java:build", () => {
  expect(readFileSync(COMMITTED_JAR).includes(sourceStamp())).toBe(true);
});

test.each([
  [
    namesIn('filesystem({ path: "/in", format: csv(), onBadRecord: "skip" })'),
    "names",
    [],
    /job.pipeline.ts:1:.*lacks the option source.on-bad-record/,
  ],
  [namesIn("stdin({ format: csv() })"), "names", [], /job.pipeline.ts:1:.*lacks the connector stdin/],
  [
    `${NAMES} const slow = asyncUdf("slow", { args: [t.string()], returns: t.string() }, async (s) => s);`,
    "names.select((r) => ({ name: slow(r.name) }))",
    [],
    /job.pipeline.ts:2:.*lacks asyncUdf/,
  ],
  [namesIn('filesystem({ path: env("NOT_SET"), format: csv() })'), "names", [], /NOT_SET is not set/],
  [
    NAMES,
    "names",
    ["-Dexecution.checkpointing.dir=state"],
    /relative path state, which means nothing on a cluster/,
  ],
  [NAMES, "names", ["--upgrade", "a", "--from", "/b"], /takes its own savepoint/],
  [NAMES, "names", ["--from", "/b", "--allow", "partial"], /takes only dropped/],
  [NAMES, "names", ["--timeout", "soon"], /--timeout cannot be "soon"/],
  [
    NAMES,
    "names",
    ["--header", "no colon secret"],
    /^error: a header is written "Name: value", on one line.\n$/,
  ],
])("submit refuses before it sends anything: %#", async (declarations, rows, flags, message) => {
  project();
  await buildSource(job(printed(rows), declarations));
  expect(await pipeline("submit", "plans/job", "--cluster", await nowhere(), ...flags)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});

test("a cluster that is down, too old or something else is named", async () => {
  project();
  await buildSource(job(printed("names"), NAMES));
  let answer = "";
  const server = createServer((_request, response) => response.end(answer));
  await new Promise((done) => server.listen(0, "127.0.0.1", () => done(undefined)));
  onTestFinished(() => void server.close());
  const submit = async (text: string) => {
    answer = text;
    return (
      await pipeline("submit", "plans/job", `-Drest.port=${(server.address() as { port: number }).port}`)
    ).stderr;
  };
  expect(await submit('{"flink-version":"1.20.1"}')).toMatch(
    /Flink 1.20.1 cannot run a plan for Flink 2.2.\n.*--flink 1.20/,
  );
  expect(await submit('{"flink-version":"1.19.3"}')).toContain("Upgrade it to 1.20");
  expect(await submit("<html>")).toContain("and not as Flink does");
  expect(await pipeline("status", "--cluster", await nowhere())).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("cannot reach Flink at"),
  });
});

test("for Flink 1.20, newer functions are respelt or refused", async () => {
  project({ in: '" ab\t"\nb\n""\n😀ab\n' });
  const names = NAMES.replace("/in", "in");
  const rows = printed(
    'names.select((r) => ({ a: r.name.trim(), b: r.name.startsWith("b"), c: r.name.endsWith("ab"), d: r.name.endsWith(""), e: r.name.startsWith("") }))',
  );
  expect(await linesOf(job(rows, names))).toEqual(await linesOf(job(rows, names, LONG_TERM)));
  expect(readFileSync("plans/job/plan.json", "utf8")).not.toMatch(/WITH\$|[LR]TRIM\$/);
  expect(
    await refusalOf(job(printed("names.select((r) => ({ a: urlEncode(r.name) }))"), names, LONG_TERM)),
  ).toMatch(/:2:.*Flink 1.20 has no URL_ENCODE/);
  expect(
    await refusalOf(job(printed("names"), names, { ...LONG_TERM, "execution.runtime-mode": "BATCH" })),
  ).toContain("no compiled plans in batch mode");
});

test("the manifest and a package name the jars and the variables, and hold no secret", async () => {
  project();
  const database = 'jdbc({ url: env("PG_URL"), table: "t", password: secret("PG_PASSWORD") })';
  const { job: built } = await buildSource(job(`names.sink("out", { connector: ${database} })`, NAMES));
  expect(built.manifest!.jars).toContain("org.apache.flink:flink-connector-jdbc-postgres:4.1.0-2.2");
  process.env.PG_PASSWORD = "must-not-be-written";
  await pipeline("package", "plans/job", "--image", "shop/job:1");
  const read = (name: string) => readFileSync(`deploy/job/${name}`, "utf8");
  expect(read("flink/Dockerfile")).toContain("-Dartifact=org.postgresql:postgresql:");
  expect(parse(read("flink/deployment.yaml")).spec).toMatchObject({
    image: "shop/job:1",
    flinkVersion: "v2_2",
    jobManager: {
      podTemplate: {
        spec: {
          containers: [
            { env: [{ valueFrom: { secretKeyRef: { key: "PG_PASSWORD" } } }, { name: "PG_URL" }] },
          ],
        },
      },
    },
  });
  expect(read("flink/submission.json") + read("node/standalone.mjs")).not.toContain("must-not-be-written");
  expect(Object.keys(JSON.parse(read("node/package.json")).dependencies)).toEqual([
    "@cloudpss/zstd",
    "lz4-napi",
    "pg",
    "snappyjs",
    "unbzip2-stream",
  ]);
  expect(["My_Job.v2", "2fast", "_"].map(resourceName)).toEqual(["my-job-v2", "job-2fast", "job"]);
});

test("a package leaves out the engine that cannot run the job", async () => {
  project();
  await buildSource(job(printed("names"), namesIn('connector("iceberg")')));
  expect((await pipeline("package", "plans/job")).stderr).toMatch(
    /^Wrote deploy\/job\/flink\nnote: deploy\/job\/node is left out: .*"iceberg"/,
  );
});

test.each([1, 2])("a job record of version %i opens", (version) => {
  const record = unpackJob(readFileSync(`${ROOT}/test/fixtures/job-record-${version}.txt`, "utf8"));
  expect(record.deployment).toBe(version === 1 ? undefined : "0123456789abcdef");
  expect(record).toMatchObject({ name: "flights", plan: expect.stringContaining('"flinkVersion":"2.2"') });
});

test("values cross to Flink and back unchanged, and an aggregate's state keeps its form", () => {
  const { read, write } = wireOf(
    parseType("ROW<a BIGINT, b DOUBLE, c DECIMAL(38, 4), d TIMESTAMP(9), e MAP<STRING, ARRAY<INT>>>"),
  );
  const long = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(exact);
  const map = fc
    .array(fc.tuple(fc.string({ unit: "binary" }), fc.array(fc.option(fc.integer()))))
    .map((entries) => new Map(entries));
  fc.assert(
    fc.property(fc.tuple(long, fc.double(), long, long, fc.option(map)), (row) => {
      expect(read(JSON.parse(JSON.stringify(write(row))))).toEqual(row);
    }),
    runs(300),
  );
  expect(JSON.stringify(write([1, 0.5, 15_000, 1_000_001, new Map([["k", [null]]])]))).toBe(
    '["1","0.5","1.5000",[1,1000001],[["k",[null]]]]',
  );
});
