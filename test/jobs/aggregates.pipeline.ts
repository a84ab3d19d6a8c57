import { avg, count, countDistinct, max, min, pipeline, sum } from "millrace";
import { clicks, orders, printed } from "./tables.js";

const perUser = orders.groupBy("user").aggregate((o) => ({
  rows: count(),
  coupons: count(o.coupon),
  big: count({ where: o.amount > 100 }),
  kinds: countDistinct(o.coupon),
  bigKinds: countDistinct(o.coupon, { where: o.amount > 200 }),
  items: sum(o.quantity),
  spent: sum(o.amount, { where: o.coupon !== null }),
  meanItems: avg(o.quantity),
  meanAmount: avg(o.amount),
  first: min(o.at),
  lastCoupon: max(o.coupon),
  label: `${o.user}: ${count()}`,
}));

const overall = orders.aggregate((o) => ({ rows: count(), perRow: sum(o.amount) / count() }));
const onlyCounted = clicks.aggregate(() => ({ rows: count() }));
const keysOnly = orders.groupBy("coupon").aggregate(() => ({}));

const computedKeys = orders
  .groupBy((o) => ({ odd: o.id % 2 === 1, big: o.amount > 20 }))
  .aggregate(() => ({ kind: "order", rows: count() }));

const ofUpdates = perUser
  .where((u) => u.rows < 4)
  .groupBy("rows")
  .aggregate((u) => ({
    users: count(),
    most: max(u.items),
    least: min(u.user),
    kinds: countDistinct(u.kinds),
  }));

export default pipeline("aggregates", {
  sinks: printed({ perUser, overall, onlyCounted, keysOnly, computedKeys, ofUpdates }),
});
