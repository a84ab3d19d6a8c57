// npm run bench:tpch -- [--scale N] [--here] [QUERY…]: times each query with its joins written in three orders,
// and on Flink unless `--here` is given. All are checked against DuckDB.

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { compile, writeBuiltFolder } from "../../compiler/index.js";
import { Flink } from "../../tools/flink/driver.js";
import { answersOfDuckDb, dataAt, differenceFrom, QUERIES, TPCH_JOB } from "./oracle.js";

const PIPELINE = fileURLToPath(new URL("../../dist/pipeline.cjs", import.meta.url));
const ORDERS = ["written", "reversed", "interleaved"];
const WIDEST_SPREAD = 2;

const { values, positionals } = parseArgs({
  options: { scale: { type: "string", default: "1" }, here: { type: "boolean", default: false } },
  allowPositionals: true,
});
const data = dataAt(Number(values.scale));
const answers = answersOfDuckDb(data);
const folder = mkdtempSync(join(tmpdir(), "millrace-tpch-"));

function secondsFor(query: number, order: string): number {
  const started = performance.now();
  const { stdout, stderr } = spawnSync(process.execPath, [PIPELINE, "run", folder], {
    encoding: "utf8",
    maxBuffer: 1 << 28,
  });
  const seconds = (performance.now() - started) / 1000;
  const difference = differenceFrom(answers[query - 1]!, stdout.split("\n").filter(Boolean));
  if (difference) {
    console.error(`q${query}, ${order}: ${difference}\n${stderr}`);
    process.exitCode = 1;
  }
  return seconds;
}

/** One JVM runs all the queries, so it is warm for most. Only the job's own time counts. */
async function secondsOnFlink(flink: Flink, query: number): Promise<number> {
  const overrides = new Map([["parallelism.default", String(availableParallelism())]]);
  const parameters = new Map(Object.entries({ data, order: "written", query: String(query) }));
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

const flink = values.here
  ? undefined
  : new Flink(folder, ["-Xmx6g", "-XX:MaxDirectMemorySize=4g", "-XX:+UseParallelGC"]);
const titles = ["Query", ...ORDERS, "Spread", "DuckDB", ...(flink ? ["Flink"] : [])];
console.log(`| ${titles.join(" | ")} |\n|${" --- |".repeat(titles.length)}`);
for (const query of positionals.length > 0 ? positionals.map(Number) : QUERIES) {
  const times: number[] = [];
  for (const order of ORDERS) {
    const parameters = new Map(Object.entries({ data, order, query: String(query) }));
    writeBuiltFolder(folder, (await compile(TPCH_JOB, { parameters })).files);
    times.push(secondsFor(query, order));
  }
  const spread = Math.max(...times) / Math.min(...times);
  if (spread > WIDEST_SPREAD) process.exitCode = 1;
  const cells = [
    ...times.map((time) => `${time.toFixed(1)} s`),
    spread.toFixed(2),
    `${answers[query - 1]!.seconds.toFixed(1)} s`,
    ...(flink ? [`${(await secondsOnFlink(flink, query)).toFixed(1)} s`] : []),
  ];
  console.log(`| ${query} | ${cells.join(" | ")} |`);
}
await flink?.close();
rmSync(folder, { recursive: true });
