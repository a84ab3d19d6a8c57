import { avg, count, countDistinct, max, min, sum } from "millrace";
import { orders, products, twins, users, wholeMean } from "./tables.js";

export default twins({
  "count-changelog": orders.groupBy("currency").aggregate(() => ({ n: count() })),
  "unchanged-result-is-not-emitted": products.groupBy("category").aggregate((p) => ({ most: max(p.price) })),
  "sum-min-max-avg": orders.groupBy("user_id").aggregate((o) => ({
    n: count(o.amount),
    total: sum(o.amount),
    least: min(o.amount),
    latest: max(o.ts),
    size: wholeMean(sum(o.quantity), count(o.quantity)),
    mean: avg(o.amount),
  })),
  "two-keys-with-nulls": users
    .groupBy("country", "tier")
    .aggregate((u) => ({ n: count(), name: min(u.name), referrers: sum(u.referrer_id) })),
  "expression-key": orders
    .groupBy((o) => ({ bucket: o.order_id % 3, isLarge: o.amount === null ? null : o.amount >= 50 }))
    .aggregate((o) => ({ n: count(), doubled: sum(o.quantity === null ? null : o.quantity * 2) })),
  "count-distinct": orders
    .groupBy("currency")
    .aggregate((o) => ({ users: countDistinct(o.user_id), statuses: countDistinct(o.status), n: count() })),
  "filter-clause": orders.groupBy("currency").aggregate((o) => ({
    paid: count({ where: o.status === "paid" }),
    refunded: sum(o.amount, { where: o.status === "refunded" }),
    bulk: countDistinct(o.user_id, { where: (o.quantity ?? 0) > 1 }),
  })),
  global: orders.aggregate((o) => ({
    n: count(),
    users: count(o.user_id),
    total: sum(o.amount),
    since: min(o.ts),
    status: max(o.status),
    middle: wholeMean(sum(o.order_id), count()),
  })),
  having: orders
    .groupBy("product_id")
    .aggregate((o) => ({ n: count(), total: sum(o.amount) }))
    .where((p) => p.n >= 2 && p.n <= 3),
  "count-of-counts": products
    .groupBy("category")
    .aggregate(() => ({ n: count() }))
    .groupBy("n")
    .aggregate(() => ({ categories: count() })),
  "over-updating-aggregate": orders
    .groupBy("currency", "user_id")
    .aggregate((o) => ({ total: sum(o.amount), n: count() }))
    .groupBy("currency")
    .aggregate((u) => ({
      least: min(u.total),
      most: max(u.total),
      total: sum(u.total),
      mean: wholeMean(sum(u.n), count()),
      sizes: countDistinct(u.n),
    })),
});
