import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { paginateListObjectsV2 } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { parse } from "yaml";
import { inParallel } from "../../runtime/storage/in-parallel.js";
import { s3Plugins } from "../../tools/flink/install.js";
import { python } from "../../tools/python.js";
import { FlinkService } from "../../tools/services/flink.js";
import { HttpProxy } from "../../tools/services/http-proxy.js";
import { freePorts } from "../../tools/services/ports.js";
import { BUCKET as Bucket, S3_KEYS, S3Service } from "../../tools/services/s3.js";
import { job, printed } from "../support/jobs.js";
import { buildSource, launchPipeline, launchProcess, project, ROOT, until } from "../support/project.js";
import { isFull, seededRandom } from "../support/sampling.js";

const folder = mkdtempSync(join(tmpdir(), "millrace-s3-"));
const service = new S3Service(folder);
let [s3, proxy, prefix, root, count] = [undefined, undefined, "", "", 0];

beforeAll(async () => {
  await service.start();
  s3 = service.client();
});
beforeEach(async () => {
  project();
  prefix = `test-${++count}/`;
  root = `s3://${Bucket}/${prefix}`;
  proxy = new HttpProxy(service.port);
  Object.assign(process.env, service.variables, { AWS_ENDPOINT_URL: await proxy.start() });
  onTestFinished(() => proxy.stop());
});
afterAll(async () => {
  await service.stop();
  rmSync(folder, { recursive: true });
});

const put = (name, Body) => s3.putObject({ Bucket, Key: prefix + name, Body });
async function keysIn(name) {
  const keys = [];
  for await (const { Contents = [] } of paginateListObjectsV2(
    { client: s3 },
    { Bucket, Prefix: prefix + name },
  ))
    keys.push(...Contents.map(({ Key }) => Key).filter((key) => !key.endsWith("/")));
  return keys;
}
async function committed(name = "out/") {
  const visible = (await keysIn(name)).filter((key) => !/\/[._][^/]*$/.test(key));
  const texts = await inParallel(visible, 8, async (Key) =>
    (await s3.getObject({ Bucket, Key })).Body.transformToString(),
  );
  return texts.flatMap((text) => text.split("\n").filter(Boolean)).sort();
}
const uploads = async () => (await s3.listMultipartUploads({ Bucket, Prefix: prefix })).Uploads ?? [];
const run = (...args) => launchPipeline(["run", "plans/job", ...args]).exited;
async function succeeds(...args) {
  const result = await launchPipeline(args).exited;
  expect(result.status, result.stderr).toBe(0);
  return result;
}

const events = (path = "in", more = "", format = "csv()") =>
  `const events = table("events", { columns: { id: t.int(), day: t.int() }, connector: filesystem({ path: "${root}${path}", format: ${format}, ${more} }) });`;
const into = (rows, format = "csv()", path = "out", more = "") =>
  `${rows}.sink("${path.replace(/\W/g, "_")}", { connector: filesystem({ path: "${root}${path}", format: ${format} }), ${more} })`;
const lines = (from, length) => Array.from({ length }, (_, index) => `${from + index},${index % 3}`);
const text = (rows) => `${rows.join("\n")}\n`;
const durable = (more = {}) => ({
  "execution.checkpointing.dir": `${root}state`,
  "execution.checkpointing.interval": "100 ms",
  ...more,
});
const FOLLOWED = 'monitorInterval: "100 ms"';

test("it reads every page of a listing, a glob, packed and large objects, and names with odd letters", async () => {
  await inParallel(lines(0, 1005), 16, (line, index) => put(`in/many/${index}.csv`, `${line}\n`));
  await put("in/a b+c%20é&.csv", "2000,0\n");
  await put("in/packed.csv.gz", gzipSync("2001,0\n"));
  await put("in/large.txt", text(lines(3000, 500_000)));
  await put("in/_hidden/x.csv", "not, a row\n");
  const counted = async (path) => {
    await buildSource(
      job(printed("events.aggregate(() => ({ n: count() }))"), events(path), {
        "execution.runtime-mode": "batch",
      }),
    );
    return (await succeeds("run", "plans/job")).stdout;
  };
  expect(await counted("in")).toBe("+I[501007]\n");
  expect(await counted("in/*.{csv,gz}")).toBe("+I[2]\n");
  expect(await counted("in/many/7.csv")).toBe("+I[1]\n");
});

test("it overwrites partitions, writes a single file in several parts, and sets bad records aside", async () => {
  const rows = lines(0, 1_000_000);
  await put("in/1", `${text(rows)}oops\n`);
  const single = `events.sink("one", { mode: "overwrite", connector: filesystem({ path: "${root}one.csv", singleFile: true, format: csv() }) })`;
  const some = into(
    "events.where((e) => e.id < 3)",
    "json()",
    "out",
    'partitionBy: ["day"], mode: "overwrite"',
  );
  await buildSource(job(`${single}, ${some}`, events("in", `onBadRecord: { deadLetter: "${root}dead" }`)));
  for (const _ of [1, 2]) await succeeds("run", "plans/job");
  expect(await committed()).toEqual(['{"id":0}', '{"id":1}', '{"id":2}']);
  expect((await committed("one.csv")).join() === rows.sort().join()).toBe(true);
  expect((await committed("dead/"))[0]).toContain("oops");
});

test("an object that is replaced during a read fails the job", async () => {
  await put("in/1", text(lines(0, 500_000)));
  await buildSource(job(into("events"), events()));
  proxy.faultOf = async ({ headers }) => {
    if (headers.range?.startsWith("bytes=1048576")) await put("in/1", text(lines(1, 500_000)));
  };
  expect(await run()).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("was replaced while it was being read"),
  });
  expect(await keysIn("out/")).toEqual([]);
});

test("wrong keys, a wrong bucket and a store with no conditional writes are one sentence each", async () => {
  await put("in/1", "1,1\n");
  await buildSource(job(into("events"), events(), durable()));
  const refusal = async (...args) => {
    const { status, stderr } = await run(...args);
    expect([status > 0, stderr.includes("not-the-secret")]).toEqual([true, false]);
    return stderr.split("\n")[0];
  };
  expect(await refusal("-Ds3.access-key=millrace", "-Ds3.secret-key=not-the-secret")).toMatch(
    /^error: S3 refuses the credentials/,
  );
  expect(await refusal("-Dexecution.checkpointing.dir=s3://absent/state")).toBe(
    "error: there is no bucket absent.",
  );
  const careless = createServer((request, response) =>
    request
      .resume()
      .on("end", () => response.writeHead(request.method === "PUT" ? 200 : 404, { etag: '"1"' }).end()),
  ).listen(0, "127.0.0.1");
  onTestFinished(() => void careless.close());
  await once(careless, "listening");
  expect(await refusal(`-Ds3.endpoint=http://127.0.0.1:${careless.address().port}`)).toContain(
    "the store has no conditional writes",
  );
});

test("a job that is killed again and again, on a network that fails, commits each row once", async () => {
  const [random, kills, all] = [seededRandom(), isFull ? 50 : 6, []];
  const faults = ["503", "lost-request", "lost-answer", "cut-answer"];
  proxy.faultOf = () => faults[Math.floor(random() * 50)];
  // The state makes a row that is read twice, or never, show in the output.
  const firsts =
    'events.extend(() => ({ seen: proctime() })).deduplicate({ partitionBy: ["id"], orderBy: "seen", keep: "first" }).drop("seen")';
  await buildSource(
    job(
      `${into("events")}, ${into(firsts, "json()", "firsts", 'partitionBy: ["day"]')}`,
      events("in", FOLLOWED),
      durable({ "millrace.lease-duration": "300 ms" }),
    ),
  );
  const plan = join(process.cwd(), "plans/job");
  const launch = () => {
    process.chdir(mkdtempSync(join(dirname(plan), "empty-")));
    return launchPipeline(["run", plan]);
  };
  for (let kill = 0; kill < kills; kill++) {
    const { child, exited, output } = launch();
    const before = (await keysIn("state/committed")).join();
    for (const deadline = Date.now() + 600 + random() * 1500; Date.now() < deadline; await sleep(150)) {
      const rows = lines(all.length >> 1, 2000);
      await put(`in/${all.push(...rows)}`, text(rows));
    }
    if (kill % 2 === 0)
      await vi.waitFor(
        async () => expect((await keysIn("state/committed")).join(), output.stderr).not.toBe(before),
        60_000,
      );
    child.kill("SIGKILL");
    expect((await exited).signal, output.stderr).toBe("SIGKILL");
  }
  const last = launch();
  await vi.waitFor(
    async () => expect((await committed()).length, last.output.stderr).toBeGreaterThanOrEqual(all.length),
    { timeout: 90_000, interval: 500 },
  );
  last.child.kill("SIGTERM");
  expect((await last.exited).status, last.output.stderr).toBe(0);
  expect((await committed()).join() === all.toSorted().join()).toBe(true);
  expect((await committed("firsts/")).length).toBe(new Set(all.map((line) => line.split(",")[0])).size);
  expect([await uploads(), (await keysIn("")).filter((key) => key.includes("inprogress"))]).toEqual([[], []]);
  expect((await succeeds("state", `${root}state`)).stdout).toContain("deduplicate");
  expect((await succeeds("check", plan, "--from", `${root}state`)).stdout).toContain("kept");
}, 900_000);

test.each([
  ["between checkpoints", undefined, "10 s"],
  ["as it publishes a checkpoint", /_metadata/, "1 s"],
  ["as it commits", /uploadId=(?!.*partNumber)/, "1 s"],
])("a leader that freezes %s is replaced, and commits nothing when it wakes", async (_, moment, lease) => {
  await put("in/1", "1,1\n");
  await buildSource(
    job(into("events"), events("in", FOLLOWED), durable({ "millrace.lease-duration": lease })),
  );
  const leader = launchPipeline(["run", "plans/job"]);
  await vi.waitFor(async () => expect(await committed()).toEqual(["1,1"]), 20_000);
  expect((await run()).stderr).toContain("is in use by process");
  const standby = launchPipeline(["run", "plans/job", "--standby"], { AWS_ENDPOINT_URL: service.url });
  await until(() => standby.output.stderr.includes("standing by"));
  let [isFrozen, hasUploaded, thaw] = [moment === undefined, false, () => {}];
  const thawed = new Promise((resolve) => {
    thaw = resolve;
  });
  proxy.faultOf = async ({ url, method }) => {
    hasUploaded ||= url.includes("partNumber");
    isFrozen ||= hasUploaded && method !== "GET" && !url.includes("partNumber") && moment.test(url);
    if (isFrozen) await thawed;
  };
  await put("in/2", "2,2\n");
  await until(() => isFrozen);
  leader.child.kill("SIGSTOP");
  const frozenAt = Date.now();
  await put("in/3", "3,3\n");
  await vi.waitFor(
    async () => expect(await committed(), standby.output.stderr).toEqual(["1,1", "2,2", "3,3"]),
    30_000,
  );
  console.log(`replaced after ${Date.now() - frozenAt} ms, with a lease of ${lease}`);
  await put("in/4", "4,4\n");
  thaw();
  leader.child.kill("SIGCONT");
  expect(await leader.exited).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("another process has taken over"),
  });
  standby.child.kill("SIGKILL");
  await succeeds("run", "plans/job", "--once");
  expect(await committed()).toEqual(["1,1", "2,2", "3,3", "4,4"]);
});

test("a savepoint in a bucket starts another job, and the Node deployment needs no volume", async () => {
  await put("in/1", "1,1\n");
  await buildSource(
    job(
      into("events"),
      events("in", FOLLOWED),
      durable({ "execution.checkpointing.savepoint-dir": `${root}saved` }),
    ),
  );
  await succeeds("package", "plans/job");
  const { spec } = parse(readFileSync("deploy/job/node/deployment.yaml", "utf8")).spec.template;
  expect(readFileSync("deploy/job/node/Dockerfile", "utf8")).not.toContain("VOLUME");
  expect(readFileSync("deploy/job/node/package.json", "utf8")).toContain("@aws-sdk/client-s3");
  expect([spec.volumes, spec.containers[0].livenessProbe.httpGet.path]).toEqual([undefined, "/health"]);
  symlinkSync(join(ROOT, "node_modules"), "node_modules");
  const [port] = await freePorts(1);
  const args = spec.containers[0].args.map(
    (arg) => ({ "0.0.0.0": "127.0.0.1", 8081: String(port) })[arg] ?? arg,
  );
  const { child, exited } = launchProcess(process.execPath, ["deploy/job/node/standalone.mjs", ...args]);
  await vi.waitFor(async () => expect(await committed()).toEqual(["1,1"]), 20_000);
  expect((await fetch(`http://127.0.0.1:${port}/health`)).status).toBe(200);
  expect(await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).toContain("numRecordsOut");
  child.kill("SIGTERM");
  const [savepoint] = /s3:\/\/\S+savepoint-\w+/.exec((await exited).stderr);
  await put("in/2", "2,2\n");
  await succeeds(
    "run",
    "plans/job",
    "--once",
    "--from",
    savepoint,
    `-Dexecution.checkpointing.dir=${root}other`,
  );
  expect(await committed()).toEqual(["1,1", "2,2"]);
});

test("one plan reads and writes the bucket on both engines, and pyarrow reads our Parquet there", async () => {
  await put("in/1", text(lines(0, 100)));
  const options = {
    "s3.endpoint": service.url,
    "s3.endpoint.region": "us-east-1",
    "s3.path.style.access": "true",
    "s3.access-key": S3_KEYS.accessKeyId,
    "s3.secret-key": S3_KEYS.secretAccessKey,
  };
  const flink = new FlinkService(join(folder, "flink"), 1);
  onTestFinished(() => flink.stop());
  const starting = flink.start(options, { FLINK_PLUGINS_DIR: s3Plugins() });
  await buildSource(
    job(
      `events.where((e) => e.day > 0).sink("out", { connector: filesystem({ path: env("OUT"), format: csv() }) })`,
      events(),
    ),
  );
  const flags = Object.entries(options).map(([key, value]) => `-D${key}=${value}`);
  process.env.OUT = `${root}ours`;
  await succeeds("run", "plans/job", ...flags);
  await starting;
  Object.assign(process.env, { OUT: `${root}theirs`, FLINK_URL: flink.url });
  await succeeds("submit", "plans/job", "-Dtable.dml-sync=true");
  expect(await committed("ours/")).toHaveLength(66);
  expect(await committed("theirs/")).toEqual(await committed("ours/"));

  await buildSource(job(into("events", "parquet()", "columns", 'partitionBy: ["day"]'), events()));
  await succeeds("run", "plans/job");
  const sums = python(`
import pyarrow.dataset as ds, pyarrow.fs as fs
store = fs.S3FileSystem(endpoint_override="${service.url}", region="us-east-1", access_key="${S3_KEYS.accessKeyId}", secret_key="${S3_KEYS.secretAccessKey}")
rows = ds.dataset("${Bucket}/${prefix}columns", filesystem=store, partitioning="hive").to_table().to_pydict()
print(sum(rows["id"]), sum(rows["day"]))`);
  expect(sums.trim()).toBe("4950 99");
  await buildSource(
    job(
      printed("events.aggregate((e) => ({ ids: sum(e.id), days: sum(e.day) }))"),
      events("columns", "", "parquet()"),
      { "execution.runtime-mode": "batch" },
    ),
  );
  expect((await succeeds("run", "plans/job")).stdout).toBe("+I[4950, 99]\n");
});
