import { env, pipeline, postgresCdc, secret, t, table, view } from "millrace";

const meters = table("followed", {
  columns: { id: t.int(), n: t.int(), at: t.double() },
  primaryKey: ["id"],
  connector: postgresCdc({
    url: env("PG_URL"),
    username: env("PG_USER"),
    password: secret("PG_PASSWORD"),
    table: env("PG_TABLE"),
  }),
});

export default pipeline("followed", {
  config: { "execution.checkpointing.interval": "10 s" },
  sinks: [meters.sink("meters", { primaryKey: ["id"], connector: view() })],
});
