import {
  approxCountDistinct,
  approxPercentile,
  csv,
  filesystem,
  hop,
  minus,
  plus,
  random,
  sum,
  t,
  table,
} from "millrace";
import { restore, run } from "millrace/testing";
import { expect, test } from "vitest";
import { seededRandom } from "../support/sampling.js";
import { at, order, orders } from "./shop.js";

const carts = table("carts", {
  columns: {
    least: t.int(),
    items: t.array(t.row({ qty: t.int(), price: t.decimal(10, 2), tags: t.array(t.string().nullable()) })),
  },
  connector: filesystem({ path: "never-read", format: csv() }),
});
const cart = {
  least: 2,
  items: [
    { qty: 1, price: 0.1, tags: ["a", null] },
    { qty: 2, price: 0.1, tags: [] },
  ],
};
const resultOf = async (columns) => (await run(carts.select(columns), [carts.given([cart])])).rows[0];

test("callbacks on an array keep decimals exact, nest, narrow, and total into objects", async () => {
  expect(
    await resultOf((c) => ({
      due: c.items.reduce((total, item) => total + item.qty * item.price, 0),
      both: c.items.reduce((own, item) => ({ n: own.n + 1, most: Math.max(own.most, item.qty) }), {
        n: 0,
        most: 0,
      }),
      tags: c.items.map((item) =>
        item.tags.filter((tag) => tag !== null).map((tag) => tag + item.qty + c.least),
      ),
      first: c.items.find((item) => item.qty >= c.least)?.qty,
      none: c.items.find((item) => item.qty > c.least)?.qty,
    })),
  ).toEqual({ due: 0.3, both: { n: 2, most: 2 }, tags: [["a12"], []], first: 2, none: null });
});

test("what a callback cannot do is refused", async () => {
  await expect(resultOf((c) => ({ n: c.items.map(() => random()) }))).rejects.toThrow("the clock or chance");
  await expect(
    resultOf((c) => ({ n: c.items.map((item) => item.qty).reduce((a, b) => a + b) })),
  ).rejects.toThrow("without a first value");
  const counting = (c) => {
    let n = 0;
    c.items.map(() => n++);
    return { n };
  };
  await expect(resultOf(counting)).rejects.toThrow("assign to an outer variable");
});

test("approximate counts and percentiles are close, through a restore and in windows that merge", async () => {
  const next = seededRandom();
  const rows = Array.from({ length: 30_000 }, (_, id) => ({
    ...order(id % 2, Math.round(next() * 1e6) / 100, id < 300 ? "few" : "many"),
    id,
  }));
  const summary = orders
    .window(hop("at", { size: "2 s", slide: "1 s" }))
    .groupBy("user")
    .aggregate((o) => ({ ids: approxCountDistinct(o.id), p90: approxPercentile(o.amount, 0.9) }));
  const found = (
    await run(summary, [orders.given([...rows.slice(0, 9000), restore(), ...rows.slice(9000)])])
  ).rows.filter((row) => +row.windowStart === +at(0));
  const [few, many] = ["few", "many"].map((user) => found.find((row) => row.user === user));
  const amounts = rows
    .slice(300)
    .map(({ amount }) => amount)
    .sort((a, b) => a - b);
  expect(few.ids).toBe(300);
  expect(Math.abs(many.ids / amounts.length - 1)).toBeLessThan(0.03);
  expect(Math.abs(many.p90 / amounts[Math.round(0.9 * amounts.length)] - 1)).toBeLessThan(0.005);
});

test("an interval may come from a column, and a quotient needs no exact", async () => {
  const shifted = orders.select((o) => ({
    later: plus(o.at, o.id, "month"),
    earlier: minus(o.at, o.id, "hour"),
  }));
  expect((await run(shifted, [orders.given([order(2)])])).rows).toEqual([
    { later: new Date("2030-03-01T00:00:02Z"), earlier: new Date("2029-12-31T22:00:02Z") },
  ]);
  const net = orders.aggregate((o) => ({ net: sum(o.amount / 1.19) }));
  expect((await run(net, [orders.given([order(1, 1000)])])).rows[0].net).toBeCloseTo(840.336, 3);
});
