// npm run bench:tpch -- [--scale N] [--format parquet] [--orders] [--flink] [QUERY…]: times each query beside DuckDB, whose rows it
// must give. `--orders` writes its joins in three orders, and `--flink` runs the same plans there.

import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { compile, writeBuiltFolder } from "../../compiler/index.js";
import { Flink } from "../../tools/flink/driver.js";
import { geometricMean, type Measurement, measure, PIPELINE, report, scratchFolder } from "../measure.js";
import { answersOfDuckDb, dataAt, differenceFrom, QUERIES, TPCH_JOB } from "./oracle.js";

const WIDEST_SPREAD = 2;
/** Our whole process against DuckDB's query: as a geometric mean, and at most. */
const GOALS = { parquet: [5, 10], csv: [1, Number.POSITIVE_INFINITY] } as const;

const { values, positionals } = parseArgs({
  options: {
    scale: { type: "string", default: "1" },
    format: { type: "string", default: "csv" },
    orders: { type: "boolean" },
    flink: { type: "boolean" },
  },
  allowPositionals: true,
});
const ORDERS = values.orders ? ["written", "reversed", "interleaved"] : ["written"];
const format = values.format as keyof typeof GOALS;
const data = dataAt(Number(values.scale), format);
const answers = answersOfDuckDb(data);
const folder = scratchFolder();

async function run(query: number, order: string): Promise<Measurement> {
  const parameters = new Map(Object.entries({ data, format, order, query: String(query) }));
  writeBuiltFolder(folder, (await compile(TPCH_JOB, { parameters })).files);
  const measured = await measure(
    ["sh", "-c", 'exec "$@" > rows', "sh", process.execPath, PIPELINE, "run", "."],
    folder,
  );
  const difference = differenceFrom(
    answers[query - 1]!,
    readFileSync(join(folder, "rows"), "utf8").split("\n").filter(Boolean),
  );
  if (difference) throw new Error(`q${query}, ${order}: ${difference}`);
  return measured;
}

/** One JVM runs all the queries, so it is warm for most. Only the job's own time counts. */
async function secondsOnFlink(flink: Flink, query: number): Promise<number> {
  const overrides = new Map([["parallelism.default", String(availableParallelism())]]);
  const parameters = new Map(Object.entries({ data, format, order: "written", query: String(query) }));
  const { files, job } = await compile(TPCH_JOB, { parameters, overrides });
  const config = {
    ...Object.fromEntries(job.config),
    "pipeline.object-reuse": "true",
    "taskmanager.memory.managed.size": "2 gb",
  };
  const { lines, error, jobMillis } = await flink.run(files["plan.json"], config);
  const difference =
    error ??
    differenceFrom(
      answers[query - 1]!,
      lines.map((line) => line.replace(/^\d+> /, "")),
    );
  if (difference) throw new Error(`q${query} on Flink: ${difference}`);
  return jobMillis! / 1000;
}

const flink = values.flink
  ? new Flink(folder, ["-Xmx6g", "-XX:MaxDirectMemorySize=4g", "-XX:+UseParallelGC"])
  : undefined;
const titles = ["Query", ...ORDERS, "Memory", "DuckDB", "Ratio", ...(flink ? ["Flink"] : [])];
console.log(`| ${titles.join(" | ")} |\n|${" --- |".repeat(titles.length)}`);
const [ratios, spreads]: [number[], number[]] = [[], []];
const total = { seconds: 0, megabytes: 0 };
for (const query of positionals.length > 0 ? positionals.map(Number) : QUERIES) {
  const runs: Measurement[] = [];
  for (const order of ORDERS) runs.push(await run(query, order));
  const [times, rival] = [runs.map(({ seconds }) => seconds), answers[query - 1]!.seconds];
  ratios.push(times[0]! / rival);
  total.seconds += times[0]!;
  total.megabytes = Math.max(total.megabytes, runs[0]!.megabytes);
  spreads.push(Math.max(...times) / Math.min(...times));
  const cells = [
    ...times.map((time) => `${time.toFixed(2)} s`),
    `${runs[0]!.megabytes.toFixed(0)} MB`,
    `${rival.toFixed(2)} s`,
    ratios.at(-1)!.toFixed(1),
    ...(flink ? [`${(await secondsOnFlink(flink, query)).toFixed(1)} s`] : []),
  ];
  console.log(`| ${query} | ${cells.join(" | ")} |`);
}
await flink?.close();
console.log(
  `The queries take ${total.seconds.toFixed(1)} s together, and at most ${total.megabytes.toFixed(0)} MB.`,
);
const [mean, worst, [meanGoal, worstGoal]] = [geometricMean(ratios), Math.max(...ratios), GOALS[format]];
report(mean <= meanGoal, `the geometric mean is ${mean.toFixed(2)} times DuckDB's (goal: ${meanGoal})`);
report(worst <= worstGoal, `the worst query takes ${worst.toFixed(1)} times as long`);
if (values.orders)
  report(
    Math.max(...spreads) <= WIDEST_SPREAD,
    `the slowest order takes ${Math.max(...spreads).toFixed(2)} times the fastest (goal: ${WIDEST_SPREAD})`,
  );
