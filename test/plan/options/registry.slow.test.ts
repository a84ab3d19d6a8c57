import { existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { olderKeys } from "../../../plan/options/flink-keys.js";
import {
  currentKey,
  isJobOption,
  optionKeys,
  optionNamed,
  readJobOptions,
} from "../../../plan/options/registry.js";
import { order, printing } from "../../support/orders.js";
import { buildSource, filesIn, pipeline, project, refusalOf, write } from "../../support/project.js";
import { effects } from "./effects.js";

/** Every key that Flink's pages on configuration list. */
const documented = readFileSync(new URL("documented-keys.txt", import.meta.url), "utf8")
  .trim()
  .split("\n");

const NO_OPTION = ["table.planner"];

const WITHOUT_EFFECT: Record<string, string> = {
  "table.planner": "It was an argument of Flink's Java API, and Flink has had one planner since 1.14.",
  "table.sql-dialect": "There is no SQL to parse.",
  "table.exec.shuffle-mode": "One process has no shuffle.",
  "table.optimizer.multiple-input-enabled":
    "Flink cannot write such a node into a plan, and the runtime always fuses.",
  "table.exec.sort.async-merge-enabled": "There is no other thread to merge on.",
  "table.optimizer.source.aggregate-pushdown-enabled": "No connector can aggregate.",
  "table.exec.rank.topn-cache-size": "A top-N's rows are its state, with no cache in front.",
  "table.exec.window-agg.buffer-size-limit": "Windows accumulate row by row, with no buffer.",
};

/** Their effect is tested on a real service, in test/integration. */
const WITH_A_SERVICE = [
  "table.dml-sync",
  "table.exec.async-lookup.buffer-capacity",
  "table.exec.async-lookup.timeout",
];

test("every documented key is an option, or is said not to be", () => {
  const unknown = documented.filter((key) => !optionNamed(currentKey(key.replace(/<\w+>/g, "name"))));
  expect(unknown).toEqual(NO_OPTION);
  expect(documented.length).toBeGreaterThan(680);
});

test("every documented table key has a test of its effect, or a reason", () => {
  const tableKeys = documented.filter((key) => key.startsWith("table.") && !WITH_A_SERVICE.includes(key));
  expect(tableKeys.filter((key) => key in effects === key in WITHOUT_EFFECT)).toEqual([]);
  expect(Object.keys(WITHOUT_EFFECT).filter(isJobOption)).toEqual([]);
});

test("every default is a value of its option, and every older name has an option", () => {
  const faulty = optionKeys().filter((key) => {
    const { kind, default: fallback } = optionNamed(key)!;
    return fallback !== undefined && kind.parse(fallback) === undefined;
  });
  expect(faulty).toEqual([]);
  expect(Object.values(olderKeys).filter((key) => !optionNamed(key))).toEqual([]);
});

test.each(Object.entries(effects))("the effect of %s", async (key, effect) => {
  for (const [config, expected] of [
    [{}, effect.without],
    [{ [key]: effect.value }, effect.with],
  ] as const) {
    project();
    const seen = await effect.observe({ ...effect.given, ...config });
    if (expected instanceof RegExp) expect(seen).toMatch(expected);
    else expect(seen).toEqual(expected);
  }
});

test("an older name sets the option, and gives way to the current one", () => {
  expect(readJobOptions([["state.backend", "rocksdb"]]).get("state.backend.type")).toBe("rocksdb");
  expect(
    readJobOptions([
      ["execution.checkpointing.dir", "new"],
      ["state.checkpoints.dir", "old"],
    ]).given,
  ).toEqual(new Map([["execution.checkpointing.dir", "new"]]));
});

describe("on the command line", () => {
  async function run(...flags: string[]) {
    if (!existsSync("plans/job/plan.json")) {
      project({ "orders.csv": order("ann", 1) });
      await buildSource(printing('orders.groupBy("user").aggregate(() => ({ n: count() }))'));
    }
    return pipeline("run", "plans/job", ...flags);
  }

  test.each([
    ["taskmanager.numberOfTaskSlot=2", 'Did you mean "taskmanager.numberOfTaskSlots"?'],
    ["gs.endpoint=local", "write pass-through.gs.endpoint"],
    ["taskmanager.numberOfTaskSlots=two", "It takes a whole number"],
    ["jobmanager.memory.process.size=2 gigs", "a unit (b, kb, mb, gb or tb)"],
    ["heartbeat.timeout=5 parsecs", "a unit (ms, s, min, h or d)"],
    ["pipeline.closure-cleaner-level=SOME", "one of NONE, TOP_LEVEL, RECURSIVE"],
    ["metrics.reporter.mine.interval=often", "a unit"],
    ["table.exec.sink.nested-constraint-enforcer=ROWS", "one of IGNORE"],
  ])("-D%s is refused", async (setting, advice) => {
    expect(await run(`-D${setting}`)).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining(advice),
    });
  });

  test.each([
    [
      ["-Dpipeline.force-kryo=true", "-Dpass-through.gs.endpoint=local"],
      "only Flink has a use for pipeline.force-kryo, pass-through.gs.endpoint.",
    ],
    [["-Dparallelism.default=4000"], "threads, because 4000 would swamp this machine"],
    [["-Dstate.backend=hashmap"], "is now called state.backend.type"],
    [["-Dtable.exec.mini-batch.enabled=true"], "was settled when the plan was compiled"],
  ])("%s is reported", async (flags, note) => {
    expect(await run(...flags)).toMatchObject({
      status: 0,
      lines: ["+I[ann, 1]"],
      stderr: expect.stringContaining(note),
    });
  });

  test("pipeline.name and execution.checkpointing.create-subdir name the checkpoint folder", async () => {
    await run(
      "-Dexecution.checkpointing.dir=state",
      "-Dexecution.checkpointing.create-subdir=true",
      "-Dpipeline.name=../daily totals",
    );
    expect(readdirSync("state")).toEqual(["_._daily_totals"]);
    expect((await pipeline("explain", "plans/job", "-Dpipeline.name=totals")).lines[0]).toBe("Job totals");
  });

  test.each([
    ["RETAIN_ON_CANCELLATION", true, true],
    ["DELETE_ON_CANCELLATION", false, true],
    ["NO_EXTERNALIZED_CHECKPOINTS", false, false],
  ])(
    "execution.checkpointing.externalized-checkpoint-retention %s",
    async (retention, afterEnd, afterFailure) => {
      const flags = [
        "-Dexecution.checkpointing.dir=state",
        `-Dexecution.checkpointing.externalized-checkpoint-retention=${retention}`,
      ];
      const hasCheckpoint = () => filesIn("state").some((path) => path.includes("chk-"));
      await run(...flags);
      expect(hasCheckpoint()).toBe(afterEnd);
      write("orders.csv", `${order("ann", 1).repeat(200_000)}broken\n`);
      expect((await run(...flags, "--fresh", "-Dexecution.checkpointing.interval=1 ms")).status).toBe(1);
      expect(hasCheckpoint()).toBe(afterFailure);
    },
  );
});

test("a job's config holds no secret and no placeholder", async () => {
  project();
  expect(
    await refusalOf(printing("orders", undefined, '{ "security.ssl.internal.key-password": "hunter2" }')),
  ).toMatch(/key-password holds a secret/);
  expect(
    await refusalOf(printing("orders", undefined, '{ "execution.checkpointing.dir": env("STATE") }')),
  ).toMatch(/fill only a connector's options/);
});
