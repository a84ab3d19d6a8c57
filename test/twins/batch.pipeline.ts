import {
  avg,
  count,
  countDistinct,
  cumulate,
  denseRank,
  desc,
  grouping,
  hop,
  lag,
  lead,
  max,
  min,
  rank,
  rollup,
  rowNumber,
  sum,
  t,
  tumble,
  values,
} from "millrace";
import { carts, orders, products, timedOrders, twins, users, wholeMean } from "./tables.js";

const gifts = values({ title: t.string(), price: t.decimal(4, 2) }, [
  { title: "Voucher", price: 10 },
  { title: "Sample", price: 0 },
]);
const known = users.whereNotNull("user_id");

export default twins(
  {
    "calc-and-values": products
      .where((p) => p.category === "audio")
      .select((p) => ({ title: p.title, price: p.price * 2 }))
      .unionAll(gifts),
    "hash-aggregate": orders.groupBy("user_id").aggregate((o) => ({
      n: count(),
      total: sum(o.amount),
      mean: wholeMean(sum(o.quantity), count(o.quantity)),
      latest: max(o.ts),
    })),
    "sort-aggregate": orders
      .groupBy("currency")
      .aggregate((o) => ({ status: min(o.status), n: count(o.quantity), mean: avg(o.amount) })),
    "global-aggregate-of-nothing": orders
      .where((o) => (o.quantity ?? 0) > 100)
      .aggregate((o) => ({ n: count(), total: sum(o.amount), status: max(o.status) })),
    "distinct-aggregates": orders.groupBy("currency").aggregate((o) => ({
      users: countDistinct(o.user_id),
      sizes: sum(o.quantity, { distinct: true }),
      paid: count({ where: o.status === "paid" }),
    })),
    rollup: users
      .groupBy(rollup("country", "tier"))
      .aggregate((u) => ({ id: 2 * grouping(u.country) + grouping(u.tier), n: count() })),
    "hash-join": orders.join(users, {
      type: "full",
      on: (o, u) => o.user_id !== null && o.user_id === u.user_id,
      select: (o, u) => ({ id: o?.order_id, name: u?.name }),
    }),
    "broadcast-join": orders.join(products, {
      type: "left",
      on: (o, p) => o.product_id === p.product_id && o.amount !== null && o.amount > p.price,
      select: (o, p) => ({ id: o.order_id, title: p?.title }),
    }),
    "inner-join-then-group": orders
      .join(products, {
        on: (o, p) => o.product_id === p.product_id,
        select: (o, p) => ({ category: p.category, amount: o.amount }),
      })
      .groupBy("category")
      .aggregate((o) => ({ n: count(), total: sum(o.amount) })),
    "not-in": orders
      .whereNotExists(
        users.where((u) => u.country === "DE"),
        (o, u) => o.user_id === null || u.user_id === null || o.user_id === u.user_id,
      )
      .select("order_id"),
    "scalar-subquery": products
      .whereExists(
        products.aggregate((p) => ({ mean: avg(p.price) })),
        (p, a) => p.price > a.mean,
      )
      .select("title", "price"),
    "nested-loop-join": products.join(orders, {
      type: "left",
      on: (p, { amount }) => amount !== null && amount >= p.price - 0.2 && amount <= p.price + 0.2,
      select: (p, o) => ({ title: p.title, id: o?.order_id }),
    }),
    "semi-and-anti-join": known
      .whereExists(orders, (u, o) => u.user_id === o.user_id)
      .whereNotExists(orders, (u, o) => u.user_id === o.user_id && o.status === "cancelled")
      .select("name"),
    sort: users
      .select("country", "tier", "name")
      .orderBy(desc("country", { nulls: "first" }), "tier", "name"),
    "sort-limit": orders.select("order_id", "amount").orderBy(desc("amount")).limit(5, { offset: 2 }),
    limit: orders
      .where((o) => o.status === "paid")
      .limit(6)
      .aggregate(() => ({ n: count() })),
    rank: orders
      .over({ partitionBy: ["currency"], orderBy: [desc("quantity")] }, () => ({ place: rank() }))
      .where((o) => o.place <= 3)
      .select("currency", "order_id", "quantity", "place"),
    "over-ranking-and-offsets": orders
      .over({ partitionBy: ["currency"], orderBy: ["ts"] }, (o) => ({
        n: rowNumber(),
        before: lag(o.amount),
        next: lead(o.order_id),
      }))
      .over({ partitionBy: ["currency"], orderBy: ["quantity"] }, () => ({
        place: rank(),
        dense: denseRank(),
      }))
      .select("order_id", "n", "before", "next", "place", "dense"),
    "over-frames": products
      .over({ partitionBy: ["category"] }, (p) => ({ total: sum(p.price) }))
      .over({ partitionBy: ["category"], orderBy: ["product_id"], preceding: 1, following: 1 }, (p) => ({
        most: max(p.price),
      }))
      .over({ partitionBy: ["category"], orderBy: ["product_id"], preceding: 4, peers: true }, () => ({
        near: count(),
      }))
      .select("title", "total", "most", "near"),
    tumble: timedOrders
      .window(tumble("ts", "5 min"))
      .groupBy("currency")
      .aggregate((o) => ({ n: count(), total: sum(o.amount) }))
      .select("windowStart", "windowEnd", "currency", "n", "total"),
    hop: timedOrders
      .window(hop("ts", { size: "4 min", slide: "2 min" }))
      .aggregate((o) => ({ n: count(), most: max(o.amount) }))
      .drop("windowTime"),
    cumulate: timedOrders
      .window(cumulate("ts", { size: "6 min", step: "2 min" }))
      .aggregate((o) => ({ users: countDistinct(o.user_id) }))
      .drop("windowTime"),
    "union-and-except": orders
      .select("user_id")
      .union(users.select((u) => ({ user_id: u.referrer_id })))
      .except(users.where((u) => u.tier === "gold").select("user_id")),
    unnest: carts
      .unnest("tags", { as: "tag" })
      .groupBy("tag")
      .aggregate(() => ({ n: count() })),
  },
  { "execution.runtime-mode": "BATCH" },
);
