import { avg, cast, count, csv, filesystem, max, param, pipeline, print, t, table, tumble } from "millrace";

const flights = table("flights", {
  columns: {
    departedAt: t.timestamp(3),
    origin: t.string(),
    destination: t.string(),
    delay: t.int(),
    miles: t.int(),
  },
  watermark: { column: "departedAt", delay: "1 h" },
  connector: filesystem({ path: "flights.csv", format: csv() }),
});

const isLate = (minutes: number): boolean => minutes >= 15;
const toTenths = (minutes: number): number => cast(cast(minutes, t.decimal(6, 1)), t.double());

const daily = flights
  .window(tumble("departedAt", "1 d"))
  .groupBy("origin")
  .aggregate((f) => ({
    flights: count(),
    late: count({ where: isLate(f.delay) }),
    meanDelay: toTenths(avg(f.delay)),
    worstDelay: max(f.delay),
  }))
  .extend((d) => ({ day: cast(d.windowStart, t.date()) }))
  .select("day", "origin", "flights", "late", "meanDelay", "worstDelay");

const threshold = param("threshold", t.int(), { default: 50 });

const worstDays = daily
  .where((d) => d.flights >= 5 && d.meanDelay >= threshold)
  .select((d) => ({
    day: d.day,
    airport: d.origin,
    late: `${d.late} of ${d.flights} flights late`,
    delay: `${cast(d.meanDelay, t.string())} min on average`,
  }));

export default pipeline("flights", {
  sinks: [
    daily.sink("daily_delays", { connector: filesystem({ path: "out", format: csv() }) }),
    worstDays.sink("worst_days", { connector: print() }),
  ],
});
