import {
  count,
  countDistinct,
  cumeDist,
  desc,
  lag,
  lead,
  listAgg,
  ntile,
  percentRank,
  pipeline,
  sum,
  tumble,
} from "millrace";
import { clicks, orders, printed } from "./tables.js";

const places = orders
  .over({ partitionBy: ["user"], orderBy: [desc("amount"), "id"] }, (o) => ({
    half: ntile(2),
    share: cumeDist(),
    rank: percentRank(),
    next: lead(o.id, { offset: 2 }),
    before: lag(o.coupon),
    sofar: count(),
  }))
  .over({ orderBy: "at", preceding: "10 s", following: "10 s" }, (o) => ({ near: sum(o.quantity) }))
  .over({ orderBy: ["id"], preceding: 0, following: "all" }, (o) => ({ rest: sum(o.quantity) }))
  .drop("amount", "at");

const buyers = orders.groupBy("user").aggregate((o) => ({
  coupons: countDistinct(o.coupon, { where: o.quantity > 1 }),
  name: listAgg(o.user, "", { distinct: true }),
}));
const hours = clicks.window(tumble("at", "1 h")).aggregate(() => ({ n: count() }));
const unmatched = orders.join(orders, {
  type: "full",
  on: (a, b) => a.amount > 10 * b.amount + 500,
  select: (a, b) => ({ a: a?.id, b: b?.id }),
});

export default pipeline("batch", {
  config: { "execution.runtime-mode": "BATCH", "table.local-time-zone": "UTC" },
  sinks: printed({ places, buyers, hours, unmatched }),
});
