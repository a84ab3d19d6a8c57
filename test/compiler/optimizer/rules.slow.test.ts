import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { TPCH_JOB } from "../../../bench/tpch/oracle.js";
import { compile } from "../../../compiler/index.js";
import { launch } from "../../../runtime/engine/launch.js";
import { finalTable } from "../../conformance/corpus.js";
import { order, ordersTable, printing } from "../../support/orders.js";
import { compileSource, IMPORTS, pipeline, project, RecordingHost, write } from "../../support/project.js";
import { isFull, SEED } from "../../support/sampling.js";
import { randomJoins } from "./random-joins.js";
import { ALL_OFF, ALL_ON } from "./settings.js";

const BATCH = { "execution.runtime-mode": "BATCH" };

async function jobOf(source: string, config: object) {
  return (await compileSource(source, { overrides: new Map(Object.entries(config)) })).job;
}

async function tableOf(source: string, config: object) {
  const host = new RecordingHost();
  await (await launch(await jobOf(source, config), { host })).done;
  return finalTable(host.lines);
}

test("random joins give the same rows with every rule on, with none, and as a stream", async () => {
  let rowCount = 0;
  for (let seed = SEED; seed < SEED + (isFull ? 400 : 30); seed++) {
    const { files, source } = randomJoins(seed);
    project(files);
    const expected = await tableOf(source, ALL_OFF);
    expect(await tableOf(source, ALL_ON), source).toEqual(expected);
    // Of no rows, a stream's aggregates have no result either, since these all have keys.
    expect(await tableOf(source, { ...ALL_ON, "execution.runtime-mode": "STREAMING" }), source).toEqual(
      expected,
    );
    rowCount += expected.length;
  }
  expect(rowCount).toBeGreaterThan(50);
});

const OTHERS = ordersTable('path: "others.csv"', "others").replace("const orders", "const others");
const joining = (rest: string, on = "") =>
  `orders.join(others, { on: (a, b) => a.user === b.user ${on}, select: (a, b) => ({ mine: a.amount, theirs: b.tip, city: b.city }) })${rest}`;

const CHANGES: [option: string, rows: string, config: object, pattern: RegExp, off: string, on: string][] = [
  [
    "millrace.optimizer.constant-folding-enabled",
    'orders.extend(() => ({ kind: "web", n: 2 })).where((o) => o.kind === "web" && o.amount > o.n * 3).select("user")',
    {},
    /where .*(?=, select)/,
    "where (('web' = 'web') AND (amount > (CAST(2 AS BIGINT) * 3)))",
    "where (amount > 6)",
  ],
  [
    "millrace.optimizer.filter-pushdown-enabled",
    joining(".where((r) => r.mine > 1)"),
    BATCH,
    /^HashJoin|where/,
    "HashJoin where",
    "where HashJoin",
  ],
  [
    "millrace.optimizer.filter-pushdown-enabled",
    joining("", "&& a.amount > 1"),
    {},
    /^Join|^Calc\(where/,
    "Join",
    "Calc(where Join",
  ],
  [
    "millrace.optimizer.filter-pushdown-enabled",
    joining(".where((r) => r.mine > 1)"),
    {},
    /^Join|where/,
    "Join where",
    "Join where",
  ],
  [
    "millrace.optimizer.filter-pushdown-enabled",
    joining(".where((r) => 6 % r.mine > 1)"),
    BATCH,
    /^HashJoin|where/,
    "HashJoin where",
    "HashJoin where",
  ],
  [
    "millrace.optimizer.projection-pushdown-enabled",
    joining('.select("mine")'),
    BATCH,
    /(?<=others.csv, )read .*\w/,
    "read user, city, amount, tip, coupon, at",
    "read user",
  ],
  [
    "millrace.optimizer.projection-pushdown-enabled",
    joining('.select("mine")'),
    {},
    /(?<=others.csv, )read .*\w/,
    "read user, city, amount, tip, coupon, at",
    "read user, city, tip, at",
  ],
  [
    "millrace.optimizer.distinct-rewrite-enabled",
    'orders.groupBy("user").aggregate((o) => ({ n: countDistinct(o.city) }))',
    BATCH,
    /^(Sort|HashAggregate)/,
    "Sort HashAggregate",
    "HashAggregate HashAggregate",
  ],
  ["millrace.optimizer.join-choice-enabled", joining(""), BATCH, /every place/, "", "every place"],
  [
    "millrace.optimizer.exchange-removal-enabled",
    'orders.groupBy("user").aggregate(() => ({ n: count() })).groupBy("user", "n").aggregate(() => ({ m: count() }))',
    BATCH,
    /^Exchange/,
    "Exchange Exchange",
    "Exchange",
  ],
  [
    "millrace.optimizer.sort-removal-enabled",
    'orders.orderBy("amount", "tip").where((o) => o.tip > 0).orderBy("amount")',
    BATCH,
    /^Sort/,
    "Sort Sort",
    "Sort",
  ],
];

test.each(CHANGES)("%s: %s %j", async (option, rows, config, pattern, off, on) => {
  project({ "orders.csv": order("ann", 2) + order("bo", 1), "others.csv": order("ann", 5) });
  const source = printing(rows, ordersTable() + OTHERS);
  const seen = async (value: boolean) =>
    (await jobOf(source, { ...config, [option]: String(value) })).plan.nodes
      .flatMap(({ description }) => pattern.exec(description)?.[0] ?? [])
      .join(" ");
  expect([await seen(false), await seen(true)]).toEqual([off, on]);
  expect(await tableOf(source, config)).toEqual(await tableOf(source, { ...config, ...ALL_OFF }));
});

test("folding leaves the identity of state as it is", async () => {
  project();
  const source = printing(
    "orders.extend(() => ({ n: 2 })).groupBy((o) => ({ key: o.amount + o.n * 3 })).aggregate(() => ({ rows: count() }))",
  );
  const names = async (config: object) =>
    (await jobOf(source, config)).manifest!.nodes.flatMap(({ name }) => name ?? []);
  expect(await names({})).toEqual(await names({ "millrace.optimizer.constant-folding-enabled": "false" }));
});

test("the sizes that a build measured are kept, so that it repeats where the data is not", async () => {
  project({ "orders.csv": order("ann", 2), "others.csv": order("ann", 5).repeat(2000) });
  write("job.pipeline.ts", IMPORTS + printing(joining(""), ordersTable() + OTHERS, JSON.stringify(BATCH)));
  await pipeline("build");
  expect(JSON.parse(readFileSync("plans/job/manifest.json", "utf8")).measuredRows).toEqual({
    orders: 1,
    others: 2000,
  });
  write("orders.csv", order("ann", 2).repeat(9000));
  expect((await pipeline("build")).stderr).toBe("plans/job is up to date\n");
  expect((await pipeline("check")).status).toBe(0);
  expect((await pipeline("build", "--force")).stderr).toContain("Replaced");
});

test("explain --rules shows the plan before and after, and names the rules", async () => {
  project({
    "job.pipeline.ts":
      IMPORTS + printing(joining(".where((r) => r.mine > 1)"), ordersTable() + OTHERS, JSON.stringify(BATCH)),
  });
  const { stdout } = await pipeline("explain", "job.pipeline.ts", "--rules");
  expect(stdout).toMatch(
    /Before the optimizer\n.*HashJoin.*where.*\nAfter push-filters, push-projections, choose-joins\n.*where.*HashJoin/s,
  );
});

test("a partitioned table reads back as it was written, and a stray file is named", async () => {
  project({ "orders.csv": order("a/b=c", 1, 1) + order("bo", 2, 2).replace(",C,", ",,") });
  const columns =
    "{ amount: t.int(), user: t.string(), coupon: t.string().nullable(), at: t.timestamp(3), day: t.date() }";
  const parts = `const parts = table("parts", { columns: ${columns}, partitionBy: ["day", "user", "coupon", "at"], connector: filesystem({ path: "parts", format: json() }) });`;
  const rows =
    "orders.select((o) => ({ amount: o.amount, user: o.user, coupon: o.coupon, at: o.at, day: cast(o.at, t.date()) }))";
  await tableOf(
    `${ordersTable()} ${parts} export default pipeline("job", { sinks: [${rows}.insertInto(parts)] });`,
    {},
  );
  expect(await tableOf(printing("parts", parts), {})).toEqual(await tableOf(printing(rows), {}));
  expect(await tableOf(printing('parts.where((p) => p.coupon === null).select("user")', parts), {})).toEqual([
    "[bo]",
  ]);
  write("parts/stray.json", "{}\n");
  await expect(tableOf(printing("parts", parts), {})).rejects.toThrow(
    "parts/stray.json: the file is in no partition of parts",
  );
});

test("the order in which TPC-H's joins are written leaves no mark on their cost", async () => {
  const rows = {
    region: 5,
    nation: 30,
    supplier: 1e4,
    customer: 2e5,
    part: 2e5,
    partsupp: 8e5,
    orders: 2e6,
    lineitem: 6e6,
  };
  const recordedRows = () => new Map(Object.entries(rows));
  for (const query of [2, 3, 5, 7, 8, 9, 10, 18, 20, 21]) {
    const costs = [];
    for (const order of ["written", "reversed", "interleaved"]) {
      const { job } = await compile(TPCH_JOB, {
        recordedRows,
        parameters: new Map(Object.entries({ order, query: String(query) })),
      });
      const sizes = job.plan.nodes.flatMap((node) =>
        "isBroadcast" in node ? node.estimatedLeftRowCount + node.estimatedRightRowCount : [],
      );
      costs.push(sizes.reduce((a, b) => a + b));
    }
    expect(Math.max(...costs) / Math.min(...costs), `q${query}`).toBeLessThan(1.1);
  }
});
