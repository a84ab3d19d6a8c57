// An ordinary job. The build runs it, and saves the bytecode of what it calls.
import { count, csv, filesystem, json, max, pipeline, print, sum, t, table, tumble } from "millrace";

const orders = table("orders", {
  columns: { id: t.bigint(), shop: t.string(), amount: t.decimal(10, 2), at: t.timestamp(3) },
  watermark: { column: "at", delay: "5 min" },
  connector: filesystem({ path: "orders", format: json() }),
});
const shops = table("shops", {
  columns: { shop: t.string(), floor: t.int() },
  connector: filesystem({ path: "shops.csv", format: csv({ header: true }) }),
});

const minutes = orders
  .where((o) => o.id % 2 === 1 && o.shop !== "")
  .window(tumble("at", "1 min"))
  .groupBy("shop")
  .aggregate((o) => ({ orders: count(), total: sum(o.amount) }));
const floors = orders
  .join(shops, { on: (o, s) => o.shop === s.shop, select: (o, s) => ({ floor: s.floor, amount: o.amount }) })
  .groupBy("floor")
  .aggregate((o) => ({ largest: max(o.amount) }));

export default pipeline("warm-up", {
  sinks: [
    minutes.sink("minutes", { connector: filesystem({ path: "out", format: csv() }) }),
    floors.sink("floors", { connector: print() }),
  ],
});
