import { beforeEach, describe, expect, test } from "vitest";
import { ordersTable, printing } from "../support/orders.js";
import { compileSource, project, refusalOf, write } from "../support/project.js";

beforeEach(() => void project());

test("an error has its file, line, a code frame and a way out", async () => {
  expect(
    await refusalOf(printing("orders\n  .select((o) => ({ x: o.coupon + o.user }))")),
  ).toMatchInlineSnapshot(`
    "job.pipeline.ts:3:24: error: a row function cannot put into text a value that may be null.
      3 |   .select((o) => ({ x: o.coupon + o.user }));
        |                        ^^^^^^^^^^^^^^^^^
      Give it a fallback with ??, test it first, or filter with whereNotNull."
  `);
});

describe("what cannot be lowered is refused at its line", () => {
  const CAPTURED =
    "let total = 0; const box = { get size() { return 1; } }; const PRICES = { a: 1 }; const loop = (n) => (n > 0 ? loop(n - 1) : 0);";
  test.each([
    ["Date.now()", /read the clock/],
    ["new Date()", /read the clock/],
    ["Math.random()", /random number/],
    ["o.at.getHours()", /call getHours/],
    ["process.env.HOME", /process\.env.*param/s],
    ["box.size", /getter size/],
    ["(total += o.amount)", /change total/],
    ["((row) => { row.user = ''; return 1; })(o)", /change row\.user/],
    ["JSON.stringify(1)", /call stringify.*udf/s],
    ["parseInt('1')", /which SQL type/],
    ["/(a)\\1/.test(o.user)", /in a regular expression/],
    ["typeof o.user", /typeof/],
    ["o.amount << 2", /operator <</],
    ["o.amount | 0", /operator \|/],
    ["(o.amount / 2) % 2", /% of a FLOAT or DOUBLE/],
    ["o.at === o.at", /two Dates.*getTime/s],
    ["o.at.getHours()", /Use getUTCHours/],
    ["(o.amount > 1 ? undefined : o.coupon) === null", /== null/],
    ["o.coupon.length", /may be null.*whereNotNull/s],
    ["o.coupon > 'a'", /may be null/],
    ["PRICES[o.user] * 2", /may be undefined/],
    ["o.amount / 2 + ''", /DOUBLE value into text.*cast/s],
    ["o.amount > 1 ? 1 : 'one'", /mixes INT and STRING/],
    ["o.amount == o.user", /different types/],
    ["9007199254740993", /9007199254740993n/],
    ["null", /always null.*cast/s],
    ["[]", /has no type/],
    ["[o.user, 1]", /this array mixes/],
    ["(() => { const drawn = random(); return drawn - drawn; })()", /one random value twice/],
    ["o.user.replace(/a/, 'b')", /without the flag g/],
    ["o.user.replaceAll('a', '$&')", /has a \$ pattern/],
    ["o.user.split(',').flatMap((part) => part)", /call flatMap on/],
    ["o.user.slice(o.amount / 2)", /It takes a whole number/],
    ["plus(o.at, '4 hrs')", /cannot be "4 hrs"/],
    ["round(o.amount, o.user.length)", /the same for every row/],
    ["o.usr", /no column "usr".*Did you mean "user"/s],
    ["sum(o.amount)", /only in aggregate/],
    ["cast(o.at, t.int())", /TIMESTAMP\(3\) cannot be cast to INT/],
    ["loop(o.amount)", /nest calls more than 64/],
    ["(() => { for (let i = 0; i < o.amount; i++); return 1; })()", /depends on the row/],
    ["(() => { for (;;); })()", /steps to unroll/],
    [
      "(() => { let v = o.amount; for (let i = 0; i < 40; i++) v = v + v; return v; })()",
      /more than 5000 parts/,
    ],
    ["(() => { try { return 1; } catch { return 2; } })()", /use try/],
    ["(() => { if (o.amount < 0) throw new Error(); return 1; })()", /use throw/],
    ["(async () => 1)()", /async/],
  ])("%s", async (expression, message) => {
    const shown = await refusalOf(
      printing(`orders.select((o) => ({ x: ${expression} }))`, ordersTable() + CAPTURED),
    );
    expect(shown).toMatch(message);
    expect(shown).toMatch(/^job\.pipeline\.ts:[12]:\d+: error: /);
  });

  test("in the file that has it", async () => {
    write("lib/tax.ts", "export function tax(amount: number) {\n  return Math.cbrt(amount);\n}");
    const source = `import { tax } from "./lib/tax.js"; ${printing("orders.select((o) => ({ x: tax(o.amount) }))")}`;
    expect(await refusalOf(source)).toMatch(/^lib\/tax\.ts:2:10: error: a row function cannot call cbrt/);
  });

  test("a package's function, even on constants", async () => {
    write("node_modules/shout/index.js", "exports.shout = function shout(text) { return text + '!'; };");
    const source = `import { shout } from "shout"; ${printing("orders.select((o) => ({ x: shout('a') }))")}`;
    expect(await refusalOf(source)).toMatch(/:2:\d+: error: a row function cannot call shout/);
  });
});

describe("what types cannot see", () => {
  const sinkOf = (columns: string) => `table("to", { columns: { ${columns} }, connector: print() })`;
  const files = 'filesystem({ path: "out", format: csv() })';
  test.each([
    [
      'orders.groupBy("user").aggregate((o) => ({ x: o.amount }))',
      /"x" uses the column "amount", which is not a key/,
    ],
    ["orders.aggregate((o) => ({ x: sum(max(o.amount)) }))", /another aggregate inside/],
    ["orders.aggregate((o) => ({ x: sum(o.user) }))", /SUM\(STRING\) is not supported/],
    ['orders.groupBy("user").aggregate(() => ({ user: count() }))', /two columns named "user"/],
    [
      'orders.select((o) => ({ at: o.tip > 0 ? o.at : new Date(0) })).window(tumble("at", "1 h")).aggregate(() => ({ n: count() }))',
      /"at" is not one: it is computed, at line 2/,
    ],
    [
      'orders.groupBy("at").aggregate(() => ({})).window(tumble("at", "1 h")).aggregate(() => ({ n: count() }))',
      /the aggregate at line 2 made it an ordinary timestamp/,
    ],
    ['orders.window(tumble("at", "1 fortnight"))', /cannot be "1 fortnight"/],
    [
      'orders.window(tumble("at", "1 h")).aggregate(() => ({ n: count() })).ttl("1 h")',
      /a window takes no ttl/,
    ],
    ['orders.groupBy("user").aggregate(() => ({})).ttl({ min: "1 h", max: "64 min" })', /at least 5 minutes/],
    ['orders.where((o) => o.tip > 0).id("x")', /no state to act on/],
    ['orders.aggregate(() => ({ n: count() })).id("a b")', /cannot be an id/],
    ['orders.unionAll(orders.drop("tip"))', /only one side of the union has the column "tip"/],
    ["orders.select((o) => { o.user; })", /must return an object of columns/],
    [
      `orders.select((o) => ({ n: o.tip + 1 })); rows.insertInto(${sinkOf("n: t.int()")})`,
      /is INT, which cannot hold every BIGINT/,
    ],
    [
      `orders.select("coupon"); rows.insertInto(${sinkOf("coupon: t.string()")})`,
      /NOT NULL, but the rows may have null/,
    ],
    [
      `orders.select("tip"); rows.insertInto(${sinkOf("tip: t.int(), user: t.string()")})`,
      /lack the column "user"/,
    ],
    [
      `orders.aggregate(() => ({ n: count() })); rows.sink("to", { connector: ${files} })`,
      /only appends, but the aggregate at line 2/,
    ],
    [
      'orders; rows.sink("to", { connector: print(), primaryKey: ["coupon"] })',
      /"coupon", which may be null/,
    ],
    ['orders; rows.sink("orders", { connector: print() })', /already another table named "orders"/],
    ['orders; rows.sink("to", { connector: print({ colour: true }) })', /"colour" of print is not supported/],
    [
      'orders; rows.sink("to", { connector: filesystem({ path: "o", format: csv({ byName: true }) }) })',
      /by-name is for reading/,
    ],
  ])("%s", async (text, message) => {
    const [rows, sink = 'rows.sink("out", { connector: print() })'] = text
      .split("; rows")
      .map((part, index) => (index ? `rows${part}` : part));
    const shown = await refusalOf(
      `${ordersTable()}\nconst rows = ${rows}; export default pipeline("job", { sinks: [${sink}] });`,
    );
    expect(shown).toMatch(message);
    expect(shown).toMatch(/^job\.pipeline\.ts:2:\d+: error: /);
  });
});

test("every mistake is reported in one build, each once", async () => {
  const shown = await refusalOf(`${ordersTable()}
    const a = orders.select((o) => ({ x: Math.random() }));
    const b = orders.select((o) => ({ x: o.nope }));
    export default pipeline("job", { sinks: [a, a, b].map((rows, i) => rows.sink("s" + i, { connector: print() })) });`);
  expect(shown.match(/^job\.pipeline\.ts:\d+/gm)).toEqual(["job.pipeline.ts:2", "job.pipeline.ts:3"]);
});

test.each([
  "Date.now()",
  "Math.random() < 0.5 ? 1 : 2",
  "new Date(2030, 0, 1).getTime()",
  "new Date().getUTCFullYear()",
])("a captured %s is caught by the second run", async (value) => {
  const source = printing(
    "orders.where((o) => o.amount > limit)",
    `${ordersTable()} const limit = ${value};`,
  );
  expect(await refusalOf(source)).toMatch(/:2:\d+: error: the job gives another plan under another clock/);
});

test.each([
  ["a throw", "\n\nnull.x;", /:3:1: error: loading the job failed: Cannot read properties of null/],
  ["no default export", "", /no pipeline as its default export/],
  ["a missing import", '\nimport "./gone.js";', /:2:1: error: Could not resolve/],
  ["a name that is a path", 'export default pipeline("../x", { sinks: [] });', /cannot name a pipeline/],
  [
    "an unknown option",
    printing("orders", undefined, '{ "table.exec.state.tll": "1 h" }'),
    /Did you mean "table.exec.state.ttl"/,
  ],
  [
    "a parameter with no value",
    '\nparam("least", t.int());',
    /:2:1: error: the parameter least has no value/,
  ],
])("a module with %s", async (_title, source, message) => {
  expect(await refusalOf(source)).toMatch(message);
});

describe("operations that cannot be planned name the step responsible", () => {
  const counts = 'orders.groupBy("user").aggregate((o) => ({ at: max(o.at) }))';
  const select = "select: (o) => o";
  test.each([
    [
      `orders.join(orders, { on: (a, b) => a.user === b.user, ${select} }).window(tumble("at", "1 h")).rows()`,
      /"at" is not one: the step at line \d+ made it an ordinary timestamp/,
    ],
    [
      'orders.deduplicate({ partitionBy: ["user"], orderBy: "at", keep: "last" }).over({ orderBy: "at" }, () => ({ n: count() }))',
      /the deduplication at line \d+ updates them/,
    ],
    [
      `orders.join(orders, { on: (a, b) => a.coupon === b.coupon, ${select} })`,
      /both keys of this join may be null/,
    ],
    [
      `orders.temporalJoin(${counts}, { asOf: "at", on: (a, b) => a.user === b.user, ${select} })`,
      /needs a table of versions/,
    ],
    [
      `orders.window(tumble("at", "1 h")).rows().perWindow().join(orders.window(tumble("at", "2 h")).rows().perWindow(), { on: () => true, ${select} })`,
      /one side has the windows tumble\(1 h\)/,
    ],
    [
      'orders.window(cumulate("at", { size: "3 min", step: "2 min" })).rows()',
      /must be a multiple of its step/,
    ],
    ['orders.orderBy("amount")', /sorted whole only by its time attribute/],
    ['orders.over({ orderBy: "at" }, () => ({ n: rank() }))', /RANK here is not supported on a stream/],
    [
      'orders.over({ orderBy: "at", following: 1 }, () => ({ n: count() }))',
      /following is not supported on a stream/,
    ],
    [
      'orders.matchRecognize({ orderBy: "at", pattern: "a b+", define: {}, select: () => ({ n: 1 }) })',
      /ends in the greedy "b"/,
    ],
    ['orders.groupBy("user").aggregate((o) => ({ g: grouping(o.user) }))', /grouping takes a key of rollup/],
    ["values({ n: t.tinyint() }, [{ n: 1 }, { n: 300 }])", /row 2: the TINYINT column "n" cannot hold 300/],
  ])("%s", async (rows, message) => {
    project();
    expect(await refusalOf(printing(rows))).toMatch(message);
  });

  test("batch mode refuses what Flink's does", async () => {
    project();
    const overrides = new Map([["execution.runtime-mode", "BATCH"]]);
    for (const rows of [
      'orders.window(session("at", "1 h")).aggregate(() => ({ n: count() }))',
      "orders.extend(() => ({ seen: proctime() }))",
    ])
      await expect(compileSource(printing(rows), { overrides })).rejects.toThrow(
        /not supported in batch mode/,
      );
  });
});
