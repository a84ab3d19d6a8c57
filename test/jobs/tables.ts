import { csv, filesystem, json, print, type Table, t, table } from "millrace";

export const orders = table("orders", {
  columns: {
    id: t.bigint(),
    user: t.string(),
    amount: t.decimal(10, 2),
    coupon: t.string().nullable(),
    quantity: t.int(),
    at: t.timestamp(3),
  },
  watermark: { column: "at", delay: "5 s" },
  connector: filesystem({ path: "data/orders.csv", format: csv({ nullLiteral: "" }) }),
});

export const clicks = table("shop.web.clicks", {
  columns: {
    user: t.string(),
    tags: t.array(t.string()),
    geo: t.row({ city: t.string(), zip: t.int().nullable() }).nullable(),
    score: t.double(),
    ok: t.boolean().nullable(),
    at: t.timestampLtz(3),
  },
  computed: (c) => ({ city: c.geo?.city }),
  watermark: { column: "at", delay: "1 s" },
  connector: filesystem({ path: "data/clicks.json", format: json({ timestampFormat: "ISO-8601" }) }),
});

/** Prints each table under its own name. */
export function printed(tables: Record<string, Table<object>>) {
  return Object.entries(tables).map(([name, rows]) =>
    rows.sink(name, { connector: print({ printIdentifier: name }) }),
  );
}
