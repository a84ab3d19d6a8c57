import { cast, pipeline, t, tryCast } from "millrace";
import { clicks, orders, printed } from "./tables.js";

const integers = orders.select((o) => ({
  id: o.id,
  widened: o.quantity + o.quantity,
  large: Math.trunc(o.id / 4_000_000_000) * 4_000_000_000,
  negated: -o.quantity,
  ratio: o.quantity / 4,
  byZero: 1 / o.quantity,
  whole: Math.trunc(o.id / 2),
  rest: o.quantity % 3,
  huge: o.id > 9007199254740992n,
}));

const decimals = orders.select((o) => ({
  id: o.id,
  net: o.amount * 0.8,
  each: o.quantity === 0 ? null : o.amount / o.quantity,
  cents: o.amount % 1,
  long: o.amount * 0.1234567890123456,
  rounded: cast(o.amount, t.decimal(12, 1)),
  orZero: tryCast(o.amount, t.decimal(3, 1)) ?? 0,
  rate: o.amount > 100 ? 0.25 : 1,
}));

const floats = clicks.select((c) => ({
  scaled: c.score * 0.1 + 1,
  truthy: !!c.score,
  odd: c.score > 0 ? Number.POSITIVE_INFINITY : c.score < 0 ? Number.NaN : -c.score,
  narrow: cast(c.score, t.float()),
  text: cast(c.score, t.string()),
}));

export default pipeline("arithmetic", { sinks: printed({ integers, decimals, floats }) });
