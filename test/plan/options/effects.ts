// For each option, a job that it changes, and what is seen of that job without the option and with it.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { vi } from "vitest";
import { isSink } from "../../../plan/graph.js";
import { launch } from "../../../runtime/engine/launch.js";
import { SpillFile } from "../../../runtime/state/spill-file.js";
import { CORPUS, planPath } from "../../conformance/corpus.js";
import { FOLLOWED, order, ordersTable, printing } from "../../support/orders.js";
import { compileSource, IMPORTS, pipeline, RecordingHost, until, write } from "../../support/project.js";

type Config = Record<string, string>;

export interface Effect {
  readonly value: string;
  /** Other options that it needs. */
  readonly given?: Config;
  readonly observe: (config: Config) => Promise<unknown>;
  /** Each is equal to what is seen, or a pattern for it. */
  readonly without: unknown;
  readonly with: unknown;
}

const ORDERS = order("ann", 1, 1) + order("bo", 3, 2, "Rome") + order("ann", 2, 3);
const BATCH = { "execution.runtime-mode": "BATCH" };
const MINI_BATCHES = {
  "table.exec.mini-batch.enabled": "true",
  "table.exec.mini-batch.allow-latency": "1 h",
  "table.exec.mini-batch.size": "100",
};
const COUNTS = 'orders.groupBy("user").aggregate(() => ({ n: count() }))';
const CITIES = 'orders.groupBy("user").aggregate((o) => ({ n: countDistinct(o.city) }))';
const SIZED = ordersTable().replace("watermark:", "statistics: { rows: 1000 }, watermark:");
const SELF_JOIN =
  "orders.join(orders.where((o) => o.amount > 2), { on: (a, b) => a.user === b.user, select: (a) => ({ n: a.amount }) })";
const TWO_SINKS = `${ordersTable()} const totals = ${COUNTS};
  export default pipeline("job", { sinks: [totals.sink("a", { connector: print() }), totals.sink("b", { connector: print() }), orders.sink("c", { connector: print() })] });`;

const flagsOf = (config: Config) => Object.entries(config).map(([key, value]) => `-D${key}=${value}`);

async function compiled(source: string, config: Config, files: Config = {}) {
  for (const [path, text] of Object.entries({ "orders.csv": ORDERS, ...files })) write(path, text);
  return compileSource(source, { overrides: new Map(Object.entries(config)) });
}

const reasonOf = (error: Error) => error.message;

/** What a job prints, or why it fails. */
function rows(source: string, files?: Config) {
  return async (config: Config) => {
    const host = new RecordingHost();
    const run = async () => (await launch((await compiled(source, config, files)).job, { host })).done;
    return run().then(() => host.lines.join(" "), reasonOf);
  };
}

/** The descriptions of the nodes that match. */
function nodes(source: string, pattern: RegExp, files?: Config) {
  return async (config: Config) => {
    const { plan } = (await compiled(source, config, files)).job;
    return plan.nodes.flatMap(({ description }) => pattern.exec(description)?.[0] ?? []).join(" ");
  };
}

const planText = (source: string) => async (config: Config) =>
  (await compiled(source, config)).files["plan.json"].replace(/\s+/g, " ");

/** What a job that never ends has printed, with its clock moved on to each step before that step's files arrive. */
function overTime(source: string, steps: [at: number, files: Config][]) {
  return async (config: Config) => {
    const host = Object.assign(new RecordingHost(), { time: 0 });
    const job = await launch((await compiled(source, config, { "in/.keep": "", "other/.keep": "" })).job, {
      host,
    });
    // The engine reads the clock at each turn, so this waits for it however slow the machine is.
    const now = vi.spyOn(host, "now");
    const someTurns = () => {
      now.mockClear();
      return until(() => now.mock.calls.length > 25);
    };
    for (const [at, files] of steps) {
      host.time = at;
      await someTurns();
      for (const [path, text] of Object.entries(files)) write(path, text);
      host.time += 20;
      await someTurns();
    }
    const printed = host.lines.join(" ");
    await job.stop();
    return printed;
  };
}

/** Sorts with next to no memory, and gives what went to the disk. */
async function spilled(config: Config) {
  const append = vi.spyOn(SpillFile.prototype, "append");
  const input = Array.from({ length: 3000 }, (_, index) => order("ann", (index * 7919) % 3000)).join("");
  const printed = await rows(printing('orders.select("amount", "user").orderBy("amount")'), {
    "orders.csv": input,
  })({ ...BATCH, ...config });
  const lengths = append.mock.results.map(({ value }) => value.length);
  append.mockRestore();
  const isSorted = printed === Array.from({ length: 3000 }, (_, index) => `+I[${index}, ann]`).join(" ");
  return { isSorted, blocks: lengths.length, bytes: lengths.reduce((a, b) => a + b, 0) };
}

/** Whether a measure of the spilled rows is less, the same or more than without the option. */
function spilling(key: string, measure: "blocks" | "bytes") {
  return async (config: Config) => {
    const { [key]: _, ...plain } = config;
    const [usual, seen] = [await spilled(plain), await spilled(config)];
    return seen.isSorted && ["less", "same", "more"][Math.sign(seen[measure] - usual[measure]) + 1];
  };
}

const SCARCE = { "taskmanager.memory.managed.size": "40 kb" };

/** The functions that are generated for single operators. */
async function functionsApart(config: Config) {
  const made = vi.spyOn(globalThis, "Function");
  const printed = await rows(printing(COUNTS))(config);
  const isApart = made.mock.calls.some((args) => args.at(-1)?.includes("function consumeInNode"));
  made.mockRestore();
  return `${printed} ${isApart ? "apart" : "fused"}`;
}

/** Runs a plan from Flink with none of its options pinned. */
function unpinned(name: string, edit = (plan: string) => plan) {
  return async (config: Config) => {
    const plan = readFileSync(planPath(name), "utf8").replace(/"configuration":\{[^}]*\},/g, "");
    write(
      "plan.json",
      edit(plan).replaceAll('"path":"', `"path":${JSON.stringify(join(CORPUS, "/")).slice(0, -1)}`),
    );
    const { stdout, stderr } = await pipeline("run", "plan.json", ...flagsOf(config));
    return stdout + stderr;
  };
}

const COUNTED = "+I[ann, 1] +I[bo, 1] -U[ann, 1] +U[ann, 2]";
const into = (columns: string, more = "") =>
  `const out = table("out", { columns: { ${columns} }, ${more} connector: print() });`;
const inserting = (rowsOf: string, table: string) =>
  `${ordersTable()} ${table} export default pipeline("job", { sinks: [${rowsOf}.insertInto(out)] });`;

const PARTS = `const orders = table("parts", { columns: { n: t.int(), day: t.int() }, partitionBy: ["day"], connector: filesystem({ path: "parts", format: csv() }) });`;
const CHANGES = `const orders = table("changes", { columns: { id: t.int() }, primaryKey: ["id"], connector: filesystem({ path: "changes.json", format: debeziumJson() }) });`;
const LAST_ORDERS =
  'orders.deduplicate({ partitionBy: ["user"], orderBy: "at", keep: "last" }).select("amount")';
const THREE_JOINED = `orders.crossJoin(values({ city: t.string() }, [{ city: "Oslo" }]), { select: (o, c) => ({ user: o.user, place: c.city }) })
  .join(values({ user: t.string(), home: t.string() }, [{ user: "bo", home: "Oslo" }]), { on: (o, u) => o.user === u.user && o.place === u.home, select: (o) => o })`;

const EVERY_SECOND = { "execution.checkpointing.dir": "state", "execution.checkpointing.interval": "1 s" };
const QUICK_RETRIES = { "table.exec.async-scalar.retry-delay": "1 ms" };
const THIRD_TIME = 'if (++calls < 3) throw new Error("attempt " + calls); return calls;';
const PAUSE = "await new Promise((done) => setTimeout(done, 30));";

function asking(body: string, input = order("ann", 1)) {
  const ask = `let calls = 0; const ask = asyncUdf("ask", { args: [t.string()], returns: t.int() }, async () => { ${body} });`;
  return rows(ask + printing("orders.select((o) => ({ n: ask(o.user) }))"), { "orders.csv": input });
}

export const effects: Record<string, Effect> = {
  "table.builtin-catalog-name": {
    value: "shop",
    observe: planText(printing("orders")),
    without: /`default_catalog`.`default_database`.`orders`/,
    with: /`shop`.`default_database`.`orders`/,
  },
  "table.builtin-database-name": {
    value: "web",
    observe: planText(printing("orders")),
    without: /`default_database`.`out`/,
    with: /`default_catalog`.`web`.`out`/,
  },
  "table.dynamic-table-options.enabled": {
    value: "false",
    observe: rows(printing('orders.withOptions({ path: "replay.csv" }).select("user")'), {
      "replay.csv": order("cy", 1),
    }),
    without: "+I[cy]",
    with: /withOptions is not allowed/,
  },
  "table.exec.deduplicate.insert-update-after-sensitive-enabled": {
    value: "false",
    async observe(config) {
      const { files } = await compiled(printing(LAST_ORDERS), config);
      write(
        "plan.json",
        files["plan.json"].replace('"generateUpdateBefore": true', '"generateUpdateBefore": false'),
      );
      return (await pipeline("run", "plan.json")).lines.join(" ");
    },
    without: "+I[1] +I[3] +U[2]",
    with: "+U[1] +U[3] +U[2]",
  },
  "table.exec.deduplicate.mini-batch.compact-changes-enabled": {
    value: "true",
    given: MINI_BATCHES,
    observe: rows(printing(LAST_ORDERS), {
      "orders.csv": order("bo", 3, 1) + order("ann", 1, 2) + order("ann", 2, 3),
    }),
    without: "+I[3] +I[1] -U[1] +U[2]",
    with: "+I[3] +I[2]",
  },
  "table.exec.disabled-operators": {
    value: "HashAgg, ShuffleHashJoin,BroadcastHashJoin",
    given: BATCH,
    observe: nodes(printing(`${SELF_JOIN}.aggregate(() => ({ n: count() }))`), /^\w+(Join|Aggregate)/),
    without: "HashJoin HashAggregate",
    with: "NestedLoopJoin SortAggregate",
  },
  "table.exec.legacy-cast-behaviour": {
    value: "ENABLED",
    observe: rows(printing("orders.select((o) => ({ n: cast(o.coupon, t.int()) }))")),
    without: /"C"/,
    with: "+I[null] +I[null] +I[null]",
  },
  "table.exec.mini-batch.allow-latency": {
    value: "1 min",
    given: MINI_BATCHES,
    observe: nodes(printing(COUNTS), /every \d+ \w+/),
    without: "every 1 h",
    with: "every 1 min",
  },
  "table.exec.mini-batch.enabled": {
    value: "true",
    given: { ...MINI_BATCHES, "table.exec.mini-batch.enabled": "false" },
    observe: rows(printing(COUNTS)),
    without: COUNTED,
    with: "+I[ann, 2] +I[bo, 1]",
  },
  "table.exec.mini-batch.size": {
    value: "2",
    given: MINI_BATCHES,
    observe: rows(printing(COUNTS)),
    without: "+I[ann, 2] +I[bo, 1]",
    with: COUNTED,
  },
  "table.exec.resource.default-parallelism": {
    value: "4",
    given: BATCH,
    observe: nodes(printing(COUNTS), /^HashAggregate/),
    without: "HashAggregate",
    with: "HashAggregate HashAggregate",
  },
  "table.exec.simplify-operator-name-enabled": {
    value: "false",
    observe: rows(printing("orders.select((o) => ({ n: cast(o.user, t.int()) }))")),
    without: /The step is at [\w.:, ]+\.$/,
    with: /The step is at .*: Calc\(select CAST\(user AS INT\) AS n\)\.$/,
  },
  "table.exec.sink.keyed-shuffle": {
    value: "FORCE",
    observe: async (config) =>
      (await compiled(printing(COUNTS), config)).job.plan.nodes
        .find(isSink)!
        .configuration.get("table.exec.sink.keyed-shuffle"),
    without: undefined,
    with: "FORCE",
  },
  "table.exec.sink.not-null-enforcer": {
    value: "DROP",
    observe: unpinned("tuning/not-null-error"),
    without: /is NOT NULL, but a row has null/,
    with: /Olga, GB\]\nnote: skipped 2 bad/,
  },
  "table.exec.sink.type-length-enforcer": {
    value: "TRIM_PAD",
    async observe(config) {
      const { files } = await compiled(printing('orders.select("user")'), config);
      write(
        "plan.json",
        files["plan.json"].replace(/(?<="dynamicTableSink".*)VARCHAR\(2147483647\)/s, "VARCHAR(2)"),
      );
      return (await pipeline("run", "plan.json")).lines.join(" ");
    },
    without: "+I[ann] +I[bo] +I[ann]",
    with: "+I[an] +I[bo] +I[an]",
  },
  "table.exec.sink.upsert-materialize": {
    value: "FORCE",
    observe: rows(
      inserting(
        'orders.select("user", "amount")',
        into("user: t.string(), amount: t.int()", 'primaryKey: ["user"],'),
      ),
    ),
    without: "+I[ann, 1] +I[bo, 3] +I[ann, 2]",
    with: "+I[ann, 1] +I[bo, 3] +U[ann, 2]",
  },
  "table.exec.sort.default-limit": {
    value: "2",
    given: BATCH,
    observe: rows(printing('orders.select("amount").orderBy(desc("amount"))')),
    without: "+I[3] +I[2] +I[1]",
    with: "+I[3] +I[2]",
  },
  "table.exec.sort.max-num-file-handles": {
    value: "2",
    given: SCARCE,
    observe: spilling("table.exec.sort.max-num-file-handles", "bytes"),
    without: "same",
    with: "more",
  },
  "table.exec.source.cdc-events-duplicate": {
    value: "false",
    observe: rows(printing("orders", CHANGES), { "changes.json": '{"op":"c","after":{"id":1}}\n'.repeat(2) }),
    without: "+I[1]",
    with: "+I[1] +I[1]",
  },
  "table.exec.source.idle-timeout": {
    value: "1 min",
    observe: overTime(
      printing(
        'orders.unionAll(other).window(tumble("at", "10 s")).aggregate(() => ({ n: count() })).select("n")',
        ordersTable(FOLLOWED) +
          ordersTable(FOLLOWED.replace('"in"', '"other"'), "other").replace("const orders", "const other"),
      ),
      [
        [0, {}],
        [50_000, { "in/a.csv": order("ann", 1, 1) + order("ann", 1, 11) }],
        [70_000, {}],
      ],
    ),
    without: "",
    with: "+I[1]",
  },
  "table.exec.spill-compression.block-size": {
    value: "1 kb",
    given: SCARCE,
    observe: spilling("table.exec.spill-compression.block-size", "blocks"),
    without: "same",
    with: "more",
  },
  "table.exec.spill-compression.enabled": {
    value: "true",
    given: SCARCE,
    observe: spilling("table.exec.spill-compression.enabled", "bytes"),
    without: "same",
    with: "less",
  },
  "table.exec.state.ttl": {
    value: "1 h",
    observe: overTime(printing(COUNTS, ordersTable(FOLLOWED)), [
      [0, { "in/a.csv": order("ann", 1) }],
      [7_200_000, { "in/b.csv": order("ann", 1) }],
    ]),
    without: "+I[ann, 1] -U[ann, 1] +U[ann, 2]",
    with: "+I[ann, 1] +I[ann, 1]",
  },
  "table.generated-code.max-length": {
    value: "1",
    observe: functionsApart,
    without: `${COUNTED} fused`,
    with: `${COUNTED} apart`,
  },
  "table.local-time-zone": {
    value: "Asia/Tokyo",
    observe: rows(
      printing(
        "orders.where((o) => o.amount === 1).select((o) => ({ ms: cast(o.at, t.timestampLtz(3)).getTime() }))",
      ),
    ),
    without: "+I[1893456001000]",
    with: "+I[1893423601000]",
  },
  "table.optimizer.agg-phase-strategy": {
    value: "TWO_PHASE",
    given: MINI_BATCHES,
    observe: nodes(printing(COUNTS), /^\w*Aggregate/),
    without: "Aggregate",
    with: "LocalAggregate GlobalAggregate",
  },
  "table.optimizer.distinct-agg.split.bucket-num": {
    value: "7",
    given: { "table.optimizer.distinct-agg.split.enabled": "true" },
    observe: nodes(printing(CITIES), /HASH_CODE\(city\), \d+/),
    without: "HASH_CODE(city), 1024",
    with: "HASH_CODE(city), 7",
  },
  "table.optimizer.distinct-agg.split.enabled": {
    value: "true",
    observe: nodes(printing(CITIES), /(?<=compute )[$\w]+/),
    without: "COUNT",
    with: "COUNT $SUM0",
  },
  "table.optimizer.join-reorder-enabled": {
    value: "false",
    given: BATCH,
    observe: nodes(printing(THREE_JOINED), /^\w+Join/),
    without: "HashJoin HashJoin",
    with: "NestedLoopJoin HashJoin",
  },
  "table.optimizer.join.broadcast-threshold": {
    value: "100",
    given: BATCH,
    observe: nodes(printing(SELF_JOIN, SIZED), /every place/),
    without: "every place",
    with: "",
  },
  "table.optimizer.reuse-source-enabled": {
    value: "false",
    observe: nodes(TWO_SINKS, /^(Source|Aggregate)/),
    without: "Source Aggregate",
    with: "Source Aggregate Source",
  },
  "table.optimizer.reuse-sub-plan-enabled": {
    value: "false",
    observe: nodes(TWO_SINKS, /^(Source|Aggregate)/),
    without: "Source Aggregate",
    with: "Source Aggregate Source Aggregate Source",
  },
  "table.optimizer.source.predicate-pushdown-enabled": {
    value: "false",
    observe: rows(printing("orders.where((o) => o.day === 2)", PARTS), {
      "parts/day=1/a": "unreadable\n",
      "parts/day=2/a": "5\n",
    }),
    without: "+I[5, 2]",
    with: /cannot read "unreadable"/,
  },
  "table.optimizer.source.report-statistics-enabled": {
    value: "false",
    given: BATCH,
    observe: nodes(printing(SELF_JOIN), /every place/),
    without: "every place",
    with: "",
  },
  "table.plan.compile.catalog-objects": {
    value: "IDENTIFIER",
    observe: planText(printing("orders")),
    without: /`orders`", "resolvedTable"/,
    with: /orders: from a catalog.*`orders`"\}/,
  },
  "table.plan.force-recompile": {
    value: "true",
    async observe(config) {
      for (const column of ["user", "city"]) {
        write("job.pipeline.ts", IMPORTS + printing(`orders.select("${column}")`));
        const { stderr } = await pipeline("build", ...(column === "user" ? ["--force"] : flagsOf(config)));
        if (column === "city") return stderr;
      }
      return undefined;
    },
    without: /holds a different plan/,
    with: /^Replaced plans\/job/,
  },
  "table.plan.restore.catalog-objects": {
    value: "IDENTIFIER",
    async observe(config) {
      write("plan.json", (await compiled(printing(COUNTS), {})).files["plan.json"]);
      const { lines, stderr } = await pipeline("run", "plan.json", ...flagsOf(config));
      return lines.join(" ") + stderr;
    },
    without: COUNTED,
    with: /orders must come from a catalog/,
  },

  "parallelism.default": {
    value: "2",
    given: BATCH,
    observe: nodes(printing(COUNTS), /^HashAggregate/),
    without: "HashAggregate",
    with: "HashAggregate HashAggregate",
  },
  "pipeline.max-parallelism": {
    value: "2",
    given: { "parallelism.default": "3" },
    observe: rows(printing(COUNTS)),
    without: /\+I/,
    with: /above pipeline.max-parallelism/,
  },
  "pipeline.auto-watermark-interval": {
    value: "1 h",
    observe: rows(
      printing('orders.window(tumble("at", "10 s")).aggregate(() => ({ n: count() })).select("n")'),
      {
        "orders.csv": order("ann", 1, 1).repeat(3) + order("ann", 1, 15) + order("ann", 1, 2),
      },
    ),
    without: /came too late/,
    with: "+I[4] +I[1]",
  },
  "execution.checkpointing.min-pause": {
    value: "1 h",
    given: EVERY_SECOND,
    async observe(config) {
      await overTime(printing(COUNTS, ordersTable(FOLLOWED)), [
        [0, {}],
        [5000, {}],
        [10_000, {}],
        [15_000, {}],
      ])(config);
      return readdirSync("state")
        .filter((name) => name.startsWith("chk-"))
        .join();
    },
    without: /chk-[34]/,
    with: "chk-2",
  },
  "execution.checkpointing.timeout": {
    value: "1 ms",
    given: { ...EVERY_SECOND, "execution.checkpointing.interval": "1 ms", "restart-strategy.type": "none" },
    observe: rows(printing(`${COUNTS}.where((r) => r.n > 1)`), {
      "orders.csv": Array.from({ length: 200_000 }, (_, index) => order(`user ${index}`, 1)).join(""),
    }),
    without: "",
    with: /execution.checkpointing.timeout/,
  },
  "execution.state-recovery.ignore-unclaimed-state": {
    value: "true",
    given: { "execution.checkpointing.dir": "state" },
    async observe(config) {
      await rows(printing(COUNTS))(config);
      return rows(printing('orders.select("user")'))(config);
    },
    without: /is dropped/,
    with: "",
  },
  "state.backend.rocksdb.localdir": {
    value: "orders.csv/state",
    given: { "state.backend.type": "rocksdb", "state.backend.rocksdb.writebuffer.size": "1 b" },
    observe: rows(printing(COUNTS)),
    without: COUNTED,
    with: /orders.csv\/state/,
  },
  "table.exec.async-scalar.max-attempts": {
    value: "2",
    given: QUICK_RETRIES,
    observe: asking(THIRD_TIME),
    without: "+I[3]",
    with: /attempt 2/,
  },
  "table.exec.async-scalar.retry-strategy": {
    value: "NO_RETRY",
    given: QUICK_RETRIES,
    observe: asking(THIRD_TIME),
    without: "+I[3]",
    with: /attempt 1/,
  },
  "table.exec.async-scalar.retry-delay": {
    value: "400 ms",
    given: QUICK_RETRIES,
    observe: asking(
      'if (++calls === 1) { setTimeout(() => calls++, 200); throw new Error("not yet"); } return calls;',
    ),
    without: "+I[2]",
    with: "+I[3]",
  },
  "table.exec.async-scalar.timeout": {
    value: "1 ms",
    given: QUICK_RETRIES,
    observe: asking(`${PAUSE} return 1;`),
    without: "+I[1]",
    with: /no answer in 1 ms/,
  },
  "table.exec.async-scalar.max-concurrent-operations": {
    value: "1",
    observe: asking(`const active = ++calls; ${PAUSE} calls--; return active;`, ORDERS),
    without: "+I[1] +I[2] +I[3]",
    with: "+I[1] +I[1] +I[1]",
  },
  "pipeline.operator-chaining.enabled": {
    value: "false",
    observe: functionsApart,
    without: `${COUNTED} fused`,
    with: `${COUNTED} apart`,
  },
  "taskmanager.memory.managed.fraction": {
    value: "0.00001",
    observe: spilling("taskmanager.memory.managed.fraction", "blocks"),
    without: "same",
    with: "more",
  },
};
