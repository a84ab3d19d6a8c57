import { count, pipeline, print, sum, tumble } from "millrace";
import { orders } from "./tables.js";

export const revenue = orders
  .where((o) => o.amount > 0 && o.coupon !== "TEST")
  .window(tumble("at", "1 min"))
  .groupBy("user")
  .aggregate((o) => ({ orders: count(), total: sum(o.amount) }));

export default pipeline("revenue", {
  config: { "execution.checkpointing.interval": "10 s" },
  sinks: [revenue.sink("revenue", { connector: print() })],
});
