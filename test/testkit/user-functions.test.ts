import { setTimeout as sleep } from "node:timers/promises";
import {
  aggregateUdf,
  asyncUdf,
  cast,
  count,
  hop,
  jobParameter,
  session,
  t,
  tableAggregateUdf,
  tableUdf,
  tumble,
  udf,
} from "millrace";
import { change, restore, run, watermark } from "millrace/testing";
import { describe, expect, test } from "vitest";
import { at, order, orders, users } from "./shop.js";

const [text, real] = [t.string(), t.double()];
const given = (...amounts: number[]) => [
  orders.given(amounts.map((amount, index) => order(index + 1, amount))),
];
const steps = { create: () => 1, add: (p: number, x: number) => p * x, result: (p: number) => p };
const signature = { args: [real], state: real, returns: real } as const;
const product = aggregateUdf("product", signature, steps);
const whole = aggregateUdf("whole", signature, {
  ...steps,
  retract: (p, x) => p / x,
  merge: (p, q) => p * q,
});

describe("udf", () => {
  test("gets exact values, and its result is read back", async () => {
    const seen: unknown[] = [];
    const args = [
      t.bigint(),
      t.decimal(30, 2),
      t.timestamp(3),
      t.timestamp(6),
      text.nullable(),
      t.row({ tags: t.array(text) }),
    ] as const;
    const echo = udf("echo", { args, returns: t.row({ id: t.bigint(), net: t.decimal(5, 1) }) }, (...all) => {
      seen.push(...all);
      return { id: all[0] * 2n, net: all[1] };
    });
    const { rows } = await run(
      orders.select((o) => echo(o.id, o.amount, o.at, o.at, o.coupon, { tags: [o.user] })),
      given(2.25),
    );
    expect(seen).toEqual([1n, "2.25", at(1), "2030-01-01T00:00:01.000000Z", null, { tags: ["a"] }]);
    expect(rows).toEqual([{ id: 2, net: 2.3 }]);
  });

  test("is called only where JavaScript would call it, and reads the job's parameters", async () => {
    const label = udf(
      "label",
      { args: [text], returns: text },
      (coupon) => `${jobParameter("region")}-${coupon.length}`,
    );
    const labelled = orders.select((o) => ({ label: o.coupon === null ? "none" : label(o.coupon) }));
    const config = { "pipeline.global-job-parameters": { region: "eu: 'west', 1" } };
    const { rows } = await run(labelled, [orders.given([order(1), { ...order(2), coupon: "VIP" }])], {
      config,
    });
    expect(rows).toEqual([{ label: "none" }, { label: "eu: 'west', 1-3" }]);
  });

  test.each([
    [() => JSON.parse("{"), /item 1 given to orders: the function bad, given \('a'\), threw: .*JSON/],
    [
      () => 1,
      /the function bad, given \('a'\), returned the wrong type: its result is 1, which is no ARRAY<INT>/,
    ],
    [() => [1, 2 ** 31], /its result\[1\] is 2147483648, which is no INT/],
    [() => undefined, /its result is undefined, which is no ARRAY<INT> NOT NULL/],
    [async () => [], /A function that waits is an asyncUdf/],
  ])("names itself and the row when it fails: %#", async (body, message) => {
    const bad = udf("bad", { args: [text], returns: t.array(t.int()) }, body as never);
    await expect(
      run(
        orders.select((o) => ({ x: bad(o.user) })),
        given(1),
      ),
    ).rejects.toThrow(message);
  });

  test("refuses an argument that would be narrowed, or may be null", async () => {
    const small = udf("small", { args: [t.int()], returns: text }, String);
    await expect(
      run(
        orders.select((o) => ({ x: small(o.id) })),
        given(),
      ),
    ).rejects.toThrow(/argument 1 of small is INT, which cannot hold every BIGINT/);
    await expect(
      run(
        orders.select((o) => ({ x: small(cast(o.coupon, t.int())!) })),
        given(),
      ),
    ).rejects.toThrow(/NOT NULL, but the value may be null/);
  });
});

describe("asyncUdf", () => {
  test("keeps the order of rows and watermarks", async () => {
    const slow = asyncUdf("slow", { args: [real], returns: real }, async (x) => sleep(x, x));
    const counted = orders
      .extend((o) => ({ x: slow(o.amount) }))
      .window(tumble("at", "1 min"))
      .aggregate((o) => ({ all: product(o.x) }));
    const { rows, late } = await run(counted, [
      orders.given([order(1, 20), order(2, 2), watermark(at(60)), restore(), order(61, 3)]),
    ]);
    expect([rows.map(({ all }) => all), late]).toEqual([[40, 3], []]);
  });

  test("is asked once, and only for the rows that need it", async () => {
    const asked: number[] = [];
    const twice = asyncUdf("twice", { args: [real], returns: real }, (x) => {
      asked.push(x);
      return 2 * x;
    });
    const scored = orders
      .where((o) => o.amount > 1 && o.id < 9 && twice(o.amount) < 11)
      .select((o) => {
        const score = o.amount > 3 ? twice(twice(o.amount + 10)) : 0;
        return { score: score > 58 ? score : -score };
      });
    const { rows } = await run(scored, given(1, 2, 4, 5, 6));
    expect(rows.map(({ score }) => score + 0)).toEqual([0, -56, 60]);
    expect(asked).toEqual([2, 4, 14, 28, 5, 15, 30, 6]);
  });

  test("tries again after a throw or a timeout, and then gives up", async () => {
    const failures = [() => Promise.reject(new Error("busy")), () => new Promise<never>(() => {})];
    const flaky = (retries: number) => {
      const left = [...failures];
      const ask = asyncUdf(
        "ask",
        { args: [text], returns: text, timeout: "30 ms", retryDelay: "1 ms", retries },
        (user) => left.shift()?.() ?? user,
      );
      return run(
        orders.select((o) => ({ x: ask(o.user) })),
        given(1),
      );
    };
    expect((await flaky(2)).rows).toEqual([{ x: "a" }]);
    await expect(flaky(1)).rejects.toThrow(
      /ask, given \('a'\), threw: it gave no answer in 30 ms\..*tried 2 times/,
    );
    await expect(flaky(0)).rejects.toThrow(/threw: busy\..*tried once/);
  });

  test("is refused where Flink cannot wait", async () => {
    const ask = asyncUdf("ask", { args: [text], returns: text }, (user) => user);
    const joined = orders.join(users, { on: (o, u) => ask(o.user + u.name) === "", select: (o) => o });
    await expect(run(joined, [...given(), users.given([])])).rejects.toThrow(
      /ask is not supported in the condition of a join/,
    );
  });
});

describe("aggregateUdf", () => {
  test("keeps its state through a restore, and takes a filter", async () => {
    const products = orders.groupBy("user").aggregate((o) => ({
      all: product(o.amount),
      large: product(o.amount, { where: o.amount > 2 }),
      n: count(),
    }));
    const { rows } = await run(products, [
      orders.given([order(1, 2), restore(), order(2, 3), restore(), order(3, 4)]),
    ]);
    expect(rows).toEqual([{ user: "a", all: 24, large: 12, n: 3 }]);
  });

  test("retracts and merges, and says when it must", async () => {
    const changing = [orders.given([order(1, 2), order(2, 3), change("delete", order(1, 2))])];
    const cases = [
      {
        of: (by: typeof product) => orders.aggregate((o) => ({ x: by(o.amount) })),
        input: changing,
        xs: [3],
        needs: /needs a retract step here, because the table orders at line \d+ updates/,
      },
      {
        of: (by: typeof product) =>
          orders.over({ orderBy: "at", preceding: 1 }, (o) => ({ x: by(o.amount) })),
        input: given(2, 3, 4),
        xs: [2, 6, 12],
        needs: /retract step here, because rows leave its frame/,
      },
      {
        of: (by: typeof product) =>
          orders.window(hop("at", { size: "2 s", slide: "1 s" })).aggregate((o) => ({ x: by(o.amount) })),
        input: given(2, 3),
        xs: [2, 6, 3],
        needs: /needs a merge step/,
      },
      {
        of: (by: typeof product) =>
          orders.window(session("at", "2 s")).aggregate((o) => ({ x: by(o.amount) })),
        input: [orders.given([order(1, 2), order(5, 3), order(3, 4)])],
        xs: [24],
        needs: /needs a merge step/,
      },
    ];
    for (const { of, input, xs, needs } of cases) {
      expect((await run(of(whole).select("x"), input)).rows.map(({ x }) => x)).toEqual(xs);
      await expect(run(of(product), input)).rejects.toThrow(needs);
    }
  });

  test("a state of the wrong type is caught at the step that made it", async () => {
    const leaky = aggregateUdf("leaky", signature, { ...steps, add: () => new Set() as never });
    await expect(
      run(
        orders.aggregate((o) => ({ x: leaky(o.amount) })),
        given(2),
      ),
    ).rejects.toThrow(/the add step of leaky, given \(2\), returned the wrong type/);
  });
});

test("tableUdf gives any number of rows, from a list or a generator", async () => {
  const upTo = tableUdf("upTo", { args: [real], returns: { step: t.int() } }, function* (last) {
    for (let step = 1; step <= last; step++) yield { step };
  });
  const pairs = async (type: "inner" | "left") =>
    (
      await run(
        orders.lateralJoin(upTo, (o) => [o.amount - 1], { type }),
        given(1, 3),
      )
    ).rows.map(({ id, step }) => [id, step]);
  expect(await pairs("inner")).toEqual([
    [2, 1],
    [2, 2],
  ]);
  expect(await pairs("left")).toEqual([
    [1, null],
    [2, 1],
    [2, 2],
  ]);
});

test("tableAggregateUdf replaces its rows as its state changes", async () => {
  const best = tableAggregateUdf(
    "best",
    { args: [real], state: t.array(real), returns: { top: real } },
    {
      create: () => [],
      add: (kept, x) => [...kept, x].sort((p, q) => q - p).slice(0, 2),
      result: (kept) => kept.map((top) => ({ top })),
    },
  );
  const input = [orders.given([order(1, 2), order(2, 9), restore(), order(3, 4)])];
  const { rows } = await run(
    orders.groupBy("user").flatAggregate(best, (o) => [o.amount]),
    input,
  );
  expect(rows.map(({ top }) => top).sort()).toEqual([4, 9]);
  const windowed = await run(
    orders.window(tumble("at", "1 min")).flatAggregate(best, (o) => [o.amount]),
    input,
  );
  expect(windowed.changes.map(({ kind, row }) => `${kind} ${row.top}`)).toEqual(["insert 9", "insert 4"]);
});
