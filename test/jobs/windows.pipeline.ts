import { cast, count, countDistinct, max, pipeline, sum, t, tumble } from "millrace";
import { clicks, orders, printed } from "./tables.js";

const minutes = orders
  .window(tumble("at", "1 min"))
  .groupBy("user")
  .aggregate((o) => ({ total: sum(o.amount), last: max(o.at) }));

const hours = minutes
  .window(tumble("windowTime", "1 h"))
  .aggregate((m) => ({ total: sum(m.total), users: countDistinct(m.user) }));

const busiest = minutes.groupBy("windowStart").aggregate(() => ({ users: count() }));

const renamed = orders
  .select((o) => ({ when: o.at, twice: o.at }))
  .window(tumble("when", "2 min"))
  .aggregate(() => ({ rows: count() }));

// The clocks go forward on the second day, which is 23 hours long.
const localDays = clicks
  .window(tumble("at", "1 d"))
  .aggregate(() => ({ clicks: count() }))
  .extend((d) => ({ last: cast(d.windowTime, t.string()) }));

const twoTimes = orders.where((o) => o.id < 3).select((o) => ({ a: o.at, b: o.at }));

export default pipeline("windows", {
  config: { "table.local-time-zone": "Europe/Berlin" },
  sinks: printed({ minutes, hours, busiest, renamed, localDays, twoTimes }),
});
