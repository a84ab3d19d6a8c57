import { avg, count, desc, sum } from "millrace";
import { arrivingOrders, clicks, orders, products, rates, timedOrders, twins } from "./tables.js";

export default twins({
  "append-with-number": products
    .topN(2, { partitionBy: ["category"], orderBy: [desc("price")], rankAs: "place" })
    .select("category", "title", "price", "place"),
  "append-without-number": orders
    .select("currency", "order_id", "amount")
    .topN(3, { partitionBy: ["currency"], orderBy: [desc("amount")] }),
  "append-top-one-nulls-first": orders
    .select("user_id", "order_id", "amount")
    .topN(1, { partitionBy: ["user_id"], orderBy: [desc("amount", { nulls: "first" })] }),
  "append-range-of-places": orders
    .topN(4, { orderBy: [desc("quantity"), "order_id"], offset: 2, rankAs: "place" })
    .select("place", "order_id", "quantity"),
  "update-with-number": orders
    .groupBy("currency", "user_id")
    .aggregate(() => ({ n: count() }))
    .topN(2, { partitionBy: ["currency"], orderBy: [desc("n"), "user_id"], rankAs: "place" }),
  "update-without-number": orders
    .groupBy("product_id")
    .aggregate(() => ({ n: count() }))
    .topN(4, { orderBy: [desc("n"), "product_id"] }),
  "retract-with-number": orders
    .groupBy("user_id")
    .aggregate((o) => ({ mean: avg(o.amount) }))
    .topN(3, { orderBy: [desc("mean"), "user_id"], rankAs: "place" })
    .select("place", "user_id", "mean"),
  "retract-without-number": orders
    .groupBy("currency", "product_id")
    .aggregate((o) => ({ total: sum(o.amount) }))
    .topN(2, { partitionBy: ["currency"], orderBy: ["total", "product_id"] }),
  "dedup-first-event-time": timedOrders
    .extend((o) => ({ parity: o.order_id % 2 }))
    .deduplicate({ partitionBy: ["status", "parity"], orderBy: "ts", keep: "first" })
    .select("status", "order_id", "ts"),
  "dedup-last-event-time": rates.deduplicate({ partitionBy: ["currency"], orderBy: "ts", keep: "last" }),
  "dedup-first-arrival": arrivingOrders
    .deduplicate({ partitionBy: ["product_id"], orderBy: "arrival", keep: "first" })
    .select("product_id", "order_id"),
  "dedup-last-arrival-then-group": arrivingOrders
    .deduplicate({ partitionBy: ["user_id"], orderBy: "arrival", keep: "last" })
    .groupBy("status")
    .aggregate((o) => ({ n: count(), total: sum(o.amount) })),
  "order-by-limit": orders.select("order_id", "amount").orderBy(desc("amount")).limit(5),
  "order-by-limit-offset": products.select("title", "price").orderBy("price").limit(4, { offset: 3 }),
  "order-by-limit-of-updates": orders
    .groupBy("user_id")
    .aggregate((o) => ({ total: sum(o.amount) }))
    .orderBy(desc("total"), "user_id")
    .limit(3),
  limit: orders
    .where((o) => o.currency === "USD")
    .select("order_id", "status")
    .limit(4),
  "temporal-sort": clicks.select("ts", "click_id", "visitor").orderBy("ts", desc("click_id")),
});
