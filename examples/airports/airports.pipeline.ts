import { avg, count, csv, desc, filesystem, pipeline, print, round, t, table } from "millrace";

const [text, degrees] = [t.string(), t.double()];

export const flights = table("flights", {
  columns: { departedAt: t.timestamp(3), origin: text, destination: text, delay: t.int(), miles: t.int() },
  connector: filesystem({ path: "../flights/flights.csv", format: csv() }),
});

export const airports = table("airports", {
  columns: {
    iata: text,
    name: text,
    city: text,
    state: text,
    country: text,
    latitude: degrees,
    longitude: degrees,
  },
  statistics: { rows: 3400 },
  connector: filesystem({ path: "airports.csv", format: csv({ header: true }) }),
});

export const busiestStates = flights
  .join(airports, {
    type: "left",
    on: (f, a) => f.origin === a.iata,
    select: (f, a) => ({ state: a?.state ?? "unknown", delay: f.delay }),
  })
  .groupBy("state")
  .aggregate((f) => ({ flights: count(), meanDelay: round(avg(f.delay), 1) }))
  .orderBy(desc("flights"), "state")
  .limit(5);

export default pipeline("airports", {
  config: { "execution.runtime-mode": "BATCH" },
  sinks: [busiestStates.sink("busiest_states", { connector: print() })],
});
