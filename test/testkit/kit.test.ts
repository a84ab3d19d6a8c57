import { readFileSync } from "node:fs";
import { count, csv, filesystem, hop, json, matchTime, t, table, tumble } from "millrace";
import { change, processingTime, restore, run, watermark } from "millrace/testing";
import { expect, test, vi } from "vitest";
import { at, cities, order, orders, revenue, users } from "./shop.js";

vi.mock("node:os", async (original) => ({ ...(await original<object>()), hostname: () => "mocked" }));

const ann = { name: "ann", city: "Oslo" };
const failureOf = (running: Promise<unknown>) =>
  running.then(
    () => expect.unreachable(),
    (error) => error,
  );

test("the plugin leaves vi.mock working", async () => {
  expect((await import("node:os")).hostname()).toBe("mocked");
});

test("a watermark closes a window, and the end of the input closes the rest", async () => {
  const input = [orders.given([order(10), order(20, 2.5), order(61), watermark("2030-01-01T00:01:00Z")])];
  const first = {
    user: "a",
    windowStart: at(0),
    windowEnd: at(60),
    windowTime: new Date(+at(60) - 1),
    orders: 2,
    total: 7.5,
  };
  expect((await run(revenue, input, { end: false })).rows).toEqual([first]);
  expect((await run(revenue, input)).rows).toMatchObject([first, { windowStart: at(60), orders: 1 }]);
});

test("the table's own watermark acts too, and the late rows are given back", async () => {
  const { rows, late } = await run(
    revenue,
    [orders.given([order(10), order(64), order(30), order(65), order(40, 9)])],
    { end: false },
  );
  expect(rows).toMatchObject([{ orders: 2 }]);
  expect(late).toEqual([{ ...order(40, 9), coupon: null }]);
});

test("changes go in and come out, and an updated row keeps its place", async () => {
  const people = [ann, { name: "bo", city: "Rome" }, { name: "cy", city: "Oslo" }];
  expect((await run(cities, [users.given(people)])).rows).toEqual([
    { city: "Oslo", people: 2 },
    { city: "Rome", people: 1 },
  ]);
  expect(await run(cities, [users.given([ann, change("delete", ann)])])).toMatchObject({
    rows: [],
    changes: [
      { kind: "insert", row: { city: "Oslo", people: 1 } },
      { kind: "delete", row: { city: "Oslo", people: 1 } },
    ],
  });
});

test("tables take turns in the order written", async () => {
  const joined = orders.join(users, {
    type: "left",
    on: (o, u) => o.user === u.name,
    select: (o, u) => ({ id: o.id, city: u?.city }),
  });
  const { changes } = await run(joined, [
    orders.given([order(1, 5, "ann")]),
    users.given([ann]),
    orders.given([order(2, 5, "ann")]),
  ]);
  expect(changes.map(({ kind, row }) => `${kind} ${row.id} ${row.city}`)).toEqual([
    "insert 1 null",
    "delete 1 null",
    "insert 1 Oslo",
    "insert 2 Oslo",
  ]);
});

test.each(["hashmap", "rocksdb"] as const)(
  "state and event time outlive a restore, on %s",
  async (backend) => {
    const given = [order(10), restore(), order(20), watermark(at(60)), restore(), order(30), order(70)];
    const { rows, late } = await run(revenue, [orders.given(given)], {
      config: { "state.backend.type": backend },
    });
    expect(rows.map((row) => row.orders)).toEqual([2, 1]);
    expect(late).toMatchObject([{ id: 30 }]);
  },
);

test("the clock closes windows of processing time, and expires state", async () => {
  const input = [orders.given([processingTime(at(0)), order(1), order(2), processingTime(at(90)), order(3)])];
  const minutes = orders
    .window(tumble("seen", "1 min"))
    .aggregate(() => ({ n: count() }))
    .select("windowStart", "n");
  const config = { "table.local-time-zone": "UTC" };
  expect((await run(minutes, input, { config, end: false })).rows).toEqual([{ windowStart: at(0), n: 2 }]);
  expect((await run(minutes, input, { config })).rows).toHaveLength(2);
  const recent = orders
    .groupBy("user")
    .aggregate(() => ({ n: count() }))
    .ttl("1 min");
  expect((await run(recent, input)).changes.at(-1)).toEqual({ kind: "insert", row: { user: "a", n: 1 } });
  expect((await run(orders.select("seen"), input)).rows.at(-1)).toEqual({ seen: at(90) });
});

test("windows can be built on the time of a match", async () => {
  const pairs = orders
    .matchRecognize({ orderBy: "at", pattern: "a b", define: {}, select: () => ({ at: matchTime() }) })
    .window(hop("at", { size: "2 min", slide: "1 min" }))
    .aggregate(() => ({ n: count() }));
  expect(
    (await run(pairs, [orders.given([1, 2, 3, 61].map((seconds) => order(seconds)))])).rows.map(({ n }) => n),
  ).toEqual([1, 2, 1]);
});

test("a digit is never lost in silence", async () => {
  const input = [orders.given([{ ...order(1, "12345678901234567.89"), id: 2n ** 60n }])];
  await expect(run(orders.select("amount"), input)).rejects.toThrow(
    /amount is 12345678901234567.89, which a number cannot hold. Pass exact: true/,
  );
  await expect(run(orders.select("id"), input)).rejects.toThrow(/id is 1152921504606846976/);
  expect((await run(orders.select("id", "amount", "at"), input, { exact: true })).rows).toEqual([
    { id: "1152921504606846976", amount: "12345678901234567.89", at: "2030-01-01T00:00:01.000Z" },
  ]);
});

test("a table with a header, nested values and batch mode need nothing more", async () => {
  const columns = {
    day: t.date(),
    stops: t.array(t.row({ city: t.string() })),
    fares: t.map(t.string(), t.int()),
  };
  const trips = table("trips", { columns, connector: filesystem({ path: "trips", format: json() }) });
  const trip = { day: new Date("2030-01-02"), stops: [{ city: "Oslo" }], fares: new Map([["adult", 9]]) };
  expect((await run(trips, [trips.given([{ ...trip, day: "2030-01-02" }])])).rows).toEqual([trip]);
  const sheet = table("sheet", {
    columns: { name: t.string(), n: t.int() },
    connector: filesystem({ path: "sheet", format: csv({ header: true }) }),
  });
  const given = [
    sheet.given([
      { name: "a", n: 2 },
      { name: "b", n: 1 },
    ]),
  ];
  expect(
    (await run(sheet.select("n").orderBy("n"), given, { config: { "execution.runtime-mode": "BATCH" } }))
      .rows,
  ).toEqual([{ n: 1 }, { n: 2 }]);
});

test.each([
  [
    [{ ...order(1), amount: "lots" }],
    /item 1 given to orders: amount is 'lots', which is no DECIMAL\(30, 2\)/,
  ],
  [
    [order(1), { ...order(2), user: null }],
    /item 2 given to orders: user is null, which is no STRING NOT NULL/,
  ],
  [[{ ...order(1), cupon: "x" }], /cupon is not in its type/],
  [[{ ...order(1), at: "2030-02-30T00:00:00Z" }], /at is '2030-02-30T00:00:00Z', which is no TIMESTAMP/],
  [[change("delete", order(1))], /takes back a row that the table does not have/],
  [[processingTime(at(5)), processingTime(at(4))], /would turn the clock back/],
])("bad input is named: %#", async (given, message) => {
  await expect(run(orders, [orders.given(given as never)])).rejects.toThrow(message);
});

test("a table that is read must be given", async () => {
  await expect(run(cities, [])).rejects.toThrow(/gives no rows to the table users/);
  await expect(run(cities, [users.given([watermark(at(0))])])).rejects.toThrow(/the table has none/);
});

test("a failure points at the line that caused it", async () => {
  const lineOf = ({ stacks: [{ file, line }] }: { stacks: { file: string; line: number }[] }) =>
    readFileSync(file, "utf8").split("\n")[line - 1];
  const local = orders.select((o) => ({ hour: o.at.getHours() }));
  expect(lineOf(await failureOf(run(local, [orders.given([])])))).toContain("const local =");
  const broken = orders.where((o) => 1 % (o.id - 1) > 0);
  const failure = await failureOf(run(broken, [orders.given([order(2), order(1)])]));
  expect(failure.message).toMatch(/^item 2 given to orders: .*zero/);
  expect(lineOf(failure)).toContain("const broken =");
});
