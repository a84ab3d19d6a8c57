import { avg, count, countDistinct, csv, filesystem, max, min, sum, t, table } from "millrace";
import {
  int,
  orders,
  printed,
  products,
  shortProducts,
  text,
  timedOrders,
  twins,
  users,
  wholeMean,
} from "./tables.js";

const config = {
  "table.exec.mini-batch.enabled": true,
  "table.exec.mini-batch.allow-latency": "1 s",
  "table.exec.mini-batch.size": 4,
} as const;
const labels = table("labels", {
  columns: { title: t.char(6), category: t.varchar(6) },
  ...printed("labels"),
});
const listing = table("listing", { columns: { visitor: text, dwell_ms: int }, ...printed("declared") });
const doubtful = table("products", {
  columns: { product_id: t.int(), title: text, category: t.string(), price: t.decimal(8, 2) },
  connector: filesystem({ path: "data/products.csv", format: csv() }),
});

export default twins({
  "mini-batch-one-phase": {
    config,
    rows: orders
      .groupBy("currency")
      .aggregate((o) => ({ n: count(), total: sum(o.amount), most: max(o.quantity) })),
  },
  "local-global": {
    config,
    rows: orders.groupBy("user_id").aggregate((o) => ({
      n: count(),
      mean: avg(o.amount),
      since: min(o.ts),
      statuses: countDistinct(o.status),
    })),
  },
  "local-global-with-retractions": {
    config,
    rows: orders
      .groupBy("product_id")
      .aggregate((o) => ({ n: count(), total: sum(o.amount) }))
      .groupBy("n")
      .aggregate((p) => ({ products: count(), most: max(p.total), least: min(p.total) })),
  },
  "distinct-split": orders.groupBy("currency").aggregate((o) => ({
    users: countDistinct(o.user_id),
    statuses: countDistinct(o.status),
    items: sum(o.quantity),
  })),
  "distinct-split-incremental": {
    config,
    rows: orders.groupBy("currency").aggregate((o) => ({
      products: countDistinct(o.product_id),
      payers: countDistinct(o.user_id, { where: o.status === "paid" }),
      mean: wholeMean(sum(o.quantity), count(o.quantity)),
    })),
  },
  "mini-batch-dedup": {
    config,
    rows: timedOrders
      .deduplicate({ partitionBy: ["user_id"], orderBy: "ts", keep: "last" })
      .select("user_id", "order_id", "status"),
  },
  "mini-batch-join": {
    config,
    rows: users.join(
      orders.groupBy("user_id").aggregate((o) => ({ total: sum(o.amount) })),
      {
        type: "left",
        on: (u, o) => u.user_id !== null && u.user_id === o.user_id,
        select: (u, o) => ({ name: u.name, total: o?.total }),
      },
    ),
  },
  "state-ttl-hints": orders
    .join(users.whereNotNull("user_id"), {
      on: (o, u) => o.user_id === u.user_id,
      select: (o, u) => ({ country: u.country, amount: o.amount }),
    })
    .ttl("7 d")
    .groupBy("country")
    .aggregate((o) => ({ total: sum(o.amount) }))
    .ttl("12 h"),
  "state-ttl-emits-unchanged-results": {
    config: { "table.exec.state.ttl": "1 h" },
    rows: products.groupBy("category").aggregate((p) => ({ most: max(p.price) })),
  },
  "length-trim-pad": {
    config: { "table.exec.sink.type-length-enforcer": "TRIM_PAD" },
    rows: [shortProducts.select("title", "category").insertInto(labels)],
  },
  "length-ignored-by-default": { rows: [shortProducts.select("title", "category").insertInto(labels)] },
  "upsert-materialize-forced": {
    config: { "table.exec.sink.upsert-materialize": "FORCE" },
    rows: [
      products
        .groupBy("category")
        .aggregate(() => ({ n: count() }))
        .sink("sizes", { ...printed("sizes"), primaryKey: ["category"] }),
    ],
  },
  "options-hint": {
    rows: [
      doubtful
        .withOptions({ format: csv({ nullLiteral: "Mug" }) })
        .where((p) => p.category === "kitchen")
        .select((p) => ({ visitor: p.title, dwell_ms: p.product_id }))
        .insertInto(listing.withOptions({ printIdentifier: "hinted" })),
    ],
  },
});
