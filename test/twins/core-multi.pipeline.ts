import { count, max, type Row, sum, type Table, t, table, values } from "millrace";
import { orders, printed, products, text, twins, users } from "./tables.js";

const weights = values({ id: t.int(), label: text, weight: t.decimal(4, 2) }, [
  { id: 1, label: "one", weight: 0.5 },
  { id: 2, label: "two", weight: 1.25 },
  { id: 3, label: null, weight: 10 },
]);
const pairs = values({ k: t.string(), v: t.int() }, [
  { k: "a", v: 1 },
  { k: "b", v: 2 },
  { k: "a", v: 3 },
  { k: "c", v: 4 },
  { k: "b", v: 2 },
]);
const named = (rows: Table<Row<typeof users>>) => rows.select((u) => ({ id: u.user_id, name: u.name }));
const perUser = orders.groupBy("user_id").aggregate((o) => ({ n: count(), total: sum(o.amount) }));
const names = table("names", { columns: { kind: text, name: text }, ...printed("names") });

export default twins({
  values: weights.extend((w) => ({ weight: w.weight * 2 })),
  "values-aggregate": pairs.groupBy("k").aggregate((p) => ({ total: sum(p.v), n: count() })),
  "union-all": named(users.where((u) => u.country === "DE"))
    .unionAll(products.where((p) => p.price > 30).select((p) => ({ id: p.product_id, name: p.title })))
    .unionAll(named(users.where((u) => u.tier === "gold"))),
  "union-all-aggregate": orders
    .select((o) => ({ id: o.product_id, delta: o.quantity === null ? null : -o.quantity }))
    .unionAll(products.select((p) => ({ id: p.product_id, delta: 20 })))
    .groupBy("id")
    .aggregate((c) => ({ total: sum(c.delta), n: count() })),
  "two-sinks-one-source": {
    rows: [
      orders
        .where((o) => (o.amount ?? 0) >= 100)
        .select("order_id", "amount")
        .sink("big_orders", printed("large")),
      orders
        .groupBy("currency")
        .aggregate((o) => ({ total: sum(o.amount) }))
        .sink("totals", printed("totals")),
    ],
  },
  "shared-aggregate": {
    rows: [
      perUser
        .where((u) => u.n >= 3)
        .drop("n")
        .sink("regulars", printed("regulars")),
      perUser
        .groupBy("n")
        .aggregate((u) => ({ people: count(), best: max(u.total) }))
        .sink("histogram", printed("histogram")),
    ],
  },
  "two-inserts-one-sink": {
    rows: [
      users
        .where((u) => u.referrer_id === null)
        .select((u) => ({ kind: "user", name: u.name }))
        .insertInto(names),
      products
        .where((p) => p.price < 10)
        .select((p) => ({ kind: p.category, name: p.title }))
        .insertInto(names),
    ],
  },
});
