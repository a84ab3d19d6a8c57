// npm run bench:tpch -- [--scale N] [QUERY…]: times each query with its joins written in three orders, and checks it against DuckDB.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { compile, writeBuiltFolder } from "../../src/compiler/index.js";
import { answersOfDuckDb, dataAt, differenceFrom, QUERIES, TPCH_JOB } from "./oracle.js";

const PIPELINE = fileURLToPath(new URL("../../dist/pipeline.cjs", import.meta.url));
const ORDERS = ["written", "reversed", "interleaved"];
const WIDEST_SPREAD = 2;

const { values, positionals } = parseArgs({
  options: { scale: { type: "string", default: "1" } },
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

console.log(`| Query | ${ORDERS.join(" | ")} | Spread | DuckDB |\n|${" --- |".repeat(ORDERS.length + 3)}`);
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
  ];
  console.log(`| ${query} | ${cells.join(" | ")} |`);
}
rmSync(folder, { recursive: true });
