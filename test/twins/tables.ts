// The conformance corpus's tables, and what makes a topic's twins into one job.
import {
  type Config,
  csv,
  debeziumJson,
  filesystem,
  type Insert,
  json,
  param,
  pipeline,
  print,
  proctime,
  type Table,
  t,
  table,
  toTimestampLtz,
} from "millrace";

export const int = t.int().nullable();
export const long = t.bigint().nullable();
export const text = t.string().nullable();
export const money = t.decimal(10, 2).nullable();
const price = t.decimal(8, 2);
const ts = t.timestamp(3);

const inJson = (name: string) => filesystem({ path: `data/${name}.json`, format: json() });
const inCsv = (name: string) => filesystem({ path: `data/${name}.csv`, format: csv() });
const changes = (name: string) => filesystem({ path: `data/${name}.json`, format: debeziumJson() });
const watermark = { column: "ts", delay: "30 s" } as const;

const order = {
  columns: {
    order_id: t.bigint(),
    user_id: int,
    product_id: int,
    quantity: int,
    amount: money,
    currency: text,
    status: text,
    ts,
  },
  connector: inJson("orders"),
};
export const orders = table("orders", order);
export const timedOrders = table("timed_orders", { ...order, watermark });
export const patientOrders = table("patient_orders", { ...order, watermark: { column: "ts", delay: "1 h" } });
export const arrivingOrders = table("arriving_orders", {
  ...order,
  computed: () => ({ arrival: proctime() }),
});

export const users = table("users", {
  columns: { user_id: int, name: text, country: text, tier: text, referrer_id: int },
  connector: inJson("users"),
});
export const products = table("products", {
  columns: { product_id: t.int(), title: t.string(), category: t.string(), price },
  connector: inCsv("products"),
});
export const shortProducts = table("short_products", {
  columns: { product_id: t.int(), title: t.char(6), category: t.varchar(6), price },
  connector: inCsv("products"),
});
export const carts = table("carts", {
  columns: {
    cart_id: t.int(),
    user_id: int,
    tags: t.array(text).nullable(),
    items: t.array(t.row({ product_id: int, quantity: int })).nullable(),
    options: t.map(t.string(), text).nullable(),
  },
  connector: inJson("carts"),
});
export const rates = table("rates", {
  columns: { currency: t.string(), rate: t.decimal(8, 4), ts },
  watermark,
  connector: inCsv("rates"),
});
export const clicks = table("clicks", {
  columns: { click_id: t.int(), visitor: text, page: text, dwell_ms: int, ts },
  watermark,
  connector: filesystem({ path: "data/clicks.csv", format: csv({ nullLiteral: "null" }) }),
});
export const ticks = table("ticks", {
  columns: { symbol: t.string(), price: t.int(), volume: t.bigint(), ts },
  watermark,
  connector: inCsv("ticks"),
});
export const shipments = table("shipments", {
  columns: { shipment_id: t.int(), order_id: t.bigint(), carrier: t.string(), ts },
  watermark,
  connector: inCsv("shipments"),
});
export const logins = (delay: "30 min" | "7 d") =>
  table("logins", {
    columns: { visitor: text, epoch_ms: t.bigint() },
    computed: (l) => ({ ts: toTimestampLtz(l.epoch_ms) }),
    watermark: { column: "ts", delay },
    connector: inCsv("logins"),
  });
export const prices = table("prices", {
  columns: { product_id: t.int(), price, changed_at: ts },
  primaryKey: ["product_id"],
  watermark: { column: "changed_at", delay: "30 s" },
  connector: changes("prices"),
});
const account = {
  columns: { account_id: t.int(), user_id: int, plan: text, balance: money },
  connector: changes("accounts"),
};
export const accounts = table("accounts", account);
export const keyedAccounts = table("keyed_accounts", { ...account, primaryKey: ["account_id"] });
export const stock = table("stock", {
  columns: { sku: t.string(), warehouse: text, units: int },
  primaryKey: ["sku"],
  connector: changes("stock"),
});

export const printed = (name: string) => ({ connector: print({ printIdentifier: name }) });

/** SQL's AVG of integers. */
export const wholeMean = (total: number | null, count: number) =>
  total === null ? null : Math.trunc(total / count);

type Twin = Table<object> | { readonly config?: Config; readonly rows: Table<object> | Insert[] };

/** The job is that of the twin which the parameter `case` names. */
export function twins(all: Readonly<Record<string, Twin>>, shared: Config = {}) {
  const name = param("case", t.string());
  const twin = all[name];
  if (!twin) throw new Error(`${name} has no twin`);
  const { rows, config } = "rows" in twin ? twin : { rows: twin, config: {} };
  const sinks = Array.isArray(rows) ? rows : [rows.sink("result", { connector: print() })];
  return pipeline("twin", { sinks, config: { ...shared, ...config } });
}
