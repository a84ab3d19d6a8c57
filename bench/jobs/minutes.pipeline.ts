import { blackhole, count, csv, filesystem, param, pipeline, sum, t, table, tumble } from "millrace";

const keys = param("keys", t.int());

const logs = table("logs", {
  columns: { key: t.int(), amount: t.int(), at: t.timestamp(3) },
  watermark: { column: "at", delay: "1 s" },
  connector: filesystem({ path: "logs", format: csv() }),
});

const minutes = logs
  .window(tumble("at", "1 min"))
  .groupBy((row) => ({ key: row.key % keys }))
  .aggregate((row) => ({ rows: count(), total: sum(row.amount) }));

export default pipeline("minutes", { sinks: [minutes.sink("out", { connector: blackhole() })] });
