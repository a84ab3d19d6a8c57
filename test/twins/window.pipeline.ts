import { count, countDistinct, cumulate, desc, hop, max, min, session, sum, tumble } from "millrace";
import { clicks, logins, patientOrders, shipments, ticks, timedOrders, twins, wholeMean } from "./tables.js";

const ordersIn = (size: "2 min" | "5 min") => timedOrders.window(tumble("ts", size)).rows().perWindow();
const shipmentsIn = (size: "2 min" | "5 min") => shipments.window(tumble("ts", size)).rows().perWindow();

export default twins({
  "tumble-one-phase": timedOrders
    .window(tumble("ts", "4 min"))
    .groupBy("currency")
    .aggregate((o) => ({ n: count(), total: sum(o.amount), users: countDistinct(o.user_id) }))
    .select("windowStart", "currency", "n", "total", "users"),
  "tumble-offset": patientOrders
    .window(tumble("ts", "5 min", { offset: "-2 min" }))
    .aggregate((o) => ({ n: count(), newest: max(o.order_id) }))
    .drop("windowTime"),
  hop: timedOrders
    .window(hop("ts", { size: "6 min", slide: "2 min" }))
    .groupBy("currency")
    .aggregate((o) => ({ n: count(), total: sum(o.amount), least: min(o.amount) }))
    .select("windowStart", "windowEnd", "currency", "n", "total", "least"),
  "hop-one-phase-offset-distinct": patientOrders
    .window(hop("ts", { size: "2 min", slide: "1 min", offset: "15 s" }))
    .aggregate((o) => ({
      users: countDistinct(o.user_id),
      mean: wholeMean(sum(o.quantity), count(o.quantity)),
    }))
    .drop("windowTime"),
  cumulate: timedOrders
    .window(cumulate("ts", { size: "6 min", step: "2 min" }))
    .groupBy("status")
    .aggregate((o) => ({ users: countDistinct(o.user_id), total: sum(o.amount) }))
    .select("windowStart", "windowEnd", "status", "users", "total"),
  "cumulate-one-phase-offset": clicks
    .window(cumulate("ts", { size: "4 min", step: "1 min", offset: "1 min" }))
    .aggregate((c) => ({ n: count(), least: min(c.dwell_ms) }))
    .drop("windowTime"),
  "session-by-key": clicks
    .window(session("ts", "1 min"))
    .groupBy("visitor")
    .aggregate((c) => ({ n: count(), total: sum(c.dwell_ms), pages: countDistinct(c.page) }))
    .drop("windowTime"),
  "session-without-key": timedOrders
    .window(session("ts", "35 s"))
    .aggregate((o) => ({ n: count(), most: max(o.amount) }))
    .drop("windowTime"),
  "local-days-across-daylight-saving": {
    config: { "table.local-time-zone": "America/New_York" },
    rows: logins("30 min")
      .window(tumble("ts", "1 d"))
      .aggregate((l) => ({ n: count(), visitors: countDistinct(l.visitor) })),
  },
  "local-cumulate-half-hour-zone": {
    config: { "table.local-time-zone": "Asia/Kolkata" },
    rows: logins("7 d")
      .window(cumulate("ts", { size: "1 d", step: "6 h" }))
      .aggregate((l) => ({ n: count(), latest: max(l.epoch_ms) }))
      .drop("windowTime"),
  },
  cascading: timedOrders
    .window(tumble("ts", "1 min"))
    .groupBy("currency")
    .aggregate((o) => ({ n: count(), total: sum(o.amount) }))
    .window(tumble("windowTime", "5 min"))
    .aggregate((m) => ({ n: sum(m.n), most: max(m.total) }))
    .drop("windowTime"),
  "regroup-same-window": clicks
    .window(hop("ts", { size: "4 min", slide: "2 min" }))
    .groupBy("visitor")
    .aggregate(() => ({ n: count() }))
    .perWindow()
    .aggregate((v) => ({ visitors: count(), most: max(v.n) }))
    .drop("windowTime"),
  "top-n-of-aggregate": timedOrders
    .window(tumble("ts", "5 min"))
    .groupBy("product_id")
    .aggregate((o) => ({ total: sum(o.amount) }))
    .perWindow()
    .topN(3, { orderBy: [desc("total"), "product_id"], rankAs: "place" })
    .select("windowEnd", "place", "product_id", "total"),
  "top-n-of-rows": ordersIn("5 min")
    .topN(2, { partitionBy: ["currency"], orderBy: ["amount"] })
    .select("windowStart", "currency", "order_id", "amount"),
  "dedup-last": ordersIn("5 min")
    .deduplicate({ partitionBy: ["user_id"], orderBy: "ts", keep: "last" })
    .select("windowStart", "user_id", "order_id"),
  "dedup-first": ticks
    .window(hop("ts", { size: "1 min", slide: "30 s" }))
    .rows()
    .perWindow()
    .deduplicate({ partitionBy: ["symbol"], orderBy: "ts", keep: "first" })
    .select("windowStart", "windowEnd", "symbol", "price"),
  "join-inner": ordersIn("2 min").join(shipmentsIn("2 min"), {
    on: (o, s) => o.order_id === s.order_id,
    select: (o, s) => ({
      start: o.windowStart,
      order: o.order_id,
      shipment: s.shipment_id,
      carrier: s.carrier,
    }),
  }),
  "join-full": ordersIn("5 min").join(shipmentsIn("5 min"), {
    type: "full",
    on: (o, s) => o.order_id === s.order_id,
    select: (o, s) => ({
      ordered: o?.windowStart,
      shipped: s?.windowStart,
      order: o?.order_id,
      shipment: s?.shipment_id,
    }),
  }),
  "join-left-of-aggregates": timedOrders
    .window(tumble("ts", "1 min"))
    .aggregate(() => ({ n: count() }))
    .perWindow()
    .join(
      shipments
        .window(tumble("ts", "1 min"))
        .aggregate(() => ({ n: count() }))
        .perWindow(),
      {
        type: "left",
        on: () => true,
        select: (o, s) => ({ end: o.windowEnd, orders: o.n, shipments: s?.n }),
      },
    ),
  "join-anti": ordersIn("5 min")
    .whereNotExists(shipmentsIn("5 min"), (o, s) => o.order_id === s.order_id)
    .select("windowStart", "order_id"),
  "legacy-tumble": timedOrders
    .window(tumble("ts", "5 min"))
    .groupBy("currency")
    .aggregate((o) => ({ n: count(), total: sum(o.amount) })),
  "legacy-hop": clicks
    .window(hop("ts", { size: "3 min", slide: "2 min" }))
    .aggregate((c) => ({ pages: countDistinct(c.page), longest: max(c.dwell_ms) }))
    .drop("windowTime"),
  "legacy-session": timedOrders
    .window(session("ts", "2 min"))
    .groupBy("user_id")
    .aggregate((o) => ({ n: count(), total: sum(o.quantity) }))
    .drop("windowTime"),
  "rows-of-hop": shipments
    .where((s) => s.carrier !== "post")
    .window(hop("ts", { size: "4 min", slide: "2 min" }))
    .rows()
    .select("shipment_id", "windowStart", "windowEnd", "windowTime"),
  "rows-of-cumulate": shipments
    .window(cumulate("ts", { size: "3 min", step: "1 min" }))
    .rows()
    .select("shipment_id", "windowStart", "windowEnd"),
});
