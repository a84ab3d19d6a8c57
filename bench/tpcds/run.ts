// npm run bench:tpcds -- [--scale N] [QUERY…]: runs each query from its SQL text, and checks its rows against DuckDB's.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { describeMachine, PIPELINE, report, scratchFolder } from "../measure.js";
import { differenceFrom } from "../tpch/oracle.js";
import { inFlinkSql } from "./dialect.js";
import { tpcdsAt } from "./oracle.js";

const LONGEST_SECONDS = 120;
const SETTINGS = `SET 'execution.runtime-mode' = 'BATCH';

`;

const { values, positionals } = parseArgs({
  options: { scale: { type: "string", default: "1" } },
  allowPositionals: true,
});
const { tables, queries } = tpcdsAt(Number(values.scale));
const file = join(scratchFolder(), "query.sql");
const times: number[] = [];
let wrong = 0;

console.log(`${describeMachine()}\n| Query | millrace | Rows |\n| --- | --- | --- |`);
for (const number of positionals.length > 0
  ? positionals.map(Number)
  : queries.map((_, index) => index + 1)) {
  const query = queries[number - 1]!;
  writeFileSync(file, SETTINGS + tables + inFlinkSql(query.text));
  const started = performance.now();
  const { stdout, stderr, status } = spawnSync(process.execPath, [PIPELINE, "run", file], {
    encoding: "utf8",
    maxBuffer: 1 << 28,
    timeout: 1.5 * LONGEST_SECONDS * 1000,
    killSignal: "SIGKILL",
  });
  times.push((performance.now() - started) / 1000);
  const difference =
    status === 0 ? differenceFrom(query, stdout.split("\n").filter(Boolean)) : `status ${status}: ${stderr}`;
  wrong += Number(difference !== undefined);
  console.log(`| ${number} | ${times.at(-1)!.toFixed(1)} s | ${difference ?? query.rows.length} |`);
}
report(wrong === 0, `${times.length - wrong} of ${times.length} queries match DuckDB`);
const [slowest, total] = [Math.max(...times), times.reduce((sum, time) => sum + time)];
report(
  slowest <= LONGEST_SECONDS,
  `the slowest takes ${slowest.toFixed(1)} s, and all take ${total.toFixed(0)} s`,
);
