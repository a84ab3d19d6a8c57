import { count, csv, filesystem, first, pipeline, print, sum, t, table, udf } from "millrace";

export const payments = table("payments", {
  columns: { card: t.string(), amount: t.decimal(10, 2), at: t.timestamp(3) },
  watermark: { column: "at", delay: "10 s" },
  connector: filesystem({ path: "payments.csv", format: csv({ header: true }) }),
});

const dollars = new Intl.NumberFormat("en-US", { style: "currency", currency: "USD" });
const spelt = udf("spelt", { args: [t.double()], returns: t.string() }, (amount) => dollars.format(amount));

/** A stolen card is often tried on small amounts before it is used on a large one. */
export const alerts = payments.matchRecognize({
  partitionBy: ["card"],
  orderBy: "at",
  pattern: "probe{3,} strike",
  within: "10 min",
  define: { probe: (p) => p.amount < 5, strike: (p, m) => p.amount > 10 * sum(m.probe.amount) },
  select: (m) => ({ since: first(m.probe.at), probes: count(m.probe.amount), taken: spelt(m.strike.amount) }),
});

export default pipeline("fraud", { sinks: [alerts.sink("alerts", { connector: print() })] });
