import { run } from "millrace/testing";
import { expect, test } from "vitest";
import { alerts, payments } from "./fraud.pipeline.js";

const minute = (count: number) => new Date(Date.UTC(2030, 0, 1, 9, count));

async function alertsFor(amounts: number[], minutesApart = 1) {
  const given = amounts.map((amount, index) => ({ card: "c1", amount, at: minute(index * minutesApart) }));
  return (await run(alerts, [payments.given(given)])).rows;
}

test("three probes and then a large payment raise an alert", async () => {
  expect(await alertsFor([30, 1, 0.5, 2, 1499])).toEqual([
    { card: "c1", since: minute(1), probes: 3, taken: "$1,499.00" },
  ]);
});

test("two probes, a modest payment or a slow pace do not", async () => {
  expect(await alertsFor([1, 2, 1499])).toEqual([]);
  expect(await alertsFor([1, 1, 2, 39])).toEqual([]);
  expect(await alertsFor([1, 1, 2, 1499], 4)).toEqual([]);
});
