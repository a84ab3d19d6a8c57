import { existsSync, readFileSync, renameSync, statSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { beforeEach, expect, test } from "vitest";
import { FOLLOWED, order, ordersTable, printing } from "../../support/orders.js";
import { buildSource, pipeline, project, write } from "../../support/project.js";
import { serveJob } from "../../support/served.js";

const COUNTS = 'orders.groupBy("user").aggregate(() => ({ n: count() })).ttl("1 d")';

beforeEach(async () => {
  project({ "in/1": order("ann", 1) + order("ann", 2) + order("bo", 3) });
  await buildSource(
    printing(
      COUNTS,
      ordersTable(FOLLOWED),
      '{ "execution.checkpointing.interval": "50 ms", "pipeline.name": "a \\"job\\"" }',
    ),
  );
});

test("figures, metrics, health, status and stop", async () => {
  const { url, figures, exited } = await serveJob(3, "--summary", "run.json");
  while ((await figures()).checkpoints.completed === 0);
  expect(await figures()).toMatchObject({ state: "RUNNING", counters: { read: 3, written: 4 } });
  expect((await figures()).nodes.at(-1).recent).toEqual([
    "+I[ann, 1]",
    "-U[ann, 1]",
    "+U[ann, 2]",
    "+I[bo, 1]",
  ]);
  expect((await fetch(`${url}/health`)).status).toBe(200);
  const metrics = await (await fetch(`${url}/metrics`)).text();
  expect(metrics).toMatch(
    /^flink_taskmanager_job_task_operator_numRecordsIn\{job_id="\w{32}",job_name="a \\"job\\"",.*"Aggregate_\d+_".*\} 3$/m,
  );
  expect(metrics).toMatch(/^millrace_operator_numStateEntries\{.*\} 2$/m);
  expect(metrics).toMatch(/^millrace_operator_memoryStateBytes\{.*\} \d{3}$/m);
  expect(metrics).toMatch(/^flink_jobmanager_job_numberOfCompletedCheckpoints\{.*\} [1-9]/m);

  const local = ['a "job"', "--cluster", url];
  expect((await pipeline("status", ...local)).stdout).toMatch(/^a "job": RUNNING\n[\s\S]*chk-\d+\n/);
  expect((await pipeline("stop", ...local)).stderr).toContain("Give --savepoint-dir.");
  expect((await pipeline("stop", ...local, "--savepoint-dir", "in/1/saved")).stderr).toContain("in/1");
  expect((await pipeline("submit", "plans/job", "--cluster", url)).stderr).toContain("and no cluster");
  const { lines, stderr } = await pipeline("stop", ...local, "--savepoint-dir", "saved");
  expect(stderr).toContain("run with --from");
  expect(await exited).toMatchObject({ status: 0 });
  expect(JSON.parse(readFileSync("run.json", "utf8"))).toMatchObject({
    state: "STOPPED",
    counters: { read: 3 },
  });

  write("in/2", order("ann", 1));
  const resumed = await serveJob(1, "--from", lines[0]!);
  expect(await pipeline("stop", 'a "job"', "--cluster", resumed.url, "--cancel")).toMatchObject({
    status: 0,
  });
  expect((await resumed.exited).stdout).toBe("-U[ann, 2]\n+U[ann, 3]\n");
});

test("a request that another site could cause is turned away, and the job runs on", async () => {
  const { url, figures, headers: token } = await serveJob(3);
  const { jobs } = await (await fetch(`${url}/jobs/overview`, { headers: token })).json();
  const statusOf = (method: string, path: string, headers: Record<string, string>, body = "") =>
    new Promise((resolve) =>
      request(url + path, { method, headers: { ...token, ...headers } }, (answer) =>
        resolve(answer.resume().statusCode),
      ).end(body),
    );
  const stop = [`/jobs/${jobs[0].jid}/stop`, '{"targetDirectory":"saved"}'] as const;
  expect(await statusOf("GET", "/figures", { host: "rebound.example" })).toBe(403);
  expect(await statusOf("GET", "/figures", { "sec-fetch-site": "same-site" })).toBe(403);
  expect(
    await statusOf("POST", stop[0], { origin: "null", "content-type": "application/json" }, stop[1]),
  ).toBe(403);
  expect(await statusOf("POST", stop[0], { "content-type": "text/plain" }, stop[1])).toBe(400);
  expect(await statusOf("GET", "/", { "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" })).toBe(
    200,
  );
  expect((await figures()).state).toBe("RUNNING");
  expect(await pipeline("run", "plans/job", "--ui", "--port", new URL(url).port)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("Give another --port."),
  });
});

test("rows and stopping need the token, which only the user can read", async () => {
  const { url, address, headers, child, exited } = await serveJob(3, "--host", "0.0.0.0");
  const { jobs } = await (await fetch(`${url}/jobs/overview`, { headers })).json();
  const statusOf = async (path: string, method = "GET") => (await fetch(url + path, { method })).status;
  for (const path of ["/", "/figures", "/?token=", "/figures?token=wrong", "/jobs/overview"])
    expect(await statusOf(path), path).toBe(401);
  expect(await statusOf(`/jobs/${jobs[0].jid}`, "PATCH")).toBe(401);
  expect([await statusOf("/health"), await statusOf("/metrics"), (await fetch(address)).status]).toEqual([
    200, 200, 200,
  ]);

  const file = join(process.env.XDG_STATE_HOME!, "millrace/tokens", `127.0.0.1-${new URL(url).port}`);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  renameSync(file, `${file}.hidden`);
  expect((await pipeline("status", "--cluster", url)).stderr).toContain(
    "the whole address that the job printed",
  );
  expect(await pipeline("status", "--cluster", address)).toMatchObject({ status: 0 });
  renameSync(`${file}.hidden`, file);
  child.kill();
  await exited;
  expect(existsSync(file)).toBe(false);
});
