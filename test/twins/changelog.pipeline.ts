import { count, countDistinct, desc, max, min, sum } from "millrace";
import { accounts, keyedAccounts, printed, stock, twins, users } from "./tables.js";

const config = { "table.exec.source.cdc-events-duplicate": true };

export default twins({
  filter: accounts.where((a) => a.balance !== null && a.balance >= 100).select("account_id", "balance"),
  aggregate: accounts.groupBy("plan").aggregate((a) => ({
    n: count(),
    total: sum(a.balance),
    least: min(a.balance),
    most: max(a.balance),
    users: countDistinct(a.user_id),
  })),
  "join-keyed": keyedAccounts.join(users, {
    type: "left",
    on: (a, u) => a.user_id !== null && a.user_id === u.user_id,
    select: (a, u) => ({ id: a.account_id, name: u?.name, balance: a.balance }),
  }),
  "join-unkeyed-full": users.join(accounts, {
    type: "full",
    on: (u, a) => a.user_id !== null && a.user_id === u.user_id,
    select: (u, a) => ({ name: u?.name, plan: a?.plan, balance: a?.balance }),
  }),
  "semi-join": users
    .whereNotNull("user_id")
    .whereExists(
      accounts.where((a) => a.plan === "pro"),
      (u, a) => u.user_id === a.user_id,
    )
    .select("name"),
  "top-n": keyedAccounts
    .topN(2, { partitionBy: ["plan"], orderBy: [desc("balance"), "account_id"], rankAs: "place" })
    .select("plan", "account_id", "balance", "place"),
  normalize: { config, rows: stock },
  "normalize-filter-aggregate": {
    config,
    rows: stock
      .where((s) => (s.units ?? 0) > 2)
      .groupBy("warehouse")
      .aggregate((s) => ({ n: count(), units: sum(s.units) })),
  },
  "sink-with-same-key": {
    rows: [
      keyedAccounts
        .select("account_id", "balance")
        .sink("balances", { ...printed("balances"), primaryKey: ["account_id"] }),
    ],
  },
  "sink-with-other-key": {
    rows: [
      keyedAccounts
        .whereNotNull("user_id")
        .select("user_id", "account_id", "balance")
        .sink("owners", { ...printed("owners"), primaryKey: ["user_id"] }),
    ],
  },
});
