import { cast, t } from "millrace";
import { orders, products, twins, users } from "./tables.js";

const SIGNS: Record<string, number> = { paid: 1, refunded: -1 };
const [FROM, UNTIL] = [new Date("2024-03-01T10:01:00Z"), new Date("2024-03-01T10:05:00Z")];

function sizeOf(amount: number) {
  if (amount >= 100) return "large";
  return amount >= 20 ? "usual" : "small";
}

export default twins({
  "all-columns-csv": products,
  "all-columns-json": orders,
  "project-and-reorder": users.select(({ country, name, user_id }) => ({
    country,
    name,
    user_id,
    kind: "customer",
  })),
  filter: orders.where((o) => (o.amount ?? 0) > 50 && o.status === "paid").select("order_id", "amount"),
  "filter-or-in-between": orders
    .where(
      ({ currency, quantity, status }) =>
        ["GBP", "CHF"].includes(currency ?? "") ||
        (quantity !== null && quantity >= 3 && quantity <= 5 && status !== null && status !== "cancelled"),
    )
    .select("order_id", "currency", "quantity"),
  nulls: orders
    .where((o) => o.product_id !== null && o.product_id !== 10)
    .select(({ order_id, user_id, quantity, status, amount }) => ({
      order_id,
      isAnonymous: user_id === null,
      more: quantity === null ? null : quantity + 1,
      isBulk: quantity === null ? null : quantity > 2,
      status: status ?? "unknown",
      isSingle: amount !== null && (quantity === null ? null : quantity < 2),
    })),
  "case-when": orders.select((o) => ({
    id: o.order_id,
    size: sizeOf(o.amount ?? 0),
    sign: SIGNS[o.status ?? ""],
  })),
  "bigint-arithmetic": orders
    .where((o) => o.order_id <= 1012)
    .select(({ order_id: id, quantity }) => ({
      wide: id * 9000000000000001,
      quotient: Math.trunc(id / 7),
      remainder: id % 7,
      difference: quantity === null ? null : -id + quantity,
      product: quantity === null ? null : quantity * 2000000000,
    })),
  "decimal-arithmetic": products.select(({ product_id, price }) => ({
    product_id,
    a: price * 3,
    b: price * 1.19,
    c: price + 0.005,
    d: price - 10,
    e: price / 4,
    f: cast(price * 0.85, t.decimal(8, 2)),
  })),
  "computed-columns": products
    .select((p) => ({ label: `${p.category.toUpperCase()}/${p.title}`, gross: p.price * 1.2 }))
    .where((p) => p.gross < 30),
  "timestamp-filter": orders.where((o) => o.ts >= FROM && o.ts < UNTIL).select("order_id", "ts"),
});
