import { cast, count, sum, t, tumble } from "millrace";
import { prices, rates, shipments, timedOrders, twins } from "./tables.js";

const on = (o: { order_id: number }, s: { order_id: number }) => o.order_id === s.order_id;
const times = ["ts", "ts"] as const;
const currentRates = rates.deduplicate({ partitionBy: ["currency"], orderBy: "ts", keep: "last" });
const priced = timedOrders.whereNotNull("user_id", "amount");

export default twins({
  "interval-inner": timedOrders.intervalJoin(shipments, {
    on,
    times,
    within: ["0 s", "1 min"],
    select: (o, s) => ({ order: o.order_id, shipment: s.shipment_id, at: o.ts }),
  }),
  "interval-open-bounds-and-condition": priced.intervalJoin(priced, {
    on: (a, b) => a.user_id === b.user_id && b.amount > a.amount,
    times,
    within: ["-109999 ms", "179999 ms"],
    select: (a, b) => ({ a: a.order_id, b: b.order_id, user: a.user_id }),
  }),
  "interval-left": timedOrders.intervalJoin(shipments, {
    type: "left",
    on,
    times,
    within: ["0 s", "2 min"],
    select: (o, s) => ({ order: o.order_id, shipment: s?.shipment_id, carrier: s?.carrier }),
  }),
  "interval-right": timedOrders.intervalJoin(shipments, {
    type: "right",
    on,
    times,
    within: ["30 s", "2 min"],
    select: (o, s) => ({ order: o?.order_id, shipment: s.shipment_id }),
  }),
  "interval-full": timedOrders.intervalJoin(shipments, {
    type: "full",
    on,
    times,
    within: ["-10 s", "1 min"],
    select: (o, s) => ({ order: o?.order_id, shipped: s?.order_id, shipment: s?.shipment_id }),
  }),
  "interval-then-window": timedOrders
    .intervalJoin(shipments, {
      on,
      times,
      within: ["0 s", "4 min"],
      select: (o, s) => ({ ts: o.ts, amount: o.amount, carrier: s.carrier }),
    })
    .window(tumble("ts", "5 min"))
    .groupBy("carrier")
    .aggregate((o) => ({ n: count(), total: sum(o.amount) }))
    .select("windowStart", "carrier", "n", "total"),
  "temporal-view": timedOrders.temporalJoin(currentRates, {
    asOf: "ts",
    on: (o, r) => o.currency === r.currency,
    select: (o, r) => ({
      order: o.order_id,
      currency: o.currency,
      rate: r.rate,
      worth: o.amount === null ? null : o.amount * r.rate,
    }),
  }),
  "temporal-view-left": timedOrders.temporalJoin(currentRates, {
    type: "left",
    asOf: "ts",
    on: (o, r) => o.currency === r.currency,
    select: (o, r) => ({ order: o.order_id, rate: r?.rate, since: cast(r?.ts, t.string()) }),
  }),
  "temporal-changelog-table": timedOrders.temporalJoin(prices, {
    type: "left",
    asOf: "ts",
    on: (o, p) => o.product_id === p.product_id,
    select: (o, p) => ({ order: o.order_id, product: o.product_id, price: p?.price }),
  }),
  "temporal-condition-then-group": timedOrders
    .temporalJoin(prices, {
      asOf: "ts",
      on: (o, p) => o.product_id === p.product_id && o.amount !== null && o.amount > p.price,
      select: (o, p) => ({ product: o.product_id, cost: o.quantity === null ? null : o.quantity * p.price }),
    })
    .groupBy("product")
    .aggregate((o) => ({ n: count(), total: sum(o.cost) })),
});
