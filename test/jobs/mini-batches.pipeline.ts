import { count, max, pipeline, sum, tumble } from "millrace";
import { clicks, orders, printed } from "./tables.js";

const perUser = orders.groupBy("user").aggregate((o) => ({ total: sum(o.amount) }));
const best = perUser.aggregate((u) => ({ users: count(), most: max(u.total) }));
const minutes = orders.window(tumble("at", "1 min")).aggregate(() => ({ rows: count() }));
const clickers = clicks.groupBy("user").aggregate(() => ({ rows: count() }));

export default pipeline("mini-batches", {
  config: {
    "table.exec.mini-batch.enabled": true,
    "table.exec.mini-batch.allow-latency": "1 s",
    "table.exec.mini-batch.size": 3,
    "table.exec.state.ttl": "1 h",
  },
  sinks: printed({ best, minutes, clickers }),
});
