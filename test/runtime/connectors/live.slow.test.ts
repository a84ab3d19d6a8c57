// Views and hooks, on a job that follows a folder.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { start } from "../../../runtime/index.js";
import { job, linesOf, runSource } from "../../support/jobs.js";
import {
  buildSource,
  filesIn,
  launchPipeline,
  pipeline,
  project,
  until,
  write,
} from "../../support/project.js";
import { seededRandom } from "../../support/sampling.js";

const usage = (more = 'monitorInterval: "20 ms"') =>
  `const usage = table("usage", { columns: { customer: t.string(), units: t.int() }, connector: filesystem({ path: "in", format: csv(), ${more} }) });`;
const CONFIG = { "execution.checkpointing.dir": "state", "execution.checkpointing.interval": "50 ms" };
const TOTALS = 'usage.groupBy("customer").aggregate((u) => ({ units: sum(u.units) }))';
const VIEW = job(
  `${TOTALS}.sink("totals", { primaryKey: ["customer"], connector: view() })`,
  usage(),
  CONFIG,
);
const posted = (rows, more = "", key = "") =>
  `${rows}.sink("hook", { ${key} connector: http({ url: env("HOOK"), headers: { authorization: secret("TOKEN") }, ${more} }) })`;

beforeEach(() => void project({ "in/1": "ann,1\nbob,2\nann,3\n" }));

async function started() {
  const running = await start("plans/job");
  onTestFinished(() => running.stop());
  return running;
}

/** `answer` gives a status and headers, or nothing to leave the request waiting. */
async function receiver(answer = (_request, _count) => [200]) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { headers, url } = request;
    const body = await text(request).catch(() => undefined);
    if (body === undefined) return;
    requests.push({ url, headers, key: headers["idempotency-key"], row: JSON.parse(body), at: Date.now() });
    const reply = await answer(requests.at(-1), requests.length);
    if (reply) response.writeHead(...reply).end("no such customer");
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  Object.assign(process.env, { HOOK: `http://127.0.0.1:${server.address().port}/hook`, TOKEN: "hush-hush" });
  return requests;
}

test("a view gives a key, its rows and its changes, and is whole straight after a restart", async () => {
  await buildSource(VIEW);
  const first = await started();
  const totals = first.view("totals");
  await vi.waitFor(async () =>
    expect(await totals.get({ customer: "ann" })).toEqual({ customer: "ann", units: 4 }),
  );
  expect(await totals.get({ customer: "eve" })).toBeUndefined();
  await expect(totals.get({ name: "ann" })).rejects.toThrow("in the key of the view totals");
  const changes = totals.changes();
  const next = async () => (await changes.next()).value;
  expect([await next(), await next()]).toMatchObject([{ kind: "insert" }, { kind: "insert", isLast: true }]);
  write("in/2", "bob,5\n");
  expect(await next()).toEqual({ kind: "update-after", row: { customer: "bob", units: 7 }, isLast: true });
  await first.stop();
  expect(await (await started()).view("totals").rows()).toEqual(
    expect.arrayContaining([
      { customer: "ann", units: 4 },
      { customer: "bob", units: 7 },
    ]),
  );
});

test("a subscriber that falls too far behind is told to start again", async () => {
  await buildSource(VIEW);
  const totals = (await started()).view("totals");
  await vi.waitFor(async () => expect(await totals.rows()).toHaveLength(2));
  const changes = totals.changes();
  await changes.next();
  write("in/2", Array.from({ length: 150_000 }, (_, index) => `c${index},1\n`).join(""));
  await vi.waitFor(async () => expect(await totals.get({ customer: "c149999" })).toBeDefined(), 30_000);
  await expect(async () => {
    for await (const _ of changes);
  }).rejects.toMatchObject({ code: "VIEW_RESET" });
});

test("a view is served behind the page's token", async () => {
  await buildSource(VIEW);
  const { output } = launchPipeline(["run", "plans/job", "--ui", "--port", "0"]);
  await until(() => output.stderr.includes("Serving"));
  const [, address, token] = /Serving (\S+)\/\?(\S+)/.exec(output.stderr);
  const get = (path, query = "") => fetch(`${address}/views/${path}?${token}${query}`);
  await vi.waitFor(async () =>
    expect(await (await get("totals", "&customer=ann")).json()).toEqual({ customer: "ann", units: 4 }),
  );
  const refused = [
    get("totals", "&customer=eve"),
    get("other"),
    get("totals", "&units=1"),
    fetch(`${address}/views/totals`),
  ];
  expect((await Promise.all(refused)).map(({ status }) => status)).toEqual([404, 404, 400, 401]);
  let events = "";
  for await (const piece of (await get("totals/changes")).body) {
    events += Buffer.from(piece);
    if (events.includes("commit")) write("in/2", "bob,5\n");
    if (events.includes('{"kind":"update-after","row":{"customer":"bob","units":7}}')) break;
  }
  expect(events).toMatch(/event: reset.*"insert".*"insert".*event: commit/s);
});

test("a post is tried again after a time-out and after Retry-After, under one key and in order", async () => {
  const requests = await receiver((_, count) =>
    count === 1 ? undefined : count === 2 ? [429, { "retry-after": "1" }] : [200],
  );
  const { status, stderr } = await runSource(job(posted("usage", 'timeout: "200 ms"'), usage("")));
  expect(status, stderr).toBe(0);
  expect(requests.map(({ row }) => row.units)).toEqual([1, 1, 1, 2, 3]);
  expect(new Set(requests.map(({ key }) => key)).size).toBe(3);
  expect(requests[2].at - requests[1].at).toBeGreaterThanOrEqual(990);
  expect(requests[0].headers.authorization).toBe("hush-hush");
});

test("a redirect is not followed, and a refusal fails the job or goes to the dead letters", async () => {
  const requests = await receiver(({ row }) =>
    row.customer === "bob" ? [307, { location: "/other" }] : [200],
  );
  const { status, stderr } = await runSource(job(posted("usage"), usage("")));
  expect([status, stderr]).toEqual([1, expect.stringContaining("A redirect is not followed")]);
  expect(stderr).not.toContain("hush");
  expect((await runSource(job(posted("usage", 'onRefusal: { deadLetter: "dead" }'), usage("")))).status).toBe(
    0,
  );
  expect(filesIn("dead").map((path) => JSON.parse(readFileSync(path, "utf8")))).toMatchObject([
    { status: 307, row: { customer: "bob", units: 2 } },
  ]);
  expect(new Set(requests.map(({ url }) => url))).toEqual(new Set(["/hook"]));
});

const quiet = (state = "t.int()", step = "row.units") =>
  job(
    posted('usage.groupBy("customer").process(quiet)'),
    `${usage()} const quiet = processUdf("quiet", { args: { units: t.int() }, state: ${state}, returns: { seen: t.int() } }, {
      create: () => 0,
      onRow(row, context) { context.state += ${step}; context.setTimer("silence", { after: "300 ms" }); },
      onTimer(name, context) { context.emit({ seen: context.state }); context.clear(); },
    });`,
    CONFIG,
  );

test("a silence alert reaches its receiver under one key, however the job is killed", async () => {
  const random = seededRandom();
  let running: ReturnType<typeof launchPipeline>;
  // The first tries of each alert die between the post and its answer.
  const requests = await receiver((_, count) => (count <= 3 ? void running.child.kill("SIGKILL") : [200]));
  await buildSource(quiet());
  for (let kill = 0; kill < 4 || requests.length < 3; kill++) {
    running = launchPipeline(["run", "plans/job"]);
    await Promise.race([running.exited, sleep(200 + 150 * kill + random() * 200)]);
    running.child.kill("SIGKILL");
    await running.exited;
  }
  running = launchPipeline(["run", "plans/job"]);
  await until(() => new Set(requests.slice(3).map(({ row }) => row.customer)).size === 2);
  expect(
    [...new Map(requests.map(({ key, row }) => [key, row])).values()].toSorted((a, b) => a.seen - b.seen),
  ).toEqual([
    { customer: "bob", seen: 2 },
    { customer: "ann", seen: 4 },
  ]);
});

test("check judges an edit of a processUdf, and a cluster is refused its clock", async () => {
  await buildSource(quiet(), "plans/old");
  const checked = async (source) => {
    await buildSource(source);
    return pipeline("check", "plans/job", "--against", "plans/old");
  };
  expect((await checked(quiet())).status).toBe(0);
  expect((await checked(quiet("t.double()"))).status).toBe(1);
  const { stdout, stderr } = await checked(quiet("t.int()", "2 * row.units"));
  expect(stdout + stderr).toMatch(/quiet.* changed|changed.* quiet/);
  await buildSource(quiet().replace(/http\(\{.*\}\) \}\)/, "print() })"));
  expect((await pipeline("package", "plans/job")).stderr).toContain("timers by the clock");
});

test("a processUdf gives the same rows on threads, and with its state on disk", async () => {
  write("in/1", Array.from({ length: 60_000 }, (_, index) => `c${index % 20_000},${index % 7}\n`).join(""));
  const source = quiet()
    .replace('monitorInterval: "20 ms"', "")
    .replace("300 ms", "1 h")
    .replace(/http\(\{.*\}\) \}\)/, "print() })");
  const rowsWith = async (...flags) => (await linesOf(source, "--fresh", ...flags)).sort().join();
  const expected = await rowsWith("-Dparallelism.default=1");
  expect(expected).toContain("+I[c19999, 3]");
  expect((await rowsWith("-Dparallelism.default=2")) === expected).toBe(true);
  expect((await rowsWith("-Dtaskmanager.memory.managed.size=1mb")) === expected).toBe(true);
});
