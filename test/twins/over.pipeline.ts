import { avg, count, countDistinct, first, lag, last, max, min, rowNumber, sum, tumble } from "millrace";
import { arrivingOrders, clicks, ticks, timedOrders, twins } from "./tables.js";

export default twins({
  "rows-unbounded": timedOrders
    .over({ partitionBy: ["user_id"], orderBy: "ts" }, (o) => ({ total: sum(o.amount) }))
    .select("order_id", "user_id", "total"),
  "rows-bounded": timedOrders
    .over({ partitionBy: ["currency"], orderBy: "ts", preceding: 2 }, (o) => ({
      n: count(o.amount),
      mean: avg(o.amount),
      least: min(o.quantity),
      most: max(o.amount),
    }))
    .select("order_id", "n", "mean", "least", "most"),
  "range-unbounded-with-peers": clicks
    .over({ partitionBy: ["visitor"], orderBy: "ts", peers: true }, (c) => ({
      n: count(),
      total: sum(c.dwell_ms),
    }))
    .select("click_id", "visitor", "n", "total"),
  "range-bounded": clicks
    .over({ orderBy: "ts", preceding: "1 min" }, (c) => ({
      n: count(),
      most: max(c.dwell_ms),
      visitors: countDistinct(c.visitor),
    }))
    .select("click_id", "n", "most", "visitors"),
  lag: ticks
    .over({ partitionBy: ["symbol"], orderBy: "ts" }, (tick) => {
      const before = lag(tick.price);
      return {
        move: before === null ? null : tick.price - before,
        older: lag(tick.volume, { offset: 2 }) ?? 0,
      };
    })
    .select("symbol", "ts", "move", "older"),
  "first-and-last": ticks
    .over({ orderBy: "ts", peers: true }, (tick) => ({
      opening: first(tick.price),
      latest: last(tick.symbol),
    }))
    .select("symbol", "price", "opening", "latest"),
  "row-number": ticks
    .over({ partitionBy: ["symbol"], orderBy: "ts" }, () => ({ n: rowNumber() }))
    .select("symbol", "price", "n"),
  "arrival-rows-unbounded": arrivingOrders
    .over({ partitionBy: ["currency"], orderBy: "arrival" }, (o) => ({ n: count(), total: sum(o.quantity) }))
    .select("order_id", "n", "total"),
  "arrival-rows-bounded": arrivingOrders
    .over({ partitionBy: ["user_id"], orderBy: "arrival", preceding: 1 }, (o) => ({
      total: sum(o.quantity),
      least: min(o.amount),
    }))
    .select("order_id", "total", "least"),
  "over-window-results": timedOrders
    .window(tumble("ts", "1 min"))
    .aggregate(() => ({ n: count() }))
    .over({ orderBy: "windowTime", preceding: 2 }, (m) => ({ recent: sum(m.n) }))
    .select("windowTime", "n", "recent"),
});
