import { count, csv, filesystem, pipeline, session, t, table, tumble } from "millrace";
import { printed } from "./tables.js";

// In Berlin the clocks go forward among the first rows, and back among the last.
const visits = table("visits", {
  columns: { user: t.string(), at: t.timestampLtz(3) },
  // Flink 2.2 can lose the rows of a shifted window when the watermark is close behind.
  watermark: { column: "at", delay: "365 d" },
  connector: filesystem({ path: "data/visits.csv", format: csv() }),
});
const counted = () => ({ n: count() });

const sessions = visits.window(session("at", "30 min")).groupBy("user").aggregate(counted);
const weeks = visits.window(tumble("at", "1 week")).aggregate(counted);
const daysInTokyo = visits.window(tumble("at", "1 d", { zone: "Asia/Tokyo" })).aggregate(counted);

export default pipeline("calendar", {
  config: { "table.local-time-zone": "Europe/Berlin" },
  sinks: printed({ sessions, weeks, daysInTokyo }),
});
