// The lines by which the SDK's shape was fixed. Each must compile, and run to the rows that it promises.
import { fileURLToPath } from "node:url";
import {
  aggregateUdf,
  asyncUdf,
  avg,
  cast,
  connector,
  count,
  countDistinct,
  csv,
  cube,
  cumulate,
  dateFormat,
  desc,
  filesystem,
  first,
  groupingSets,
  hop,
  json,
  lag,
  notDistinct,
  now,
  plus,
  random,
  rollup,
  round,
  session,
  sum,
  type Table,
  t,
  table,
  tableAggregateUdf,
  tableUdf,
  tumble,
  udf,
} from "millrace";
import { compile } from "millrace/compiler";
import { run } from "millrace/testing";
import { expect, test } from "vitest";

const [text, real] = [t.string(), t.double()];
const files = filesystem({
  path: "in",
  monitorInterval: "1 s",
  format: csv({ header: true, fieldDelimiter: ";" }),
});
const orders = table("orders", {
  columns: {
    id: t.bigint(),
    user: text,
    amount: t.decimal(10, 2),
    coupon: text.nullable(),
    at: t.timestamp(3),
  },
  watermark: { column: "at", delay: "5 s" },
  connector: files,
});
const users = table("users", {
  columns: { name: text, city: text },
  statistics: { rows: 2 },
  connector: connector("iceberg", { "catalog-type": "hadoop" }),
});
const shipments = table("shipments", {
  columns: { id: t.bigint(), sentAt: t.timestamp(3) },
  watermark: { column: "sentAt", delay: "0 s" },
  connector: files,
});
const rates = table("rates", {
  columns: { id: t.bigint(), since: t.timestamp(3) },
  primaryKey: ["id"],
  watermark: { column: "since", delay: "0 s" },
  connector: files,
});
const refunds = table("refunds", { columns: { order: t.bigint() }, connector: files });
const clicks = table("shop.web.clicks", {
  columns: { user: text, tags: t.array(text), geo: t.row({ city: text }).nullable() },
  computed: (c) => ({ city: c.geo?.city }),
  connector: filesystem({
    path: "in",
    format: json({ timestampFormat: "ISO-8601" }),
    onBadRecord: { deadLetter: "bad" },
  }),
});

const minute = (count: number) => new Date(Date.UTC(2030, 0, 1, 0, count));
const inputs = [
  rates.given([{ id: 1, since: minute(0) }]),
  orders.given(
    [1, 2, 3, 200, 7].map((amount, index) => ({
      id: index + 1,
      user: index < 4 ? "ann lee" : "bo",
      amount,
      at: minute(index),
    })),
  ),
  users.given([{ name: "bo", city: "Oslo" }]),
  shipments.given([
    { id: 1, sentAt: minute(30) },
    { id: 2, sentAt: minute(300) },
  ]),
  refunds.given([{ order: 2 }]),
  clicks.given([{ user: "bo", tags: ["a", "b"] }]),
];

const revenue = orders
  .where((o) => o.amount > 0 && o.coupon !== "TEST")
  .window(tumble("at", "1 min"))
  .groupBy("user")
  .aggregate((o) => ({ orders: count(), total: sum(o.amount) }));
const visits = orders
  .where((o) => o.id > 3)
  .window(tumble("at", "1 min"))
  .groupBy("user")
  .aggregate(() => ({ n: count() }));
const average = orders.aggregate((o) => ({ mean: avg(o.amount) }));
const tally = (from: Table<{ user: string }>, kind: string) =>
  from.groupBy("user").aggregate(() => ({ kind, n: count() }));
const counted = () => ({ n: count() });
const on = (o: { id: number }, other: { id: number }) => o.id === other.id;
const select = (o: { id: number }) => ({ id: o.id });
const [a, b] = [orders.select("user"), clicks.select("user")];

const slug = udf("slug", { args: [text], returns: text }, (s) => s.replace(/\W+/g, "-"));
const risk = asyncUdf("risk", { args: [text], returns: real, timeout: "2 s" }, async (user) => user.length);
const words = tableUdf("words", { args: [text], returns: { word: text } }, (s) =>
  s.split(" ").map((word) => ({ word })),
);
const product = aggregateUdf(
  "product",
  { args: [real], state: real, returns: real },
  { create: () => 1, add: (p, x) => p * x, result: (p) => p },
);
const best = tableAggregateUdf(
  "best",
  { args: [real], state: t.array(real), returns: { risk: real } },
  {
    create: () => [],
    add: (s, x) => [...s, x].sort((p, q) => q - p).slice(0, 2),
    result: (s) => s.map((risk) => ({ risk })),
  },
);
const scored = orders
  .extend((o) => ({ slug: slug(o.user), risk: risk(o.user) }))
  .lateralJoin(words, (o) => [o.user]);

/** Each has its number of rows, and a part of its last row. */
const LINES: [Table<object>, number, object][] = [
  [orders.select((o) => ({ id: o.id, net: o.amount * 0.8 })), 5, { net: 5.6 }],
  [
    orders
      .select("id", "user")
      .extend((o) => ({ big: o.id > 100 }))
      .drop("id"),
    5,
    { big: false },
  ],
  [
    orders.select((o) => ({
      a: cast(o.id, t.string()),
      b: plus(o.at, "4 h"),
      c: Math.round(-o.amount / 2),
      d: round(-o.amount / 2),
      e: now(),
      f: random() < 1,
    })),
    5,
    { a: "5", b: minute(244), c: -3, d: -4, e: new Date(0), f: true },
  ],
  [orders.extend((o) => ({ coupon: o.id > 4 ? "X" : o.coupon })).whereNotNull("coupon"), 1, { coupon: "X" }],
  [
    orders
      .groupBy("user")
      .aggregate((o) => ({ n: count(), vip: countDistinct(o.id, { where: o.amount > 100 }) })),
    2,
    { n: 1, vip: 0 },
  ],
  [
    orders.groupBy((o) => ({ day: dateFormat(o.at, "yyyy-MM-dd") })).aggregate(() => ({ n: count() })),
    1,
    { day: "2030-01-01", n: 5 },
  ],
  [orders.groupBy(rollup("user", "coupon")).aggregate(counted), 5, { user: "bo" }],
  [orders.groupBy(cube("user", "coupon")).aggregate(counted), 6, { user: "bo" }],
  [orders.groupBy(groupingSets(["user"], [])).aggregate(counted), 3, { user: "bo" }],
  [orders.window(hop("at", { size: "10 min", slide: "1 min" })).aggregate(counted), 14, { n: 1 }],
  [orders.window(session("at", "30 min")).aggregate(counted), 1, { n: 5 }],
  [orders.window(cumulate("at", { size: "10 min", step: "5 min" })).aggregate(counted), 2, { n: 5 }],
  [orders.aggregate((o) => ({ rows: count(), withCoupon: count(o.coupon) })), 1, { rows: 5, withCoupon: 0 }],
  [
    revenue.window(tumble("windowTime", "1 h")).aggregate((r) => ({ total: sum(r.total) })),
    1,
    { total: 213 },
  ],
  [revenue.perWindow().topN(3, { orderBy: [desc("total")] }), 5, { total: 7 }],
  [
    revenue.perWindow().join(visits.perWindow(), { on: (r, v) => r.user === v.user, select: (r) => r }),
    2,
    { total: 7 },
  ],
  [
    orders.topN(3, { partitionBy: ["user"], orderBy: [desc("amount"), "at"], rankAs: "rank" }),
    4,
    { id: 5, rank: 1 },
  ],
  [orders.deduplicate({ partitionBy: ["id"], orderBy: "at", keep: "last" }), 5, { id: 5 }],
  [
    orders
      .over({ partitionBy: ["user"], orderBy: "at", preceding: "1 h" }, (o) => ({ hourly: sum(o.amount) }))
      .where((o) => o.id < 5),
    4,
    { hourly: 206 },
  ],
  [
    orders
      .over({ partitionBy: ["user"], orderBy: "at" }, (o) => ({ before: lag(o.amount) }))
      .where((o) => o.id < 5),
    4,
    { before: 3 },
  ],
  [
    orders.join(users, {
      type: "left",
      on: (o, u) => o.user === u.name,
      select: (_o, u) => ({ city: u?.city }),
    }),
    5,
    { city: "Oslo" },
  ],
  [orders.join(clicks, { on: (o, c) => notDistinct(o.coupon, c.city), select }), 5, { id: 5 }],
  [
    orders.intervalJoin(shipments, { on, times: ["at", "sentAt"], within: ["0 s", "4 h"], select }),
    1,
    { id: 1 },
  ],
  [orders.temporalJoin(rates, { on, asOf: "at", select }), 1, { id: 1 }],
  [
    orders.crossJoin(average, { select: (o, a) => ({ above: o.amount > a.mean }) }).where((o) => o.above),
    1,
    { above: true },
  ],
  [orders.whereExists(refunds, (o, r) => o.id === r.order), 1, { id: 2 }],
  [orders.whereNotExists(refunds, (o, r) => o.id === r.order), 4, { id: 5 }],
  [
    orders.matchRecognize({
      partitionBy: ["user"],
      orderBy: "at",
      pattern: "small{3,} big",
      within: "10 min",
      define: { small: (o) => o.amount < 5, big: (o, m) => o.amount > 10 * sum(m.small.amount) },
      select: (m) => ({ from: first(m.small.at), amount: m.big.amount }),
    }),
    1,
    { from: minute(0), amount: 200 },
  ],
  [clicks.unnest("tags", { as: "tag" }), 2, { tag: "b" }],
  [orders.orderBy(desc("amount")).limit(10), 5, { id: 5 }],
  [a.unionAll(b), 6, { user: "bo" }],
  [a.union(b), 2, { user: "bo" }],
  [a.intersect(b), 1, { user: "bo" }],
  [a.except(b), 1, { user: "ann lee" }],
  [a.distinct(), 2, { user: "bo" }],
  [revenue.id("revenue-per-user"), 5, { total: 7 }],
  [orders.distinct().ttl("12 h"), 5, { id: 5 }],
  [orders.withOptions({ path: "replay" }), 5, { id: 5 }],
  [tally(clicks, "click").unionAll(tally(orders, "order")), 3, { kind: "click", n: 1 }],
  [scored.groupBy("user").aggregate((o) => ({ all: product(o.risk) })), 2, { all: 2 }],
  [scored.groupBy("user").flatAggregate(best, (o) => [o.risk]), 3, { risk: 2 }],
];

test.each(LINES)("line %# runs", async (rows, length, last) => {
  const result = await run(rows, inputs);
  expect(result.rows).toHaveLength(length);
  expect(result.rows.at(-1)).toMatchObject(last);
});

test("a job with a connector that only a cluster has builds", async () => {
  const { files: built } = await compile(fileURLToPath(new URL("lake.pipeline.ts", import.meta.url)), {
    parameters: { catalog: "hive" },
  });
  expect(built["plan.json"]).toMatch(/"catalog-type":\s*"hive"/);
  expect(JSON.parse(built["manifest.json"]).connectors).toEqual(["iceberg", "print"]);
});
