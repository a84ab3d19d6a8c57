import { blackhole, count, pipeline, print, sum, type Table, t, table, tumble } from "millrace";
import { clicks, orders, printed } from "./tables.js";

const events = orders
  .select((o) => ({ user: o.user, weight: o.quantity, note: o.coupon }))
  .unionAll(clicks.select((c) => ({ note: "click", weight: c.score, user: c.user })));

const doubled = orders
  .unionAll(orders.where((o) => o.amount > 100))
  .window(tumble("at", "1 h"))
  .aggregate((o) => ({ rows: count(), total: sum(o.amount) }));

const totals = table("totals", {
  columns: { kind: t.varchar(5), user: t.string(), n: t.decimal(20, 0) },
  primaryKey: ["kind", "user"],
  connector: print({ printIdentifier: "totals" }),
});

const tally = (from: Table<{ user: string }>, kind: string) =>
  from.groupBy("user").aggregate(() => ({ kind, n: count() }));

export default pipeline("unions", {
  sinks: [
    ...printed({ events, doubled }),
    tally(clicks, "click").insertInto(totals),
    tally(orders, "order").insertInto(totals),
    orders.sink("nowhere", { connector: blackhole() }),
  ],
});
