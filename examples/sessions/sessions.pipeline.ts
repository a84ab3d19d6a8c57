import {
  count,
  countDistinct,
  csv,
  filesystem,
  max,
  min,
  pipeline,
  print,
  session,
  t,
  table,
  timeBetween,
} from "millrace";

export const clicks = table("clicks", {
  columns: { visitor: t.string(), page: t.string(), at: t.timestamp(3) },
  watermark: { column: "at", delay: "1 min" },
  connector: filesystem({ path: "clicks.csv", format: csv({ header: true }) }),
});

export const visits = clicks
  .where((c) => !c.visitor.endsWith("bot"))
  .window(session("at", "30 min"))
  .groupBy("visitor")
  .aggregate((c) => ({
    minutes: timeBetween(min(c.at), max(c.at), "minute"),
    pages: countDistinct(c.page),
    bought: count({ where: c.page.startsWith("/checkout") }) > 0,
  }))
  .drop("windowEnd", "windowTime");

export default pipeline("sessions", { sinks: [visits.sink("visits", { connector: print() })] });
