import { csv, filesystem, json, pipeline, t, table } from "millrace";

const readings = table("readings", {
  columns: { id: t.bigint(), sensor: t.string(), value: t.double() },
  connector: filesystem({ path: "readings.csv", format: csv() }),
});

const alerts = readings.where((r) => r.value > 50).select((r) => ({ id: r.id, text: `${r.sensor} is high` }));

export default pipeline("stateless", {
  sinks: [alerts.sink("alerts", { connector: filesystem({ path: "alerts", format: json() }) })],
});
