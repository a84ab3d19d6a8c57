import { count, first, last, matchTime, max, sum } from "millrace";
import { ticks, timedOrders, twins, wholeMean } from "./tables.js";

const bySymbol = { partitionBy: ["symbol"], orderBy: "ts" } as const;

export default twins({
  sequence: ticks.matchRecognize({
    ...bySymbol,
    pattern: "a b",
    skip: "toNextRow",
    define: { b: (b, m) => b.price >= m.a.price + 3 },
    select: (m) => ({ before: m.a.price, after: m.b.price, at: m.b.ts }),
  }),
  "dip-skip-past-last-row": ticks.matchRecognize({
    ...bySymbol,
    pattern: "start down+ up",
    define: {
      down: (d, m) => d.price < (last(m.down.price, { offset: 1 }) ?? m.start.price),
      up: (u, m) => u.price > m.down.price,
    },
    select: (m) => ({
      opening: m.start.price,
      drop: first(m.down.price),
      bottom: last(m.down.price),
      rebound: m.up.price,
    }),
  }),
  "skip-to-next-row-with-aggregates": ticks.matchRecognize({
    ...bySymbol,
    pattern: "a+ b",
    skip: "toNextRow",
    define: { a: (_, m) => sum(m.a.volume) <= 300, b: (b, m) => sum(m.a.volume) + b.volume > 300 },
    select: ({ a }) => ({
      since: first(a.ts),
      n: count(a.price),
      traded: sum(a.volume),
      mean: wholeMean(sum(a.price), count(a.price)),
      high: max(a.price),
    }),
  }),
  "skip-to-last": ticks.matchRecognize({
    ...bySymbol,
    pattern: "a b c",
    skip: { toLast: "c" },
    define: { b: (b, m) => b.price !== m.a.price, c: (c, m) => c.price !== m.b.price },
    select: ({ a, b, c }) => ({ p1: a.price, p2: b.price, p3: c.price }),
  }),
  "counted-and-optional": ticks.matchRecognize({
    ...bySymbol,
    pattern: "heavy{2} middle? light",
    define: {
      heavy: (h) => h.volume >= 120,
      middle: (m) => m.volume >= 100 && m.volume <= 119,
      light: (l) => l.volume < 100,
    },
    select: (m) => ({
      since: first(m.heavy.ts),
      heavy: count(m.heavy.price),
      middle: m.middle.volume,
      light: m.light.volume,
    }),
  }),
  reluctant: timedOrders.matchRecognize({
    partitionBy: ["currency"],
    orderBy: "ts",
    pattern: "small any*? large",
    define: {
      small: (o) => o.amount !== null && o.amount < 30,
      large: (o) => o.amount !== null && o.amount > 60,
    },
    select: (m) => ({ small: m.small.order_id, skipped: count(m.any.order_id), large: m.large.order_id }),
  }),
  within: ticks.matchRecognize({
    ...bySymbol,
    pattern: "a b",
    within: "1 min",
    define: { b: (b, m) => b.price > m.a.price + 2 },
    select: (m) => ({ low: m.a.price, high: m.b.price, at: matchTime() }),
  }),
  "unpartitioned-with-nulls": timedOrders.matchRecognize({
    orderBy: "ts",
    pattern: "paid{2,} other",
    define: { paid: (o) => o.status === "paid", other: (o) => o.status !== "paid" },
    select: ({ paid, other }) => ({
      from: first(paid.order_id),
      streak: count(paid.order_id),
      total: sum(paid.amount),
      endedBy: other.status,
    }),
  }),
});
