import { count, pipeline, print } from "millrace";
import { orders } from "./tables.js";

const perUser = orders.groupBy("user").aggregate(() => ({ n: count() }));

// The key is not the aggregate's, so the sink must keep rows to put the changes in order.
export default pipeline("upserts", {
  sinks: [perUser.sink("byCount", { connector: print(), primaryKey: ["n"] })],
});
