import { cpSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { stateOf } from "../../../plan/state/description.js";
import { judgeState } from "../../../plan/state/verdicts.js";
import { launch } from "../../../runtime/engine/launch.js";
import { loadBuiltJob } from "../../../runtime/storage/built-folder.js";
import {
  AFTER,
  BEFORE,
  edited,
  KEPT_EDITS,
  ORIGINAL,
  PARTIAL_EDITS,
  REFUSED_EDITS,
} from "../../support/edits.js";
import { ordersTable, printing } from "../../support/orders.js";
import {
  buildSource,
  compileSource,
  pipeline,
  project,
  RecordingHost,
  refusalOf,
  write,
} from "../../support/project.js";
import { BACKENDS } from "../../support/stepping.js";

async function runRecords(count: number, allow: ("partial" | "dropped")[] = [], backend = {}) {
  const host = new RecordingHost();
  const overrides = new Map(Object.entries({ ...backend, "execution.checkpointing.dir": "state" }));
  await (await launch(await loadBuiltJob("plans/job"), { host, overrides, allow, recordLimit: count })).done;
  return host.lines;
}

/** Leaves the old plan in old/, its checkpoint in state/, the new plan in plans/ and one row unread. */
async function upgrade(to: string, from = ORIGINAL) {
  project({ "in/1": BEFORE });
  await buildSource(from);
  await runRecords(2);
  cpSync("plans", "old", { recursive: true });
  await buildSource(to);
  write("in/2", AFTER);
}

async function check(...flags: string[]) {
  const { status, stdout } = await pipeline("check", "--json", ...flags);
  const { operators } = JSON.parse(stdout).jobs[0];
  return { status, changed: operators.filter(({ verdict }) => verdict !== "kept"), operators };
}

/** `check` must say the same of the old plan and of its checkpoint. */
async function verdicts(...flags: string[]) {
  const [against, from] = [
    await check("--against", "old", ...flags),
    await check("--from", "state", ...flags),
  ];
  const summary = ({ status, operators }: typeof from) => [
    status,
    operators.map(({ verdict, reason }) => [verdict, reason]),
  ];
  expect(summary(from)).toEqual(summary(against));
  return against;
}

test.each(KEPT_EDITS)("kept: $title", async ({ source, row }) => {
  await upgrade(source);
  const { status, changed } = await verdicts();
  expect(status).toBe(0);
  expect(changed.filter(({ verdict }) => verdict !== "new")).toEqual([]);
  expect(await runRecords(1)).toEqual(expect.arrayContaining([`totals> +U[${row}]`, "cities> +U[Oslo, 3]"]));
});

describe.each(Object.entries(BACKENDS))("on %s", (_name, backend) => {
  test.each(PARTIAL_EDITS)("partial: $title", async ({ source, row }) => {
    await upgrade(source);
    expect(await verdicts()).toMatchObject({
      status: 1,
      changed: [{ verdict: "partial", location: { file: "job.pipeline.ts", line: 2 } }],
    });
    expect((await verdicts("--allow", "partial")).status).toBe(0);
    await expect(runRecords(1, ["dropped"], backend)).rejects.toThrow(/is partial.*--allow partial/);
    expect(await runRecords(1, ["partial"], backend)).toContain(`totals> +U[${row}]`);
  });
});

test.each(REFUSED_EDITS)("refused: $title", async ({ source, reason }) => {
  await upgrade(source);
  const judged = await verdicts("--allow", "partial,dropped");
  expect(judged).toMatchObject({
    status: 1,
    changed: [
      {
        verdict: "incompatible",
        reason: expect.stringMatching(reason),
        remedy: expect.stringContaining(".id("),
      },
    ],
  });
  await expect(runRecords(1, ["partial", "dropped"])).rejects.toThrow(reason);
});

test("a changed filter is noted", async () => {
  await upgrade(edited(["o.amount > 0", "o.amount > 1"]));
  expect((await verdicts()).operators.filter(({ reason }) => /filters changed/.test(reason))).toHaveLength(1);
});

test("a window's rows are kept, but not for another size", async () => {
  const windowed = (size: string) =>
    edited(['.groupBy("user")', `.window(tumble("at", "${size}")).groupBy("user")`]);
  await upgrade(windowed("2 h"), windowed("1 h"));
  expect((await verdicts()).changed).toMatchObject([
    { verdict: "incompatible", reason: "the window changed from tumble(1 h) to tumble(2 h)." },
  ]);
  await expect(runRecords(1)).rejects.toThrow(/window changed/);
  await buildSource(windowed("60 min"));
  expect((await verdicts()).changed).toEqual([]);
});

test("a window on instants is another window in another zone", async () => {
  project();
  const rows = 'orders.window(tumble("at", "1 d")).aggregate(() => ({ n: count() }))';
  const table = ordersTable().replace("t.timestamp(3)", "t.timestampLtz(3)");
  const stateIn = async (zone: string) =>
    stateOf((await compileSource(printing(rows, table, `{ "table.local-time-zone": "${zone}" }`))).job);
  expect(judgeState(await stateIn("UTC"), await stateIn("Asia/Tokyo"))).toMatchObject([
    { verdict: "kept" },
    { verdict: "incompatible" },
  ]);
});

test("a removed operator is dropped only with consent", async () => {
  await upgrade(ORIGINAL.replace(/, cities\.sink.*\]/, "]"));
  expect(await verdicts()).toMatchObject({ status: 1, changed: [{ verdict: "dropped" }] });
  await expect(runRecords(1)).rejects.toThrow(/--allow dropped/);
  expect(await runRecords(1, ["dropped"])).toContain("totals> +U[ann, 3, 330, 3]");
});

describe(".id()", () => {
  const named = (id: string | number, ...changes: [string, string][]) =>
    edited(["sum(o.tip) }))", `sum(o.tip) })).id(${JSON.stringify(id)})`], ...changes);

  test("a new one starts an incompatible operator empty", async () => {
    await upgrade(named("second", ['groupBy("user")', 'groupBy("coupon")']));
    expect((await verdicts()).changed).toMatchObject([{ verdict: "new" }, { verdict: "dropped" }]);
    expect(await runRecords(1, ["dropped"])).toContain("totals> +I[C, 1, 300, 1]");
  });

  test("the name that check prints claims the old state for a rewritten expression", async () => {
    const rewritten: [string, string] = ["sum(o.amount)", "sum(o.amount + 0)"];
    await upgrade(edited(rewritten));
    const [, name] = /claim it with \.id\("(.+)"\)/.exec((await verdicts()).changed[0].remedy)!;
    await buildSource(named(name!, rewritten));
    expect(await verdicts()).toMatchObject({ status: 0, changed: [] });
    expect(await runRecords(1)).toContain("totals> +U[ann, 3, 330, 3]");
  });

  test.each([
    ["another function", ["sum(o.amount)", "max(o.amount)"], "partial"],
    ["another column", ["sum(o.amount)", "sum(o.user.length)"], "partial"],
    ["another type", ["amount: t.int()", "amount: t.double()"], "partial"],
    ["another key", ['groupBy("user")', 'groupBy("coupon")'], "incompatible"],
  ] as const)("does not take %s for the old one", async (_title, change, verdict) => {
    await upgrade(named("totals", [...change]), named("totals"));
    expect((await verdicts()).changed).toMatchObject([{ name: "totals", verdict }]);
  });

  test("a number adopts Flink's node, with the metrics in the order written", async () => {
    project();
    const { job } = await compileSource(
      named(7, ["n: count(), spent: sum(o.amount)", "spent: sum(o.amount), n: count()"]),
    );
    const node = job.plan.nodes.find(({ id }) => id === 7);
    expect(node).toMatchObject({
      aggCalls: [{ function: "SUM" }, { function: "COUNT" }, { function: "SUM" }],
    });
    expect(node!.configuration.get("table.exec.uid.format")).toBe("7_<transformation>");
  });

  test("is asked of the newcomer, of two operators that differ only in their filters", async () => {
    project();
    const namesake =
      'const big = orders.where((o) => o.amount > 99).groupBy("city").aggregate(() => ({ n: count() }));';
    const withNamesake = (text: string) =>
      edited(
        ["const totals", `${text}\nconst totals`],
        ["sinks: [", 'sinks: [big.sink("big", { connector: print() }), '],
      );
    const before = stateOf((await compileSource(ORIGINAL)).job);
    await expect(
      compileSource(withNamesake(namesake), { previousState: async () => before }),
    ).rejects.toThrow(/:2:\d+: this step has the same keys and results as the one at line 4/);
    expect(await refusalOf(withNamesake(namesake))).toMatch(/^job\.pipeline\.ts:4:/);
    await expect(
      compileSource(withNamesake(namesake.replace("}));", '})).id("big");'))),
    ).resolves.toBeDefined();
  });
});

test("narrowing a column does not change the identity of what is computed from it", async () => {
  project();
  const rows = (filter: string) =>
    `orders${filter}.groupBy((o) => ({ a: o.coupon ?? "none", b: o.coupon === "x" })).aggregate((o) => ({ n: count(o.coupon) }))`;
  const names = async (filter: string) =>
    stateOf((await compileSource(printing(rows(filter), ordersTable()))).job).map(({ name }) => name);
  expect(await names('.whereNotNull("coupon")')).toEqual(await names(""));
});
