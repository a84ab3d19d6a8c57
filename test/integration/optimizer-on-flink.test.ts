// What the rules write, Flink must run.

import { readFileSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { answersOfDuckDb, dataAt, differenceFrom, QUERIES, TPCH_JOB } from "../../bench/tpch/oracle.js";
import { type Compiled, compile } from "../../compiler/index.js";
import { launch } from "../../runtime/engine/launch.js";
import { Flink } from "../../tools/flink/driver.js";
import { FILTERING_JOINS, filteringJoin, NO_BROADCAST } from "../compiler/optimizer/filtering-joins.js";
import { randomJoins } from "../compiler/optimizer/random-joins.js";
import { ALL_OFF, ALL_ON } from "../compiler/optimizer/settings.js";
import { finalTable } from "../conformance/corpus.js";
import { compileJob, expectedPath, JOBS, jobNames, settled } from "../jobs/jobs.js";
import { order, printing } from "../support/orders.js";
import { compileSource, project, RecordingHost, write } from "../support/project.js";
import { isFull, SEED, sample } from "../support/sampling.js";

function flinkIn(folder: string) {
  const flink = new Flink(folder);
  onTestFinished(() => flink.close());
  return async ({ files, job }: Compiled, more: Record<string, string> = {}) => {
    const { lines, error } = await flink.run(files["plan.json"], {
      ...Object.fromEntries(job.config),
      ...more,
    });
    expect(error).toBeUndefined();
    return lines.map((line) => line.replace(/^\d+> /, ""));
  };
}

async function onRuntime({ job }: Compiled, options = {}) {
  const host = new RecordingHost();
  await (await launch(job, { host, overrides: new Map(Object.entries(options)) })).done;
  return host.lines;
}

const compileWith = (source: string, config: object) =>
  compileSource(source, { overrides: new Map(Object.entries(config)) });

test("the SDK's jobs give the same rows with every rule on, and with none", async () => {
  const onFlink = flinkIn(JOBS);
  for (const config of [ALL_ON, ALL_OFF]) {
    for (const name of sample(jobNames, 1)) {
      const compiled = await compileJob(name, config);
      expect(settled(name, compiled.resultOf(await onFlink(compiled))), name).toBe(
        settled(name, readFileSync(expectedPath(name), "utf8")),
      );
    }
  }
});

test("split and two-phase aggregates, pruned partitions and random joins give our rows, in parallel too", async () => {
  const onFlink = flinkIn(
    project({ "parts/day=1/a": "4\n", "parts/day=2/a": "5\n", "parts/day=3/a": "6\n" }),
  );
  const expectSame = async (source: string, config: object) => {
    const compiled = await compileWith(source, { ...config, "parallelism.default": "2" });
    expect(finalTable(await onFlink(compiled)), source).toEqual(finalTable(await onRuntime(compiled)));
  };
  write(
    "orders.csv",
    Array.from({ length: 60 }, (_, index) => order(`u${index % 4}`, index % 7, index, `c${index % 9}`)).join(
      "",
    ),
  );
  const grouped = (metrics: string) => printing(`orders.groupBy("user").aggregate((o) => ({ ${metrics} }))`);
  const plain =
    "n: count(), total: sum(o.amount), least: min(o.city), mean: avg(cast(o.amount, t.decimal(9, 2))), last: max(o.amount)";
  for (const mode of ["STREAMING", "BATCH"]) {
    const config = { ...ALL_ON, "execution.runtime-mode": mode };
    await expectSame(grouped(mode === "BATCH" ? plain.replace("o.city", "o.tip") : plain), config);
    await expectSame(
      grouped(
        "cities: countDistinct(o.city), amounts: countDistinct(o.amount, { where: o.amount > 1 }), n: count()",
      ),
      config,
    );
    const parts =
      'const parts = table("parts", { columns: { n: t.int(), day: t.int() }, partitionBy: ["day"], connector: filesystem({ path: "parts", format: csv() }) });';
    await expectSame(
      printing('parts.where((p) => (p.day === 1 || p.day > 2) && p.n > 0).select("n")', parts),
      config,
    );
  }
  for (const step of sample(FILTERING_JOINS, 1)) {
    const { files, source } = filteringJoin(step);
    for (const [path, text] of Object.entries(files)) write(path, text);
    await expectSame(source, NO_BROADCAST);
  }
  for (let seed = SEED; seed < SEED + (isFull ? 40 : 2); seed++) {
    const { files, source } = randomJoins(seed);
    for (const [path, text] of Object.entries(files)) write(path, text);
    await expectSame(source, ALL_ON);
  }
});

test("a batch join of a source with itself does not stall a cluster that pipelines", async () => {
  const onFlink = flinkIn(
    project({
      "orders.csv": Array.from({ length: 400_000 }, (_, index) => order(`user ${index}`, index)).join(""),
    }),
  );
  const join =
    'orders.join(orders.where((o) => o.amount < 3), { on: (a, b) => a.user === b.user, select: (a) => a }).select("amount")';
  const compiled = await compileWith(printing(join), { "execution.runtime-mode": "BATCH" });
  const lines = await onFlink(compiled, {
    "execution.batch-shuffle-mode": "ALL_EXCHANGES_PIPELINED",
    "jobmanager.scheduler": "Default",
  });
  expect(lines.sort()).toEqual(["+I[0]", "+I[1]", "+I[2]"]);
});

describe("TPC-H at scale factor 0.01", () => {
  const built = (query: number, order: string, data: string) =>
    compile(TPCH_JOB, { parameters: new Map(Object.entries({ data, order, query: String(query) })) });

  test("gives DuckDB's answers, in each order of joins", async () => {
    const data = dataAt(0.01);
    const answers = answersOfDuckDb(data);
    for (const query of sample(QUERIES, 6)) {
      for (const order of sample(["written", "reversed", "interleaved"], 1, SEED + query))
        expect(
          differenceFrom(answers[query - 1]!, await onRuntime(await built(query, order, data))),
          `q${query} ${order}`,
        ).toBeUndefined();
    }
    expect(differenceFrom(answers[5]!, ["+I[1.0000]"])).toMatch(/^row 1 is/);
  });

  test("and on four threads", async () => {
    const data = dataAt(0.01);
    const answers = answersOfDuckDb(data);
    for (const query of sample(QUERIES, 3, SEED + 1)) {
      const lines = await onRuntime(await built(query, "written", data), { "parallelism.default": "4" });
      expect(differenceFrom(answers[query - 1]!, lines), `q${query}`).toBeUndefined();
    }
  });

  test("and on Flink", async () => {
    const [data, onFlink] = [dataAt(0.01), flinkIn(project())];
    const answers = answersOfDuckDb(data);
    for (const query of sample(QUERIES, 2))
      expect(
        differenceFrom(answers[query - 1]!, await onFlink(await built(query, "written", data))),
        `q${query}`,
      ).toBeUndefined();
  });
});
