import { count, processUdf, t } from "millrace";
import { processingTime, restore, run, watermark } from "millrace/testing";
import { expect, test } from "vitest";
import { seededRandom } from "../support/sampling.js";
import { at, order, orders } from "./shop.js";

const int = t.int();
const quiet = processUdf(
  "quiet",
  { args: { id: t.bigint() }, state: int, returns: { seen: int } },
  {
    create: () => 0,
    onRow(_row, context) {
      context.state++;
      context.setTimer("silence", { after: "10 s" });
    },
    onTimer(_name, context) {
      context.emit({ seen: context.state });
      context.clear();
    },
  },
);
const timed = (name, handlers) =>
  orders
    .groupBy("user")
    .process(
      processUdf(
        name,
        { args: { at: t.timestamp(3) }, state: t.array(t.timestamp(3)), returns: { at: t.timestamp(3) } },
        { create: () => [], ...handlers },
      ),
    );

test("a timer by the clock is put off by each row, outlives a restore, and fires at the end", async () => {
  const { rows } = await run(orders.groupBy("user").process(quiet), [
    orders.given([
      processingTime(at(0)),
      order(1),
      order(2, 5, "b"),
      processingTime(at(9)),
      order(3),
      restore(),
      processingTime(at(10)),
      order(4, 5, "b"),
      order(5),
      processingTime(at(15)),
      order(6),
    ]),
  ]);
  expect(rows).toEqual([
    { user: "b", seen: 1 },
    { user: "b", seen: 1 },
    { user: "a", seen: 4 },
  ]);
});

test("timers in event time put shuffled rows in order, with state that is changed in place", async () => {
  const random = seededRandom();
  const sorted = timed("sorted", {
    onRow(row, context) {
      context.state.push(row.at);
      context.state.sort((a, b) => a - b);
      context.setTimer("next", { at: context.state[0] });
    },
    onTimer(_name, context) {
      context.emit({ at: context.state.shift() });
      if (context.state.length > 0) context.setTimer("next", { at: context.state[0] });
    },
  });
  const seconds = Array.from({ length: 200 }, (_, index) => 10 + index + Math.floor(random() * 4));
  const events = seconds.flatMap((own, index) => [
    order(own),
    ...(random() < 0.2 ? [watermark(at(9 + index))] : []),
    ...(random() < 0.05 ? [restore()] : []),
  ]);
  const { rows } = await run(sorted, [orders.given(events)]);
  expect(rows.map((row) => row.at)).toEqual(seconds.toSorted((a, b) => a - b).map(at));
});

test("a timer for a time that has passed fires at once, and one that is cleared never does", async () => {
  const rows = timed("past", {
    onRow(row, context) {
      context.setTimer("cleared", { at: row.at });
      context.clearTimer("cleared");
      context.setTimer("past", { at: at(1) });
    },
    onTimer: (_name, context) => context.emit({ at: context.time }),
  });
  expect((await run(rows, [orders.given([watermark(at(5)), order(6), order(7)])])).rows).toEqual([
    { user: "a", at: at(1) },
    { user: "a", at: at(1) },
  ]);
});

test("rows that update need onRetract", async () => {
  const counts = orders.groupBy("user").aggregate(() => ({ n: count() }));
  const signature = { args: { n: t.bigint() }, state: t.bigint(), returns: { total: t.bigint() } };
  const handlers = {
    create: () => 0n,
    onRow(row, context) {
      context.state += row.n;
      context.emit({ total: context.state });
    },
  };
  const totals = (own) => run(counts.groupBy("user").process(own), [orders.given([order(1), order(2)])]);
  await expect(totals(processUdf("adds", signature, handlers))).rejects.toThrow("adds has no onRetract");
  const onRetract = (row, context) => {
    context.state -= row.n;
  };
  expect((await totals(processUdf("both", signature, { ...handlers, onRetract }))).rows.at(-1).total).toBe(2);
});

test.each([
  ["it cannot be async", { onRow: async () => {} }],
  ["has no onTimer", { onRow: (row, context) => context.setTimer("x", row) }],
  ["setTimer takes", { onRow: (_, context) => context.setTimer("x", { at: 5 }), onTimer() {} }],
  ["wrong type", { onRow: (_, context) => context.emit({ at: true }) }],
  [
    "100000 more in a row",
    {
      onRow: (row, context) => context.setTimer("x", row),
      onTimer: (name, context) => context.setTimer(name, { at: new Date(context.time.getTime() + 1) }),
    },
  ],
])("a function fails the job with: %s", async (message, handlers) => {
  await expect(run(timed("faulty", handlers), [orders.given([order(1)])])).rejects.toThrow(message);
});
