import { count, csv, filesystem, pipeline, t, table, tumble } from "millrace";
import { printed } from "./tables.js";

const stock = table("stock", {
  columns: {
    stockId: t.int(),
    itemName: t.string(),
    unitPrice: t.decimal(6, 2),
    inStock: t.boolean(),
    added: t.date(),
    weight: t.double().nullable(),
    seenAt: t.timestampLtz(3),
  },
  watermark: { column: "seenAt", delay: "0 s" },
  connector: filesystem({ path: "data/stock.csv", format: csv({ header: true }) }),
});

const cities = table("cities", {
  columns: { code: t.string(), city: t.string() },
  connector: filesystem({
    path: "data/cities.csv",
    format: csv({ header: ["Kürzel", "Stadt"], fieldDelimiter: ";" }),
  }),
});

const february = stock.where((s) => s.added >= new Date("2030-02-01")).select("stockId");
const daily = stock.window(tumble("seenAt", "1 d")).aggregate(() => ({ rows: count() }));
const cityCount = cities.aggregate(() => ({ rows: count() }));

export default pipeline("headers", {
  config: { "table.local-time-zone": "America/New_York" },
  sinks: printed({ all: stock, february, daily, towns: cities, cityCount }),
});
