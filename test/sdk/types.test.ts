// What must compile and what must not. Every case is one line of a file that TypeScript checks once.
import { join } from "node:path";
import { Project, ts } from "ts-morph";
import { beforeAll, expect, test } from "vitest";
import { IMPORTS, ROOT } from "../support/project.js";

const PRELUDE = `${IMPORTS} import type { Row, Table } from "millrace";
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
const printed = table("printed", { columns: { user: t.string(), n: t.bigint() }, connector: print() });
const filed = table("filed", { columns: { user: t.string(), n: t.bigint() }, computed: () => ({ extra: 1 }), connector: files });
`;

const wideColumns = Array.from({ length: 100 }, (_, index) => `c${index}: t.int()`).join(", ");
const manySteps = Array.from(
  { length: 20 },
  (_, index) => `.extend((r) => ({ x${index}: r.c${index} + 1 })).where((r) => r.x${index} > 0)`,
).join("");

const COMPILES = [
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
  `table("wide", { columns: { ${wideColumns} }, connector: files })${manySteps}.select((r) => ({ x: r.x19 + r.c99 }))`,
];

const FAILS: [string, RegExp][] = [
  ["rowsOf(counts).are<{ user: string; n: string }>()", /Expected 1 arguments/],
  ["orders.where((o) => o.amuont > 1)", /'amuont' does not exist/],
  ['orders.select("usr")', /"usr"/],
  ['orders.groupBy("usr")', /"usr"/],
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
  ["counts.unionAll(orders.select((o) => ({ user: o.user, n: o.user })))", /The column \\"n\\" has a type/],
];

const cases = [...COMPILES, ...FAILS.map(([code]) => code)];
const errorsByLine = new Map<number, string>();
const firstLine = PRELUDE.split("\n").length - 1;
const errorOf = (code: string) => errorsByLine.get(firstLine + cases.indexOf(code));

beforeAll(() => {
  const paths = { millrace: [join(ROOT, "dist/types/sdk/index.d.ts")] };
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
