// What must compile and what must not. Every case is one line of a file that TypeScript checks once.
import { join } from "node:path";
import { Project, ts } from "ts-morph";
import { beforeAll, expect, test } from "vitest";
import { IMPORTS, ROOT } from "../support/project.js";

const PRELUDE = `${IMPORTS} import type { Row, Table } from "millrace"; import { change, run, watermark } from "millrace/testing"; import { start } from "millrace/runtime"; declare global { interface AbortSignal {} }
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function rowsOf<T extends Table<unknown>>(table: T): { are<Expected>(...wrong: Same<Row<T>, Expected> extends true ? [] : [Row<T>]): void };
const files = filesystem({ path: "in", format: csv() });
const orders = table("orders", {
  columns: { user: t.string(), amount: t.decimal(10, 2), coupon: t.string().nullable(), at: t.timestamp(3), paid: t.timestamp(3) },
  watermark: { column: "at", delay: "5 s" },
  connector: files,
});
const counts = orders.groupBy("user").aggregate(() => ({ n: count() }));
const minutes = orders.window(tumble("at", "1 min")).groupBy("user").aggregate(() => ({ n: count() }));
const users = table("users", { columns: { name: t.string(), city: t.string(), tags: t.array(t.string()), since: t.timestamp(3) }, connector: filesystem({ path: "users", format: debeziumJson() }) });
const on = (o: { user: string }, u: { name: string }) => o.user === u.name;
const slug = udf("slug", { args: [t.string()], returns: t.string() }, (s) => s.toLowerCase());
const words = tableUdf("words", { args: [t.string()], returns: { word: t.string() } }, (s) => s.split(" ").map((word) => ({ word })));
const best = tableAggregateUdf("best", { args: [t.double()], state: t.array(t.double()), returns: { top: t.double() } }, { create: () => [], add: (s, x) => [...s, x], result: (s) => s.map((top) => ({ top })) });
const live = pipeline("live", { sinks: [counts.sink("totals", { primaryKey: ["user"], connector: view() })] }); const quiet = processUdf("quiet", { args: { amount: t.double() }, state: t.int(), returns: { seen: t.int() } }, { create: () => 0, onRow(_row, context) { context.emit({ seen: context.state }); } }); const printed = table("printed", { columns: { user: t.string(), n: t.bigint() }, connector: print() });
const filed = table("filed", { columns: { user: t.string(), n: t.bigint() }, computed: () => ({ extra: 1 }), connector: files });
`;

const wideColumns = Array.from({ length: 100 }, (_, index) => `c${index}: t.int()`).join(", ");
const manySteps = Array.from(
  { length: 20 },
  (_, index) => `.extend((r) => ({ x${index}: r.c${index} + 1 })).where((r) => r.x${index} > 0)`,
).join("");

const COMPILES = [
  'start<typeof live>("plan").then((job) => job.view("totals").get({ user: "a" })).then((row) => row?.n.toFixed())',
  'rowsOf(orders.groupBy("user").process(quiet)).are<{ user: string; seen: number }>()',
  'rowsOf(table("e", { columns: { plan: t.enum(["a", "b"]), id: t.string<"x" & { brand: 1 }>(), raw: t.json() }, connector: files })).are<{ plan: "a" | "b"; id: "x" & { brand: 1 }; raw: string }>()',
  'rowsOf(orders.select("user", "coupon")).are<{ user: string; coupon: string | null }>()',
  'rowsOf(orders.drop("at", "paid", "amount").whereNotNull("coupon")).are<{ user: string; coupon: string }>()',
  "rowsOf(orders.select((o) => ({ net: o.amount * 0.8, big: 1n, gift: o.amount > 1 ? o.user : undefined }))).are<{ net: number; big: number; gift: string | null }>()",
  'rowsOf(orders.select("user").extend((o) => ({ user: o.user.length, ok: o.user === "" }))).are<{ user: number; ok: boolean }>()',
  "rowsOf(minutes).are<{ user: string; windowStart: Date; windowEnd: Date; windowTime: Date; n: number }>()",
  "rowsOf(orders.groupBy((o) => ({ big: o.amount > 1 })).aggregate((o) => ({ a: sum(o.amount), b: max(o.at) }))).are<{ big: boolean; a: number; b: Date }>()",
  "rowsOf(orders.aggregate((o) => ({ a: avg(o.amount, { where: true }), b: min(o.coupon), c: countDistinct(o.coupon) }))).are<{ a: number | null; b: string | null; c: number }>()",
  "rowsOf(orders.select((o) => ({ a: cast(o.amount, t.string()), b: cast(o.coupon, t.int()) }))).are<{ a: string; b: number | null }>()",
  'rowsOf(orders.select("user").unionAll(orders.select((o) => ({ user: o.coupon })))).are<{ user: string | null }>()',
  'rowsOf(table("n", { columns: { g: t.row({ c: t.string() }).nullable(), l: t.array(t.int()) }, computed: (r) => ({ c: r.g?.c }), connector: files })).are<{ g: { c: string } | null; l: number[]; c: string | null }>()',
  'table("c", { columns: { s: t.string() }, computed: (r) => ({ at: cast(r.s, t.timestamp(3)) }), watermark: { column: "at", delay: "1 s" }, connector: files }).window(tumble("at", "1 h"))',
  'minutes.window(tumble("windowTime", "1 h"))',
  'orders.select((o) => ({ when: o.at })).unionAll(orders.select((o) => ({ when: o.at }))).window(tumble("when", "1 h"))',
  'minutes.sink("m", { connector: files, partitionBy: ["user"] })',
  'minutes.select("user", "n").insertInto(filed)',
  'counts.id("counts").ttl({ min: "1 h", max: "2 h" }).insertInto(printed)',
  '((from: Table<{ user: string }>) => from.groupBy("user").aggregate(() => ({ n: count() })))(orders).insertInto(printed)',
  'pipeline("p", { sinks: [], config: { "execution.checkpointing.interval": "10 s", "table.exec.mini-batch.size": 5 } })',
  'param("least", t.int(), { default: 1 }).toFixed()',
  'rowsOf(orders.join(users, { type: "left", on, select: (o, u) => ({ user: o.user, city: u?.city }) })).are<{ user: string; city: string | null }>()',
  'rowsOf(orders.select("user").topN(3, { orderBy: [desc("user")], rankAs: "place" })).are<{ user: string; place: number }>()',
  'rowsOf(orders.groupBy(rollup("user")).aggregate(() => ({ n: count() }))).are<{ user: string | null; n: number }>()',
  'rowsOf(users.select("tags").unnest("tags", { as: "tag", type: "left" })).are<{ tags: string[]; tag: string | null }>()',
  'rowsOf(orders.select("user").lateralJoin(words, (o) => [o.user])).are<{ user: string; word: string }>()',
  'rowsOf(orders.groupBy("user").flatAggregate(best, (o) => [o.amount])).are<{ user: string; top: number }>()',
  'rowsOf(orders.select((o) => ({ a: md5(o.user), b: md5(o.coupon), c: plus(o.at, "2 months"), d: regexpExtract(o.user, "a"), e: slug(o.user) }))).are<{ a: string; b: string | null; c: Date; d: string | null; e: string }>()',
  'rowsOf(orders.matchRecognize({ partitionBy: ["user"], orderBy: "at", pattern: "a? b", define: {}, select: (m) => ({ a: m.a.amount, b: m.b.amount }) })).are<{ user: string; a: number | null; b: number }>()',
  'orders.intervalJoin(orders, { on: (a, b) => a.user === b.user, times: ["at", "at"], within: ["-1 h", "0 s"], select: (a) => a }).window(tumble("at", "1 h"))',
  'orders.over({ orderBy: "at" }, () => ({ n: count() })).deduplicate({ partitionBy: ["user"], orderBy: "at", keep: "first" }).sink("d", { connector: files })',
  'minutes.perWindow().topN(1, { orderBy: ["n"] }).sink("w", { connector: files })',
  'udf("exact", { args: [t.bigint(), t.decimal(5, 2), t.timestamp(6), t.timestamp()], returns: t.bigint().nullable() }, (a, b, c, d) => (b.length + c.length > d.getTime() ? a + 1n : undefined))',
  'pipeline("p", { config: { "execution.runtime-mode": "BATCH" }, sinks: [counts.sink("c", { connector: files }), counts.insertInto(filed)] })',
  'pipeline("p", { config: { "pipeline.global-job-parameters": { region: "eu" } }, sinks: [counts.insertInto(printed), counts.sink("c", { connector: filesystem({ path: "c", format: debeziumJson() }) })] })',
  'run(counts, [orders.given([{ user: "a", amount: "1.10", at: "2030-01-01", paid: new Date() }, watermark("2030-01-01"), change("delete", { user: "a", amount: 1n, at: "", paid: "" })])]).then(({ rows }) => rows[0]!.n.toFixed())',
  `table("wide", { columns: { ${wideColumns} }, connector: files })${manySteps}.select((r) => ({ x: r.x19 + r.c99 }))`,
];

const FAILS: [string, RegExp][] = [
  ["rowsOf(counts).are<{ user: string; n: string }>()", /Expected 1 arguments/],
  ["orders.where((o) => o.amuont > 1)", /'amuont' does not exist/],
  ['orders.select("usr")', /^Argument of type '"usr"' is not assignable[^\n]*$/],
  ['start<typeof live>("plan").then((job) => job.view("total"))', /"total"/],
  ['start<typeof live>("plan").then((job) => job.view("totals").get({ n: 1 }))', /'n' does not exist/],
  ['users.groupBy("name").process(quiet)', /amount/],
  ['orders.groupBy("usr")', /^Argument of type '"usr"' is not assignable[^\n]*$/],
  ['orders.drop("coupon").whereNotNull("coupon")', /"coupon"/],
  ["orders.select((o) => ({ n: o.coupon.length }))", /possibly 'null'/],
  ["orders.aggregate((o) => ({ n: sum(o.user) }))", /'string' is not assignable/],
  ["csv({ heder: true })", /'heder' does not exist/],
  ['json({ timestampFormat: "ISO" })', /"ISO"/],
  ['tumble("at", "1 fortnight")', /"1 fortnight"/],
  ['tumble("at", "1.5 s")', /"1.5 s"/],
  ['pipeline("p", { sinks: [], config: { "execution.checkpointing.intervall": "1 s" } })', /intervall/],
  ['pipeline("p", { sinks: [], config: { "execution.checkpointing.interval": "1 kb" } })', /"1 kb"/],
  ['pipeline("p", { sinks: [], config: { "state.backend.type": "rocks" } })', /"rocks"/],
  ['pipeline("p", { sinks: [counts] })', /Insert/],
  [
    'table("x", { columns: { s: t.string() }, watermark: { column: "s", delay: "1 s" }, connector: files })',
    /not assignable/,
  ],
  [
    'table("x", { columns: { s: t.string() }, computed: (r) => ({ c: r.s }), watermark: { column: "c", delay: "1 s" }, connector: files })',
    /not assignable/,
  ],
  ['table("x", { columns: { s: t.string() }, colour: 1, connector: files })', /'colour' does not exist/],
  ['table("x", { columns: { s: t.string() }, primaryKey: ["z"], connector: files })', /"z"/],
  ['param("least", t.int(), { default: "1" })', /'string' is not assignable/],
  ['orders.window(tumble("paid", "1 h"))', /A window needs a time attribute, and \\"paid\\" is not one\./],
  ['minutes.window(tumble("windowEnd", "1 h"))', /\\"windowEnd\\" is not one/],
  ['orders.groupBy("at").aggregate(() => ({})).window(tumble("at", "1 h"))', /\\"at\\" is not one/],
  ['orders.window(tumble("when", "1 h"))', /There is no column \\"when\\" to build a window on\./],
  ['counts.sink("c", { connector: files })', /This table updates its rows, but the sink only appends\./],
  ["counts.insertInto(filed)", /This table updates its rows, but the sink only appends\./],
  ['minutes.select("user", "n").unionAll(counts).insertInto(filed)', /This table updates its rows/],
  ['counts.select("user").insertInto(printed)', /The rows lack the column \\"n\\"/],
  ["minutes.insertInto(printed)", /The other table has no column \\"window/],
  [
    "orders.select((o) => ({ user: o.coupon, n: 1 })).insertInto(printed)",
    /The column \\"user\\" has a type, or a null, that/,
  ],
  [
    'pipeline("p", { sinks: [counts.sink("c", { connector: files })] })',
    /This table updates its rows, but the sink only appends\./,
  ],
  [
    'pipeline("p", { config: { "execution.runtime-mode": "STREAMING" }, sinks: [counts.insertInto(filed)] })',
    /This table updates its rows/,
  ],
  ['users.sink("u", { connector: files })', /This table updates its rows/],
  [
    'orders.join(orders, { type: "left", on: () => true, select: (a) => a }).sink("j", { connector: files })',
    /This table updates its rows/,
  ],
  ['orders.topN(1, { orderBy: ["amount"] }).sink("t", { connector: files })', /This table updates its rows/],
  [
    'orders.join(users, { type: "left", on, select: (o, u) => ({ city: u.city }) })',
    /'u' is possibly 'undefined'/,
  ],
  [
    'orders.join(orders, { on: () => true, select: (o) => o }).window(tumble("at", "1 h"))',
    /\\"at\\" is not one/,
  ],
  [
    'orders.deduplicate({ partitionBy: ["user"], orderBy: "at", keep: "last" }).window(tumble("at", "1 h"))',
    /A window needs rows that never change, and this table updates its rows\./,
  ],
  [
    'orders.deduplicate({ partitionBy: ["user"], orderBy: "paid", keep: "last" })',
    /deduplicate needs a time attribute, and \\"paid\\" is not one\./,
  ],
  ['orders.over({ orderBy: "amount" }, () => ({ n: count() }))', /over needs a time attribute/],
  ["counts.perWindow()", /perWindow needs windowStart and windowEnd/],
  ['orders.topN(3, { orderBy: [desc("amuont")] })', /amuont/],
  ['orders.unnest("user", { as: "letter" })', /"user"/],
  [
    'orders.matchRecognize({ orderBy: "at", pattern: "a b", define: { c: () => true }, select: () => ({}) })',
    /'c' does not exist/,
  ],
  ["orders.select((o) => ({ s: slug(o.coupon) }))", /'null' is not assignable/],
  ["orders.lateralJoin(words, (o) => [o.amount])", /'number' is not assignable to type 'string'/],
  ["orders.lateralJoin(best, (o) => [o.amount])", /table aggregate/],
  [
    'udf("half", { args: [t.bigint()], returns: t.bigint() }, (n) => Number(n) / 2)',
    /'number' is not assignable to type 'bigint'/,
  ],
  ['orders.select((o) => ({ d: floorTo(o.at, "fortnight") }))', /fortnight/],
  ['orders.withOptions({ paht: "replay" })', /'paht' does not exist/],
  ['orders.given([{ user: "a" }])', /amount/],
  ["counts.unionAll(orders.select((o) => ({ user: o.user, n: o.user })))", /The column \\"n\\" has a type/],
];

const cases = [...COMPILES, ...FAILS.map(([code]) => code)];
const errorsByLine = new Map<number, string>();
const firstLine = PRELUDE.split("\n").length - 1;
const errorOf = (code: string) => errorsByLine.get(firstLine + cases.indexOf(code));

beforeAll(() => {
  const paths = {
    millrace: [join(ROOT, "dist/types/sdk/index.d.ts")],
    "millrace/testing": [join(ROOT, "dist/types/testing/index.d.ts")],
  };
  const compilerOptions = {
    strict: true,
    noErrorTruncation: true,
    module: ts.ModuleKind.Preserve,
    lib: ["lib.es2023.d.ts"],
    types: [],
    paths,
  };
  const project = new Project({ compilerOptions: { ...compilerOptions, target: ts.ScriptTarget.ES2023 } });
  project.createSourceFile(join(ROOT, "cases.ts"), PRELUDE + cases.map((code) => `${code};\n`).join(""));
  for (const diagnostic of project.getPreEmitDiagnostics()) {
    const isInCases = diagnostic.getSourceFile()?.getBaseName() === "cases.ts";
    const line = isInCases ? diagnostic.getLineNumber()! - 1 : -1;
    errorsByLine.set(line, ts.flattenDiagnosticMessageText(diagnostic.compilerObject.messageText, "\n"));
  }
}, 60_000);

test("the package's own types and the prelude are sound", () => {
  expect([...errorsByLine].filter(([line]) => line < firstLine)).toEqual([]);
});

test.each(COMPILES)("compiles: %s", (code) => {
  expect(errorOf(code)).toBeUndefined();
});

test.each(FAILS)("does not compile: %s", (code, message) => {
  expect(errorOf(code)).toMatch(message);
});
