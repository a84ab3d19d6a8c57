import { readFileSync } from "node:fs";
import { afterEach, describe, expect, test, vi } from "vitest";
import { order, ordersTable, printing } from "../../support/orders.js";
import { buildSource, filesIn, IMPORTS, pipeline, project, refusalOf, write } from "../../support/project.js";
import { buildIn, DATA, outcomeOf, outcomes } from "./scenarios.js";

afterEach(() => vi.unstubAllEnvs());

test("each catalog mode does what Flink's does", async () => {
  project(DATA);
  const report = await outcomes(buildIn, (_built, mode, listing) => outcomeOf("plans/job", mode, listing));
  expect(report).toBe(readFileSync(new URL("on-flink.txt", import.meta.url), "utf8"));
});

const USERS = 'orders.groupBy("user").aggregate(() => ({ n: count() }))';
const catalogOf = (path: string) => `${IMPORTS} export ${ordersTable(`path: "${path}"`)}`;

test.each(["SCHEMA", "IDENTIFIER"])(
  "a plan compiled with %s is built, checked and run with a catalog",
  async (mode) => {
    const job = IMPORTS + printing(USERS, undefined, `{ "table.plan.compile.catalog-objects": "${mode}" }`);
    project({ "job.pipeline.ts": job, "live.ts": catalogOf("live.csv"), "live.csv": order("cy", 1) });
    await pipeline("build");
    expect(readFileSync("plans/job/plan.json", "utf8")).not.toContain("orders.csv");
    expect((await pipeline("build")).stderr).toBe("plans/job is up to date\n");
    expect(await pipeline("check", "--against", "plans", "--catalog", "live.ts")).toMatchObject({
      status: 0,
    });
    expect(await pipeline("run", "plans/job")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("Give --catalog"),
    });
    expect((await pipeline("run", "plans/job", "--catalog", "live.ts")).lines).toEqual(["+I[cy, 1]"]);
    write("live.ts", catalogOf("live.csv").replace("user: t.string()", "user: t.int()"));
    expect((await pipeline("check", "--catalog", "live.ts")).status).toBe(1);
  },
);

test("at build, a catalog's connector replaces that of its namesake, under any withOptions", async () => {
  const rows = 'orders.withOptions({ format: csv({ fieldDelimiter: ";" }) }).select("user")';
  project({
    "job.pipeline.ts": IMPORTS + printing(rows),
    "live.ts": catalogOf("live.csv"),
    "live.csv": order("cy", 1).replaceAll(",", ";"),
  });
  await pipeline("build", "--catalog", "live.ts");
  expect((await pipeline("run", "plans/job")).lines).toEqual(["+I[cy]"]);
  expect((await pipeline("check")).status).toBe(0);
  write("live.ts", catalogOf("live.csv").replace("tip: t.int(), ", ""));
  expect((await pipeline("check")).stdout).toContain("but the catalog has ROW<");
});

test("pipeline tables lists and describes tables, with their comments", async () => {
  const table = ordersTable('path: env("DATA")', "shop.orders").replace(
    "watermark:",
    'comment: "Paid orders", watermark:',
  );
  project({ "job.pipeline.ts": IMPORTS + printing(USERS, table) });
  expect((await pipeline("tables")).lines).toEqual([
    "  out          print  (job.pipeline.ts:3)",
    "  shop.orders  filesystem  (job.pipeline.ts:1)  Paid orders",
  ]);
  expect((await pipeline("tables", "orders")).stdout).toMatch(
    /Paid orders\n {2}watermark on at.*coupon +STRING, nullable.*path +\$\{env:DATA\}/s,
  );
  expect(await pipeline("tables", "otu")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Did you mean "out"?'),
  });
});

describe("env and secret", () => {
  const source = printing('orders.select("user")', ordersTable('path: env("DATA") + "/" + secret("FILE")'));

  test("are filled at start, and a missing one is named", async () => {
    project({ "eu/o.csv": order("ann", 1) });
    const { job } = await buildSource(source);
    expect(job.manifest).toMatchObject({ environment: ["DATA"], secrets: ["FILE"] });
    expect((await pipeline("check", "plans/job")).status).toBe(0);
    expect(await pipeline("run", "plans/job")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("variables DATA, FILE are not set"),
    });
    vi.stubEnv("DATA", "eu");
    vi.stubEnv("FILE", "o.csv");
    expect((await pipeline("run", "plans/job")).lines).toEqual(["+I[ann]"]);
  });

  test("a secret is in no message and no checkpoint's description", async () => {
    project({ "eu/hunter2/a.csv": order("ann", 1) });
    await buildSource(source);
    vi.stubEnv("DATA", "eu");
    vi.stubEnv("FILE", "hunter2");
    await pipeline("run", "plans/job", "-Dexecution.checkpointing.dir=state");
    expect(filesIn("state").filter((path) => readFileSync(path, "latin1").includes("hunter2"))).toEqual([]);
    write("eu/hunter2/b.csv", "broken\n");
    const { status, stderr } = await pipeline("run", "plans/job");
    expect([status, stderr.includes("hunter2")]).toEqual([1, false]);
    expect(stderr).toContain("eu/******/b.csv:1");
  });

  test.each([
    'password: "hunter2"',
    'url: "jdbc:postgresql://app:hunter2@db/shop"',
    'url: "jdbc:postgresql://db/shop?password=hunter2"',
  ])("%s is a build error", async (option) => {
    project();
    const job = (written: string) =>
      `${ordersTable()} export default pipeline("job", { sinks: [orders.sink("out", { connector: connector("warehouse", { ${written} }) })] });`;
    expect(await refusalOf(job(option))).toMatch(/holds a secret.*Write secret\("NAME"\)/s);
    await buildSource(job(option.replace("hunter2", '" + secret("PASSWORD") + "')));
  });

  test("a row function cannot use them", async () => {
    project();
    expect(
      await refusalOf(`const region = env("REGION"); ${printing("orders.where((o) => o.city === region)")}`),
    ).toContain("cannot use env or secret");
  });
});
