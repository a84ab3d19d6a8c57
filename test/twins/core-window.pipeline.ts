import { avg, count, countDistinct, max, min, sum, tumble } from "millrace";
import { clicks, timedOrders, twins, wholeMean } from "./tables.js";

export default twins({
  "tumble-count": timedOrders
    .window(tumble("ts", "1 min"))
    .aggregate(() => ({ n: count() }))
    .drop("windowTime"),
  "tumble-by-key": timedOrders
    .window(tumble("ts", "5 min"))
    .groupBy("currency")
    .aggregate((o) => ({
      total: sum(o.amount),
      fewest: min(o.quantity),
      most: max(o.amount),
      mean: avg(o.amount),
    }))
    .drop("windowEnd", "windowTime"),
  "tumble-null-keys-and-values": clicks
    .window(tumble("ts", "2 min"))
    .groupBy("visitor")
    .aggregate((c) => ({
      n: count(),
      timed: count(c.dwell_ms),
      total: sum(c.dwell_ms),
      mean: wholeMean(sum(c.dwell_ms), count(c.dwell_ms)),
    }))
    .select("windowEnd", "visitor", "n", "timed", "total", "mean"),
  "tumble-distinct-and-filter": timedOrders
    .window(tumble("ts", "3 min"))
    .aggregate((o) => ({
      users: countDistinct(o.user_id),
      paid: count({ where: o.status === "paid" }),
      currencies: countDistinct(o.currency, { where: (o.amount ?? 0) > 30 }),
    }))
    .drop("windowEnd", "windowTime"),
  "tumble-where-and-having": clicks
    .whereNotNull("visitor")
    .window(tumble("ts", "5 min"))
    .groupBy("page")
    .aggregate((c) => ({ n: count(), seconds: wholeMean(sum(c.dwell_ms), 1000) }))
    .where((p) => p.n > 1)
    .select("windowStart", "windowTime", "page", "seconds"),
  "tumble-then-group": timedOrders
    .window(tumble("ts", "90 s"))
    .groupBy("currency")
    .aggregate((o) => ({ total: sum(o.amount) }))
    .groupBy("currency")
    .aggregate((w) => ({ n: count(), most: max(w.total) })),
});
