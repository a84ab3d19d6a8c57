import { cast, pipeline, t } from "millrace";
import { clicks, orders, printed } from "./tables.js";

const VIPS = ["ann", "dee, jr"];
const KNOWN = new Set(["a", "ann", "ann ", "b", "bob", "c", "zoë😀"]);
const DISCOUNTS: Record<string, { rate: number }> = { SPRING: { rate: 0.1 }, VIP: { rate: 0.25 } };
const BANDS = [
  { below: 10, name: "small" },
  { below: 100, name: "usual" },
];
const NOON = new Date("2030-01-01T00:01:00Z");

function band(amount: number): string {
  for (const { below, name } of BANDS) {
    if (amount < below) return name;
  }
  return "large";
}

function points(coupon: string | null, quantity: number): number {
  let total = 1;
  switch (coupon) {
    case "VIP":
    case "SPRING":
      total += 10;
      break;
    case null:
      return 0;
    default:
      total = -1;
  }
  if (quantity > 3) total *= 2;
  return total;
}

const labelled = orders.select(({ id, user, coupon, ...rest }) => ({
  id,
  band: band(rest.amount),
  points: points(coupon, rest.quantity),
  label: `${user}/${coupon ?? "none"}/${rest.quantity}/${rest.amount > 10}`,
  vip: VIPS.includes(user),
  known: KNOWN.has(user),
  listed: [0, 1, 2, 3, 5, 8].includes(rest.quantity),
  discount: coupon === null ? 0 : (DISCOUNTS[coupon]?.rate ?? 0),
  letters: user.length,
  early: rest.at < NOON,
  sharp: rest.at.getTime() === NOON.getTime(),
  ...(rest.quantity > 4 && { bulk: true }),
}));

const places = clicks.select((c) => ({
  who: c.user || "nobody",
  city: c.city ?? "unknown",
  zip: c.geo?.zip,
  hasZip: c.geo?.zip != null,
  next: c.geo && c.geo.zip !== null ? c.geo.zip + 1 : -1,
  ok: c.ok ? "yes" : c.ok === null ? "unsure" : "no",
  tags: c.tags,
  geo: c.geo,
  later: c.at > new Date("2030-03-31T00:00:00.250Z"),
}));

const coupons = orders
  .whereNotNull("coupon")
  .extend((o) => ({ user: `${o.user}!`, code: `#${o.coupon}`, nothing: cast(null, t.int()) }))
  .drop("at", "amount", "quantity");

export default pipeline("branches", {
  config: { "table.local-time-zone": "Asia/Kolkata" },
  sinks: printed({ labelled, places, coupons }),
});
