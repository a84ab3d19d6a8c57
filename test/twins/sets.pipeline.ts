import { count, countDistinct, cube, grouping, groupingSets, max, rollup, sum } from "millrace";
import { orders, products, twins, users } from "./tables.js";

const buyers = orders.select("user_id");
const referrers = users.select((u) => ({ user_id: u.referrer_id }));

export default twins({
  distinct: orders.select("currency", "status").distinct(),
  union: buyers.union(referrers),
  intersect: buyers.intersect(referrers),
  "intersect-all": buyers.intersectAll(referrers),
  except: products.select("product_id").except(orders.select("product_id")),
  "except-all": buyers.exceptAll(referrers),
  "grouping-sets": orders
    .groupBy(groupingSets(["currency"], ["status"], []))
    .aggregate((o) => ({ n: count(), total: sum(o.amount) })),
  rollup: users
    .groupBy(rollup("country", "tier"))
    .aggregate((u) => ({ anyCountry: grouping(u.country), anyTier: grouping(u.tier), n: count() })),
  cube: orders
    .where((o) => o.currency === "EUR" || o.currency === "USD")
    .groupBy(cube("currency", "status"))
    .aggregate((o) => ({
      id: 2 * grouping(o.currency) + grouping(o.status),
      users: countDistinct(o.user_id),
      most: max(o.amount),
    })),
});
