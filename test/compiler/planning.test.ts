import { beforeEach, expect, test } from "vitest";
import type { BuiltJob } from "../../plan/built-job.js";
import { FOLLOWED, order, ordersTable, printing } from "../support/orders.js";
import { buildSource, compileSource, pipeline, project, write } from "../support/project.js";

beforeEach(() => void project());

const descriptions = (job: BuiltJob) => job.plan.nodes.map((node) => node.description);
const twoSinks = (first: string, second: string) =>
  `${ordersTable()}\nconst a = ${first};\nconst b = ${second};
   export default pipeline("job", { sinks: [a.sink("a", { connector: print() }), b.sink("b", { connector: print() })] });`;

test("steps are merged, and only the columns in use are read", async () => {
  const { job } = await compileSource(
    printing(
      'orders.extend((o) => ({ big: o.amount > 9, unused: o.tip + 1 })).where((o) => o.big).select("user")',
    ),
  );
  expect(descriptions(job)).toMatchInlineSnapshot(`
    [
      "Source(orders: filesystem csv orders.csv, read user, amount, at)",
      "Watermark((at - 0 ms))",
      "Calc(where (amount > 9), select user)",
      "Sink(out: print)",
    ]
  `);
});

test("an aggregate keeps the results that nothing reads, and a later filter stays after it", async () => {
  const { job } = await compileSource(
    printing(
      'orders.groupBy("user").aggregate((o) => ({ n: count(), most: max(o.tip) })).where((r) => r.user !== "x").select("n")',
    ),
  );
  expect(descriptions(job)).toMatchInlineSnapshot(`
    [
      "Source(orders: filesystem csv orders.csv, read user, tip, at)",
      "Watermark((at - 0 ms))",
      "Calc(select user, tip)",
      "Exchange(by user)",
      "Aggregate(by user, compute COUNT(*) AS n, MAX(tip) AS most)",
      "Calc(where (user <> 'x'), select n)",
      "Sink(out: print)",
    ]
  `);
});

test("identical sub-plans become one, whatever they call their columns", async () => {
  const counted = (name: string) =>
    `orders.where((o) => o.tip > 0).groupBy("user").aggregate(() => ({ ${name}: count() }))`;
  const { job } = await compileSource(twoSinks(counted("n"), counted("total")));
  expect(descriptions(job).map((text) => text.split("(")[0])).toEqual([
    "Source",
    "Watermark",
    "Calc",
    "Exchange",
    "Aggregate",
    "Sink",
    "Sink",
  ]);
});

test.each([
  ["orders", "INSERT", undefined],
  [
    'orders.groupBy("user").aggregate(() => ({ n: count() })).select("n", "user")',
    "INSERT,UPDATE_BEFORE,UPDATE_AFTER",
    [1],
  ],
  [
    'orders.groupBy("user").aggregate(() => ({ n: count() })).select("n")',
    "INSERT,UPDATE_BEFORE,UPDATE_AFTER",
    undefined,
  ],
  [
    'orders.groupBy("user").aggregate(() => ({ n: count() })).groupBy("n").aggregate(() => ({}))',
    "INSERT,UPDATE_BEFORE,UPDATE_AFTER,DELETE",
    [0],
  ],
])("changelog mode and key of %s", async (rows, mode, inputUpsertKey) => {
  const { job } = await compileSource(printing(rows));
  expect(job.plan.nodes.at(-1)).toMatchObject({ inputChangelogMode: mode.split(","), inputUpsertKey });
});

test("a sink's columns are NOT NULL exactly where no null can come", async () => {
  const { files } = await compileSource(
    printing(
      'orders.extend((o) => ({ maybe: o.coupon })).where((o) => o.coupon === "a" || o.coupon === "b").select("user", "coupon", "tip").extend((o) => ({ odd: o.tip > 1 ? 1 : undefined }))',
    ),
  );
  const { columns } = JSON.parse(files["plan.json"]).nodes.at(-1).dynamicTableSink.table.resolvedTable.schema;
  expect(columns.map(({ dataType }) => dataType.endsWith("NOT NULL"))).toEqual([true, true, true, false]);
});

test("a small edit changes one node, and no id", async () => {
  const rows = (least: number) =>
    `orders.where((o) => o.amount > ${least}).groupBy("user").aggregate(() => ({ n: count() }))`;
  const [before, after] = [await compileSource(printing(rows(1))), await compileSource(printing(rows(2)))];
  expect(after.job.plan.nodes.map(({ id }) => id)).toEqual(before.job.plan.nodes.map(({ id }) => id));
  expect(descriptions(after.job).filter((text) => !descriptions(before.job).includes(text))).toHaveLength(1);
});

test("a header is filtered and cast, with no errors ignored", async () => {
  const table =
    'const orders = table("o", { columns: { id: t.int() }, connector: filesystem({ path: "o", format: csv({ header: true }) }) });';
  const { files, job } = await compileSource(printing("orders", table));
  expect(files["plan.json"]).not.toMatch(/ignore-parse-errors|csv\.header/);
  expect(descriptions(job)[1]).toMatch(/^Calc\(where .*'id'.* IS NOT TRUE\), select CAST/);
});

test("unbounded state is warned of only on an endless source", async () => {
  const warnings = async (tail: string, source?: string, config?: string) => {
    const rows = `orders.groupBy("user").aggregate(() => ({ n: count() }))${tail}`;
    return (await compileSource(printing(rows, ordersTable(source), config))).warnings;
  };
  expect(await warnings("", FOLLOWED)).toMatchObject([{ code: "unbounded-state", location: { line: 2 } }]);
  expect(await warnings("")).toEqual([]);
  expect(await warnings('.ttl({ min: "12 h", max: "24 h" })', FOLLOWED)).toEqual([]);
  expect(await warnings("", FOLLOWED, '{ "table.exec.state.ttl": "1 d" }')).toEqual([]);
});

test("captured values are read once the module has finished, through any kind of import", async () => {
  write("orders.csv", order("ann", 5) + order("bob", 50));
  write(
    "limits.ts",
    "export const LEAST = 10; export enum Band { Low = 1, High } export default function twice(n: number) { return 2 * n; }",
  );
  await buildSource(`import twice, * as limits from "./limits.js"; ${ordersTable()}
    let label = "early";
    const rows = orders.where((o) => o.amount > limits.LEAST).select((o) => ({ label, n: twice(o.amount), band: limits.Band.High }));
    label = await Promise.resolve("late");
    export default pipeline("job", { sinks: [rows.sink("out", { connector: print() })] });`);
  expect((await pipeline("run", "plans/job")).lines).toEqual(["+I[late, 100, 2]"]);
});

test("names and text stay text", async () => {
  const nasty = "`); process.exit(7); // */ \\ ' \"\u2028";
  write("in.json", `${JSON.stringify({ [nasty]: nasty, constructor: 1 })}\n`.repeat(3));
  await buildSource(`const nasty = ${JSON.stringify(nasty)};
    const rows = table("a\`b", { columns: { [nasty]: t.string(), constructor: t.int() }, connector: filesystem({ path: "in.json", format: json() }) })
      .where((o) => o[nasty] === nasty).groupBy(nasty).aggregate((o) => ({ [nasty + "2"]: sum(o.constructor) }));
    export default pipeline("job", { sinks: [rows.sink("out", { connector: print({ printIdentifier: nasty }) })] });`);
  expect((await pipeline("run", "plans/job")).lines.at(-1)).toBe(`${nasty}> +U[${nasty}, 3]`);
});

test("forty steps that each use a column twice stay small", async () => {
  write("orders.csv", order("ann", 1));
  const { files } = await buildSource(
    printing(`orders${".extend((o) => ({ amount: o.amount + o.amount }))".repeat(40)}.select("amount")`),
  );
  expect(files["plan.json"].length).toBeLessThan(200_000);
  expect((await pipeline("run", "plans/job")).lines).toEqual([`+I[${2 ** 40}]`]);
});

test("what has no effect, or goes wrong on Flink, is warned of", async () => {
  project();
  const codesOf = async (rows: string, overrides = {}) =>
    (await compileSource(printing(rows), { overrides: new Map(Object.entries(overrides)) })).warnings.map(
      ({ code }) => code,
    );
  const batch = { "execution.runtime-mode": "BATCH" };
  const shifted = 'orders.window(tumble("at", "1 h", { offset: "5 min" })).aggregate(() => ({ n: count() }))';
  expect([await codesOf(shifted), await codesOf(shifted, batch)]).toEqual([["offset-on-flink"], []]);
  expect(await codesOf('orders.distinct().ttl("1 h")', batch)).toEqual(["idle-ttl"]);
});
