// Jobs on a standalone Flink, driven by `pipeline` alone.
import { mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { createServer as createPlainServer, request } from "node:http";
import { createServer } from "node:https";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { Flink } from "../../tools/flink/driver.js";
import { writeCertificate } from "../../tools/services/certificate.js";
import { FlinkService } from "../../tools/services/flink.js";
import { ALL_COLUMNS, TYPED_ROWS, typedTable } from "../support/all-types.js";
import { job } from "../support/jobs.js";
import {
  buildSource,
  committedLines,
  filesIn,
  pipeline,
  project,
  ROOT,
  until,
  write,
} from "../support/project.js";

const folder = mkdtempSync(join(tmpdir(), "millrace-flink-"));
const flink = new FlinkService(folder);
beforeAll(async () => {
  await flink.start();
  process.env.FLINK_URL = flink.url;
});
beforeEach(() => {
  process.env.HERE = project();
});
afterAll(async () => {
  await flink.stop();
  rmSync(folder, { recursive: true });
});

const files = (name: string, format = "csv()", more = "") =>
  `filesystem({ path: \`\${env("HERE")}/${name}\`, format: ${format}, ${more} })`;
const checkpoints = () => ({
  "execution.checkpointing.interval": "300 ms",
  "execution.checkpointing.dir": resolve("checkpoints"),
});

async function succeeds(...args: string[]) {
  const result = await pipeline(...args);
  expect(result.status, result.stderr).toBe(0);
  return result;
}

const statusOf = async (id: string) => JSON.parse((await pipeline("status", id, "--json")).stdout);

/** Runs the job here, and gives what it wrote, which is then out of the way. */
async function ourRows(...flags: string[]) {
  await succeeds("run", "plans/job", ...flags);
  const rows = committedLines("out");
  rmSync("out", { recursive: true });
  return rows;
}

test("a windowed job at parallelism 4 gives our rows, and still does when a task manager is killed", async () => {
  const numbers = `
    const numbers = table("numbers", {
      columns: { n: t.int() },
      computed: (r) => ({ at: cast(toTimestampLtz(r.n * 100, 3), t.timestamp(3)) }),
      watermark: { column: "at", delay: "1 h" },
      connector: connector("datagen", { "fields.n.kind": "sequence", "fields.n.start": 1, "fields.n.end": 6000, "rows-per-second": env("RATE") }),
    });`;
  const sums = `numbers.window(tumble("at", "1 min")).groupBy((r) => ({ key: r.n % 7 })).aggregate((r) => ({ total: sum(r.n) })).sink("sums", { connector: ${files("out")} })`;
  await buildSource(job(sums, numbers, { "table.local-time-zone": "UTC" }));
  process.env.RATE = "1000000";
  const expected = await ourRows();
  expect(expected).toHaveLength(71);
  const submit = [
    "submit",
    "plans/job",
    "-Dparallelism.default=4",
    ...Object.entries(checkpoints()).map(([key, value]) => `-D${key}=${value}`),
  ];
  await succeeds(...submit, "-Dtable.dml-sync=true");
  expect(committedLines("out")).toEqual(expected);

  rmSync("out", { recursive: true });
  process.env.RATE = "600";
  const { lines, stderr } = await succeeds(...submit);
  const id = lines[0]!;
  expect(stderr).toBe(`Started job: ${flink.url}/#/job/running/${id}\n`);
  while ((await statusOf(id)).checkpoints < 2) await sleep(100);
  await flink.taskManagers.find(({ logFile }) => readFileSync(logFile, "utf8").includes(id))!.stop();
  while ((await statusOf(id)).state !== "FINISHED") await sleep(300);
  expect((await statusOf(id)).failure).toBeDefined();
  expect(committedLines("out")).toEqual(expected);
  await flink.start();
});

const VISITS = `const visits = table("visits", { columns: { name: t.string(), n: t.int() }, connector: ${files("in", "csv()", 'monitorInterval: "200 ms"')} });`;
const counting = (rows: string, metrics = "visits: count()", pin = "", format = "canalJson()") =>
  `${rows}.groupBy("name").aggregate((v) => ({ ${metrics} }))${pin}.sink("counts", { connector: ${files("out", format, 'rollingPolicy: { fileSize: "1 b" }')} })`;
const hasCounted = (visits: number) => () =>
  committedLines("out").some((line) => line.includes(`"visits":${visits}}],"type":"INSERT"`));

test("an edit is upgraded with its counts, an incompatible one is refused, and a failed start rolls back", async () => {
  write("in/1", "ann,1\nann,2\n");
  write("out/.keep", "");
  await buildSource(job(counting("visits"), VISITS, checkpoints()));
  const [first] = (await succeeds("submit", "plans/job")).lines;
  await until(hasCounted(2));

  await buildSource(job(counting("visits.where((v) => v.n > 0)"), VISITS, checkpoints()));
  const [second] = (await succeeds("submit", "plans/job", "--upgrade", "job")).lines;
  expect((await statusOf(first!)).state).toBe("FINISHED");
  write("in/2", "ann,3\nann,-1\n");
  await until(hasCounted(3));

  for (const [edit, verdict] of [
    [counting("visits.select((v) => ({ name: v.n }))"), "incompatible"],
    [counting("visits", "visits: count(), most: max(v.n)"), "partial"],
  ]) {
    await buildSource(job(edit!, VISITS, checkpoints()));
    const refused = await pipeline("submit", "plans/job", "--upgrade", second!);
    expect(refused).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(
        new RegExp(`job.pipeline.ts:2:.* job is left running, because .* is ${verdict}`),
      ),
    });
  }
  expect((await statusOf(second!)).state).toBe("RUNNING");

  // One fails as it is planned, and the other as its tasks open.
  const lake =
    'visits.sink("lake", { connector: connector("iceberg", { password: secret("LAKE_PASSWORD") }) })';
  const broken =
    'if (process.argv[1].includes("millrace-functions-")) throw new Error("not here"); const same = udf("same", { args: [t.int()], returns: t.int() }, (n) => n);';
  process.env.LAKE_PASSWORD = "opens-the-lake";
  for (const [source, reason] of [
    [job(`${counting("visits")}, ${lake}`, VISITS, checkpoints()), "Flink has no connector iceberg."],
    [job(counting("visits.where((v) => same(v.n) > 0)"), VISITS + broken, checkpoints()), "not here"],
  ]) {
    await buildSource(source!);
    const { status, stderr } = await pipeline("submit", "plans/job", "--upgrade", "job");
    expect(stderr).toContain(reason);
    expect(stderr).toContain("The old job is running again");
    expect([status, stderr.includes("opens-the-lake")]).toEqual([1, false]);
  }
  expect(filesIn(folder).filter((path) => readFileSync(path, "latin1").includes("opens-the-lake"))).toEqual(
    [],
  );
  write("in/3", "ann,4\nann,-1\n");
  await until(hasCounted(4));

  const [savepoint] = (await succeeds("stop", "job", "--savepoint-dir", resolve("saved"))).lines;
  expect(hasCounted(5)()).toBe(false);
  await buildSource(job(counting("visits", "visits: count()", '.id("other")'), VISITS, checkpoints()));
  expect((await pipeline("submit", "plans/job", "--from", savepoint!)).stderr).toContain(
    "the savepoint has state that no operator of this job has",
  );
  expect((await pipeline("submit", "plans/job", "--from", resolve("none"))).stderr).toContain(
    "Flink finds no savepoint at",
  );
  await succeeds("submit", "plans/job", "--from", savepoint!, "--allow", "dropped");
  await succeeds("stop", "job", "--cancel");
  expect((await succeeds("status")).stdout).toMatch(/^\w{32} {2}CANCELED .* job\n/);
});

test("user functions give the same rows on both engines", async () => {
  write("typed.json", TYPED_ROWS);
  symlinkSync(join(ROOT, "node_modules"), "node_modules");
  const declarations = `
    import { stringify } from "yaml";
    ${typedTable(ALL_COLUMNS, resolve("typed.json"))}
    const text = t.string(), row = t.row(columns);
    const spelt = udf("spelt", { args: [t.int(), t.bigint().nullable()], returns: text }, (id, big) => {
      console.log("this is no answer");
      return stringify({ id, big, from: jobParameter("from") });
    });
    const echo = udf("echo", { args: [row], returns: row }, (own) => own);
    const letters = tableUdf("letters", { args: [text], returns: { letter: text } }, (own) => [...own].map((letter) => ({ letter })));
    const product = aggregateUdf("product", { args: [t.bigint()], state: t.bigint(), returns: t.bigint() },
      { create: () => 1n, add: (p, n) => p * n, retract: (p, n) => p / n, merge: (p, q) => p * q, result: (p) => p });
    const best = tableAggregateUdf("best", { args: [t.int()], state: t.array(t.int()), returns: { n: t.int() } },
      { create: () => [], add: (kept, n) => [...kept, n].slice(-2), result: (kept) => kept.map((n) => ({ n })) });
    const gaps = processUdf("gaps", { args: { id: t.int(), at: t.timestampLtz(3) }, state: t.array(t.int()), returns: { ids: t.array(t.int()), timer: text, at: t.timestampLtz(3) } }, {
      create: () => [],
      onRow(row, context) { context.state.push(row.id); context.setTimer("gap", { at: new Date(row.at.getTime() + 5000) }); context.setTimer("n" + row.id, row.id === 2 ? { at: new Date(60000) } : { at: row.at }); },
      onTimer(timer, context) { context.emit({ ids: context.state, timer, at: context.time }); if (timer === "gap") context.clear(); },
    });
    const net = processUdf("net", { args: { n: t.bigint() }, state: t.bigint(), returns: { net: t.bigint() } }, {
      create: () => 0n, onRow(row, context) { context.state += row.n; context.emit({ net: context.state }); }, onRetract(row, context) { context.state -= row.n; },
    });
    const timed = table("timed", { columns: { id: t.int() }, computed: (r) => ({ at: toTimestampLtz(r.id, 0) }), watermark: { column: "at", delay: "1 h" }, connector: ${files("typed.json", "json()")} });`;
  const results = [
    "typed.select((r) => ({ text: spelt(r.id, r.big), same: echo({ ...r }) }))",
    'typed.select((r) => ({ name: r.name ?? "" })).lateralJoin(letters, (r) => [r.name])',
    "typed.groupBy((r) => ({ odd: r.id % 2 })).aggregate((r) => ({ p: product(r.id) })).aggregate((r) => ({ all: product(r.p) }))",
    'timed.window(hop("at", { size: "4 s", slide: "2 s" })).aggregate((r) => ({ p: product(r.id) })).select("p")',
    "typed.groupBy((r) => ({ odd: r.id % 2 })).flatAggregate(best, (r) => [r.id])",
    "typed.groupBy((r) => ({ odd: r.id % 2 })).aggregate((r) => ({ ids: approxCountDistinct(r.id), middle: approxPercentile(r.id, 0.5) }))",
    'timed.select((r) => ({ later: cast(plus(cast(r.at, t.timestamp(3)), r.id, "month"), text), earlier: cast(minus(r.at, r.id, "hour"), text) }))',
    "timed.groupBy((r) => ({ odd: r.id % 2 })).process(gaps).extend((r) => ({ at: cast(r.at, text) }))",
    'typed.groupBy((r) => ({ odd: r.id % 2 })).aggregate(() => ({ n: count() })).groupBy("odd").process(net)',
  ];
  const sinks = results.map(
    (rows, index) => `${rows}.sink("out${index}", { connector: ${files(`out/${index}`, "debeziumJson()")} })`,
  );
  await buildSource(
    job(sinks.join(", "), declarations, { "pipeline.global-job-parameters": { from: "the job" } }),
  );
  const expected = await ourRows();
  expect(expected.join("\n")).toMatch(/"all":24.*9223372036854775807\\nfrom: the job/s);
  await succeeds("submit", "plans/job", "-Dtable.dml-sync=true");
  expect(committedLines("out")).toEqual(expected);
});

test("the SDK's rewrite of a Flink SQL job adopts its savepoint", async () => {
  write("in/1", "ann,1\nann,2\n");
  write("out/.keep", "");
  const planner = new Flink(process.cwd());
  onTestFinished(() => planner.close());
  const plan = await planner.compile([
    `CREATE TABLE visits (name STRING NOT NULL, n INT NOT NULL) WITH ('connector' = 'filesystem', 'format' = 'csv', 'path' = '${resolve("in")}', 'source.monitor-interval' = '200 ms')`,
    `CREATE TABLE counts (name STRING, visits BIGINT) WITH ('connector' = 'filesystem', 'format' = 'canal-json', 'path' = '${resolve("out")}', 'sink.rolling-policy.file-size' = '1 b')`,
    "INSERT INTO counts SELECT name, COUNT(*) FROM visits GROUP BY name",
  ]);
  write("sql.plan.json", plan);
  const idOf = (type: string) =>
    JSON.parse(plan).nodes.find((node: { type: string }) => node.type.includes(type)).id;
  await succeeds(
    "submit",
    "sql.plan.json",
    ...Object.entries(checkpoints()).map(([key, value]) => `-D${key}=${value}`),
  );
  await until(hasCounted(2));
  const [savepoint] = (await succeeds("stop", "sql")).lines;

  const rewrite = `${counting(`visits.id(${idOf("scan")})`, "visits: count()", `.id(${idOf("aggregate")})`)}.id(${idOf("sink")})`;
  await buildSource(job(rewrite, VISITS, checkpoints()));
  await succeeds("submit", "plans/job", "--from", savepoint!);
  write("in/2", "ann,3\n");
  await until(hasCounted(3));
  await succeeds("stop", "job");
  // Had the source or the count started again, there would be more.
  expect(committedLines("out")).toHaveLength(5);
});

/** Flink may close a connection at any time. A proxy passes that on to its own client. */
function forward(url: string, options, outgoing, onAnswer) {
  return request(url, { ...options, agent: false }, onAnswer).on("error", () => outgoing.destroy());
}

test("headers and TLS, through a proxy that asks for both", async () => {
  writeCertificate(".");
  const [key, cert] = ["key.pem", "certificate.pem"].map((name) => readFileSync(name));
  const proxy = createServer({ key, cert, ca: cert, requestCert: true }, (incoming, outgoing) => {
    if (incoming.headers.authorization !== "Bearer let-me-in") return void outgoing.writeHead(401).end();
    const { method, headers, url } = incoming;
    incoming.pipe(
      forward(flink.url + url, { method, headers }, outgoing, (answer) =>
        answer.pipe(outgoing.writeHead(answer.statusCode!)),
      ),
    );
  });
  await new Promise((done) => proxy.listen(0, "127.0.0.1", () => done(undefined)));
  onTestFinished(() => void proxy.close());
  const cluster = ["--cluster", `https://127.0.0.1:${(proxy.address() as { port: number }).port}`];
  const tls = ["--ca", "certificate.pem", "--cert", "certificate.pem", "--key", "key.pem"];
  expect((await pipeline("status", ...cluster)).stderr).toContain("self-signed certificate");
  expect((await pipeline("status", ...cluster, ...tls)).stderr).toContain("answered 401");
  write("in", "ann,1\n");
  await buildSource(
    job(
      `visits.sink("copy", { connector: ${files("out")} })`,
      VISITS.replace('monitorInterval: "200 ms"', ""),
    ),
  );
  await succeeds(
    "submit",
    "plans/job",
    ...cluster,
    ...tls,
    "--header",
    "Authorization: Bearer let-me-in",
    "-Dtable.dml-sync=true",
  );
  expect(committedLines("out")).toEqual(["ann,1"]);
});

test("an upgrade outlasts 503s, and never goes back on a job that has committed", async () => {
  const seen = new Set<string>();
  let isUnavailable = (_path: string) => false;
  const proxy = createPlainServer((incoming, outgoing) => {
    const { method, headers, url } = incoming;
    const isRefused = isUnavailable(url!);
    // A request to stop is carried out, and only its answer is lost.
    if (isRefused && !url!.endsWith("/stop")) return void outgoing.writeHead(503).end("{}");
    incoming.pipe(
      forward(flink.url + url, { method, headers }, outgoing, (answer) =>
        answer.pipe(outgoing.writeHead(isRefused ? 503 : answer.statusCode!)),
      ),
    );
  });
  await new Promise((done) => proxy.listen(0, "127.0.0.1", () => done(undefined)));
  onTestFinished(() => void proxy.close());
  const upgrade = [
    "submit",
    "plans/job",
    "--upgrade",
    "job",
    "--cluster",
    `http://127.0.0.1:${(proxy.address() as { port: number }).port}`,
  ];

  write("in/1", "ann,1\n");
  write("out/.keep", "");
  const checking =
    'const small = udf("small", { args: [t.int()], returns: t.boolean() }, (n) => { if (n > 5) throw new Error("too large"); return true; });';
  const source = (rows: string) =>
    job(counting(rows), VISITS + checking, { ...checkpoints(), "restart-strategy.type": "none" });
  await buildSource(source("visits"));
  await succeeds("submit", "plans/job");
  await until(hasCounted(1));
  isUnavailable = (path) => !path.endsWith("/run") && seen.size < seen.add(path).size;
  await succeeds(...upgrade);
  write("in/2", "ann,2\n");
  await until(hasCounted(2));

  // The new job commits, and then fails, while its checkpoints cannot be asked for.
  await buildSource(source("visits.where((v) => small(v.n))"));
  let [hasStarted, hasFailed] = [false, false];
  isUnavailable = (path) => {
    hasStarted ||= path.endsWith("/run");
    return hasStarted && !hasFailed && path.endsWith("/checkpoints");
  };
  const upgrading = pipeline(...upgrade, "--trial", "1 min");
  await until(() => hasStarted);
  write("in/3", "ann,3\n");
  await until(hasCounted(3));
  write("in/4", "ann,9\n");
  const states = async () =>
    (await (await fetch(`${flink.url}/jobs/overview`)).json()).jobs
      .sort((a, b) => b["start-time"] - a["start-time"])
      .map(({ state }) => state);
  await expect.poll(async () => (await states())[0], { timeout: 30_000 }).toBe("FAILED");
  await sleep(1000);
  hasFailed = true;
  expect((await upgrading).stderr).not.toContain("The old job is running again");
  expect((await states())[0]).toBe("FAILED");
});
