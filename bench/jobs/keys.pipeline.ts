import { count, csv, filesystem, pipeline, print, sum, t, table } from "millrace";

const visits = table("visits", {
  columns: { visitor: t.bigint(), pages: t.int() },
  connector: filesystem({ path: "visits.csv", format: csv() }),
});

// Only a visitor who comes back is printed, which shows that the first visit was remembered.
const returning = visits
  .groupBy("visitor")
  .aggregate((v) => ({ visits: count(), pages: sum(v.pages) }))
  .where((v) => v.visits > 1)
  .aggregate((v) => ({ visitors: count(), pages: sum(v.pages) }));

export default pipeline("keys", { sinks: [returning.sink("returning", { connector: print() })] });
