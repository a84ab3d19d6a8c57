import { count, csv, filesystem, proctime, sum, t, table, tumble } from "millrace";

const connector = filesystem({ path: "never-read.csv", format: csv() });

export const orders = table("orders", {
  columns: {
    id: t.bigint(),
    user: t.string(),
    amount: t.decimal(30, 2),
    coupon: t.string().nullable(),
    at: t.timestamp(3),
  },
  computed: () => ({ seen: proctime() }),
  watermark: { column: "at", delay: "5 s" },
  connector,
});
export const users = table("users", { columns: { name: t.string(), city: t.string() }, connector });

export const revenue = orders
  .window(tumble("at", "1 min"))
  .groupBy("user")
  .aggregate((o) => ({ orders: count(), total: sum(o.amount) }));
export const cities = users.groupBy("city").aggregate(() => ({ people: count() }));

export const at = (seconds: number) => new Date(Date.UTC(2030, 0, 1, 0, 0, seconds));
export const order = (seconds: number, amount: number | string = 5, user = "a") => ({
  id: seconds,
  user,
  amount,
  at: at(seconds),
});
