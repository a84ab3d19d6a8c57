// What `pipeline build` says first about the commonest mistakes, and steps that take any rows.
import { expect, test } from "vitest";
import { typeCheck } from "../../compiler/index.js";
import { IMPORTS, project } from "../support/project.js";

const PRELUDE = `${IMPORTS} import type { Table, TimeAttribute } from "millrace"; const connector = filesystem({ path: "in", format: csv() }); const orders = table("orders", { columns: { id: t.string(), user: t.string(), amount: t.decimal(10, 2), coupon: t.string().nullable(), tags: t.array(t.string()), at: t.timestamp(3), paid: t.timestamp(3) }, watermark: { column: "at", delay: "5 s" }, connector });`;

async function diagnosticsOf(lines: readonly string[]) {
  project({ "job.ts": [PRELUDE, ...lines].join(";\n") });
  const diagnostics = await typeCheck(["job.ts"]).then(
    () => [],
    (error) => error.diagnostics,
  );
  return lines.map((_, index) => diagnostics.find(({ location }) => location.line === index + 2));
}

const MISTAKES = [
  ['orders.groupBy("usr")', 'there is no column "usr".', '"user"'],
  ['orders.select("id", "amont")', 'there is no column "amont".', '"amount"'],
  ['orders.drop("cupon")', 'there is no column "cupon".', '"coupon"'],
  ['orders.topN(3, { orderBy: [desc("amont")] })', 'there is no column "amont".', '"amount"'],
  ['orders.sink("out", { connector: print(), primaryKey: ["idd"] })', 'there is no column "idd".', '"id"'],
  ["orders.where((o) => o.amont > 1)", 'there is no column "amont".', '"amount"'],
  ['orders.window(tumble("at", "1 minut"))', '"1 minut" is no duration.', '"1 min"'],
  ['orders.ttl("1.5 h")', '"1.5 h" is no duration.', "whole number"],
  ['filesystem({ path: "a", format: csv(), maxRecordSize: "big" })', '"big" is no size.', '"64 kb"'],
  ["orders.filter(() => true)", 'a table has no step "filter".', "Use where."],
  ['orders.groupBy("user").sink("a", {})', 'rows that are grouped have no step "sink".', "aggregate"],
  ["orders.where((o) => o.coupon.length > 1)", "o.coupon may be null.", "??"],
  ["t.number()", "there is no type t.number.", "t.double"],
  ['table("a", { columns: { id: t.string }, connector })', "this column's type is not called.", "t.string()"],
  ['table("a", { columns: { id: "string" }, connector })', "this is no column type.", "t.string()"],
  ['filesystem({ path: "a", format: csv })', "this format or connector is not called.", "csv()"],
  ["csv({ headers: true })", 'there is no option "headers" here.', '"header"'],
  ['filesystem({ path: "a" })', 'the option "format" is missing.', "format"],
  [
    'orders.deduplicate({ partitionBy: ["id"], orderBy: "at", keep: "frist" })',
    'keep cannot be "frist".',
    '"first"',
  ],
  ["orders.select((o) => { o.id })", "this function must return an object of columns.", "parentheses"],
  ['pipeline("p", { sinks: [orders] })', "a pipeline lists sinks, and this is a table.", ".sink("],
  [
    'orders.aggregate(() => ({ total: sum("amount") }))',
    "this takes a number, and is given text.",
    "o.amount",
  ],
  [
    'orders.window(tumble("paid", "1 min"))',
    'A window needs a time attribute, and "paid" is not one. Give its table a watermark on it.',
    "",
  ],
];

test("each common mistake gets one short sentence, and a suggestion", async () => {
  const found = await diagnosticsOf(MISTAKES.map(([code]) => code));
  expect(found.map((own) => [own?.message, own?.hint ?? ""])).toEqual(
    MISTAKES.map(([, message, hint]) => [message, expect.stringContaining(hint)]),
  );
});

/** Each goes on to use a column, and keeps the caller's own unless it is marked. */
const GENERIC_STEPS = [
  "rows.where((r) => r.amount > 0)",
  'rows.whereNotNull("coupon").where((r) => r.coupon.length > 0)',
  "rows.select((r) => ({ ...r, double: 2 * r.amount })).where((r) => r.double > r.amount)",
  "rows.extend((r) => ({ amount: r.amount + 1, big: r.amount > 1 })).where((r) => r.big)",
  'rows.drop("coupon").window(tumble("at", "1 h")).rows()',
  'rows.extend(() => ({ one: 1 })).deduplicate({ partitionBy: ["id"], orderBy: "at", keep: "first" }).over({ partitionBy: ["id"], orderBy: "at" }, (r) => ({ total: sum(r.amount) }))',
  'rows.topN(3, { partitionBy: ["id"], orderBy: [desc("amount")], rankAs: "place" }).where((r) => r.place < r.amount)',
  'rows.window(tumble("at", "1 h")).rows().perWindow().topN(1, { orderBy: ["amount"] })',
  'rows.unnest("tags", { as: "tag" }).where((r) => r.tag.length > 0)',
  "rows.lateralJoin(words, (r) => [r.id]).where((r) => r.word === r.id)",
  'rows.orderBy("at").limit(3).distinct().id("few").ttl("1 h")',
  "rows.unionAll(rows).union(rows)",
  "rows.intersect(rows).except(rows).intersectAll(rows).exceptAll(rows)",
  "rows.join(orders, { on: (a, b) => a.id === b.id, select: (a, b) => ({ ...a, other: b.amount }) })",
  "rows.crossJoin(orders, { select: (a) => a })",
  "rows.lookupJoin(orders, { on: (a, b) => a.id === b.id, select: (a) => a })",
  'rows.intervalJoin(rows, { on: (a, b) => a.id === b.id, times: ["at", "at"], within: ["0 s", "1 h"], select: (a) => a })',
  'rows.temporalJoin(orders, { asOf: "at", on: (a, b) => a.id === b.id, select: (a) => a })',
  "rows.whereExists(orders, (a, b) => a.id === b.id).whereNotExists(orders, (a, b) => a.amount > b.amount)",
  '/* new rows */ rows.select("id", "amount", "at").window(tumble("at", "1 h")).groupBy("id").aggregate((r) => ({ amount: sum(r.amount) }))',
  '/* new rows */ rows.groupBy(rollup("id")).aggregate((r) => ({ amount: max(r.amount) }))',
  "/* new rows */ rows.groupBy((r) => ({ id: r.id })).flatAggregate(best, (r) => [r.amount])",
  '/* new rows */ rows.groupBy("id").process(kept)',
  '/* new rows */ rows.matchRecognize({ partitionBy: ["id"], orderBy: "at", pattern: "a b", define: { b: (b, m) => b.amount > m.a.amount }, select: (m) => ({ amount: m.b.amount }) })',
];

test("a step may be generic in its rows, for every operation", async () => {
  const generic =
    "<T extends { id: string; amount: number; coupon: string | null; tags: string[]; at: TimeAttribute }>(rows: Table<T>) =>";
  const lines = [
    `const words = tableUdf("w", { args: [t.string()], returns: { word: t.string() } }, () => []);
     const best = tableAggregateUdf("b", { args: [t.double()], state: t.int(), returns: { amount: t.double() } }, { create: () => 0, add: () => 0, result: () => [] });
     const kept = processUdf("k", { args: { amount: t.double() }, state: t.int(), returns: { amount: t.double() } }, { create: () => 0, onRow() {} })`.replaceAll(
      "\n",
      "",
    ),
    ...GENERIC_STEPS.map(
      (step) =>
        `(${generic} ${step}.where((r) => r.amount.toFixed() === r.id))(orders).where((r) => r.${step.startsWith("/*") ? "id?" : "user"}.length)`,
    ),
    `(${generic} rows.select("id", "amount").insertInto(table("a", { columns: { id: t.string(), amount: t.double() }, connector })))(orders)`,
    `(${generic} rows.sink("a", { primaryKey: ["id"], connector: print() }))(orders)`,
    '(<T, K extends keyof T & string>(rows: Table<T>, key: K) => rows.groupBy(key).aggregate(() => ({ n: count() })))(orders, "user").where((r) => r.user.length > r.n)',
    '(<T extends { at: Date }>(rows: Table<T>) => rows.window(tumble("at", "1 h")))(orders)',
  ];
  const refused = (await diagnosticsOf(lines)).flatMap((own, index) =>
    own ? [[lines[index].replace(generic, ""), own.message, own.hint]] : [],
  );
  expect(refused).toEqual([
    [
      lines.at(-1),
      expect.stringContaining("does not allow this step"),
      expect.stringContaining("TimeAttribute"),
    ],
  ]);
});
