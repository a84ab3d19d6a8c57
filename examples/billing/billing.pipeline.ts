import { count, env, http, pipeline, postgresCdc, processUdf, secret, sum, t, table, view } from "millrace";

const database = { url: env("PG_URL"), username: env("PG_USER"), password: secret("PG_PASSWORD") };
export const customers = table("customers", {
  columns: { name: t.string(), rate: t.decimal(6, 2) },
  primaryKey: ["name"],
  connector: postgresCdc({ ...database, table: "customers" }),
});
export const usage = table("usage", {
  columns: { id: t.bigint(), customer: t.string(), units: t.int() },
  primaryKey: ["id"],
  connector: postgresCdc({ ...database, table: "usage" }),
});

export const totals = usage
  .join(customers, {
    on: (u, c) => u.customer === c.name,
    select: (u, c) => ({ customer: u.customer, cost: u.units * c.rate }),
  })
  .groupBy("customer")
  .aggregate((u) => ({ events: count(), due: sum(u.cost) }));

const quiet = processUdf(
  "quiet",
  { args: { units: t.int() }, state: t.int(), returns: { units: t.int() } },
  {
    create: () => 0,
    onRow(row, context) {
      context.state += row.units;
      context.setTimer("silence", { after: "5 s" });
    },
    onRetract(row, context) {
      context.state -= row.units;
    },
    onTimer: (_name, context) => context.emit({ units: context.state }),
  },
);

export default pipeline("billing", {
  config: { "execution.checkpointing.interval": "1 s" },
  sinks: [
    totals.sink("totals", { primaryKey: ["customer"], connector: view() }),
    usage
      .groupBy("customer")
      .process(quiet)
      .sink("alerts", { connector: http({ url: env("HOOK") }) }),
  ],
});
