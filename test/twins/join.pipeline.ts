import { avg, count, notDistinct, sum } from "millrace";
import { carts, orders, products, twins, users } from "./tables.js";

const known = users.whereNotNull("user_id");
const paid = orders
  .where((o) => o.status === "paid")
  .groupBy("user_id")
  .aggregate((o) => ({ paid: sum(o.amount) }));
const others = orders
  .where((o) => o.status !== null && o.status !== "paid")
  .groupBy("user_id")
  .aggregate(() => ({ others: count() }));

export default twins({
  inner: orders.join(known, {
    on: (o, u) => o.user_id === u.user_id,
    select: (o, u) => ({ id: o.order_id, name: u.name, amount: o.amount }),
  }),
  "inner-many-to-many-with-duplicates": users.join(users, {
    on: (a, b) => a.country !== null && a.country === b.country,
    select: (a, b) => ({ country: a.country, tier: b.tier }),
  }),
  left: users.join(orders, {
    type: "left",
    on: (u, o) => u.user_id !== null && o.user_id === u.user_id,
    select: (u, o) => ({ name: u.name, id: o?.order_id }),
  }),
  right: orders.join(products, {
    type: "right",
    on: (o, p) => o.product_id === p.product_id,
    select: (o, p) => ({ title: p.title, id: o?.order_id, quantity: o?.quantity }),
  }),
  full: orders.join(users, {
    type: "full",
    on: (o, u) => o.user_id !== null && o.user_id === u.user_id,
    select: (o, u) => ({ id: o?.order_id, buyer: o?.user_id, user: u?.user_id, name: u?.name }),
  }),
  "null-safe-keys": known.join(known, {
    on: (a, b) => notDistinct(a.country, b.country) && a.user_id < b.user_id,
    select: (a, b) => ({ a: a.name, b: b.name, country: a.country }),
  }),
  "left-with-extra-condition": orders.join(products, {
    type: "left",
    on: (o, p) =>
      o.product_id === p.product_id &&
      o.amount !== null &&
      o.quantity !== null &&
      o.amount > p.price * o.quantity,
    select: (o, p) => ({ id: o.order_id, amount: o.amount, price: p?.price }),
  }),
  "semi-in": known
    .whereExists(
      orders.where((o) => (o.amount ?? 0) > 90),
      (u, o) => u.user_id === o.user_id,
    )
    .select("user_id", "name"),
  "semi-exists-with-condition": products
    .whereExists(orders, (p, o) => o.product_id === p.product_id && (o.amount ?? 0) > 2 * p.price)
    .select("title"),
  "anti-not-exists": orders
    .whereNotExists(known, (o, u) => u.user_id === o.user_id && u.tier === "gold")
    .select("order_id", "user_id"),
  "anti-not-in": orders
    .whereNotExists(
      users.where((u) => u.country === "DE"),
      (o, u) => o.user_id === null || u.user_id === null || o.user_id === u.user_id,
    )
    .select("order_id", "user_id"),
  "anti-not-in-meets-null": products
    .whereNotExists(orders, (p, o) => o.product_id === null || o.product_id === p.product_id)
    .select("title"),
  "updating-both-sides": paid.join(others, {
    type: "full",
    on: (a, b) => a.user_id !== null && a.user_id === b.user_id,
    select: (a, b) => ({ user: a?.user_id, paid: a?.paid, others: b?.others }),
  }),
  "key-changes-with-updates": orders
    .groupBy("currency")
    .aggregate(() => ({ n: count() }))
    .join(users, {
      type: "left",
      on: (c, u) => c.n === u.user_id,
      select: (c, u) => ({ ...c, name: u?.name }),
    }),
  "three-way-then-group": orders
    .join(known, { on: (o, u) => o.user_id === u.user_id, select: (o, u) => ({ ...o, country: u.country }) })
    .join(products, {
      type: "left",
      on: (o, p) => o.product_id === p.product_id,
      select: (o, p) => ({ country: o.country, category: p?.category, amount: o.amount }),
    })
    .groupBy("country", "category")
    .aggregate((o) => ({ n: count(), total: sum(o.amount) })),
  cross: users
    .where((u) => u.tier === "gold")
    .crossJoin(
      products.where((p) => p.category === "audio"),
      { select: (u, p) => ({ name: u.name, title: p.title }) },
    ),
  "scalar-subquery": products
    .crossJoin(
      orders.where((o) => o.currency === "EUR").aggregate((o) => ({ mean: avg(o.amount) })),
      { select: (p, a) => ({ ...p, ...a }) },
    )
    .where((p) => p.mean !== null && p.price > p.mean)
    .select("title", "price"),
  "unnest-array": carts.unnest("tags", { as: "tag" }).select("cart_id", "tag"),
  "unnest-rows-then-join": carts.unnest("items", { as: "item" }).join(products, {
    on: (c, p) => p.product_id === c.item.product_id,
    select: ({ cart_id, item }, p) => ({
      cart_id,
      title: p.title,
      cost: item.quantity === null ? null : item.quantity * p.price,
    }),
  }),
  "unnest-map-left": carts
    .unnest("options", { as: "option", type: "left" })
    .select((c) => ({ id: c.cart_id, key: c.option?.key, value: c.option?.value })),
  "unnest-with-ordinality": carts
    .unnest("tags", { as: "tag", positionAs: "n" })
    .select("cart_id", "tag", "n"),
});
