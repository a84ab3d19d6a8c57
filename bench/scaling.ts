// Whether each family of operators does work in proportion to its input. See docs/reference/performance.md.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { compilePlans } from "./flink-plans.js";
import {
  describeMachine,
  medianSeconds,
  pipeline,
  ROOT,
  report,
  scratchFolder,
  writeLines,
} from "./measure.js";

const { values: flags } = parseArgs({
  options: {
    only: { type: "string" },
    rows: { type: "string", default: "200000" },
    rounds: { type: "string", default: "3" },
  },
});
const MOST_GROWTH = 12;
const ROWS_PER_KEY = 10;

const [tables, ...sections] = readFileSync(join(ROOT, "bench/operators.sql"), "utf8").split(
  /^-- (?=[a-z-]+$)/m,
);
const scripts = new Map(
  sections
    .map((section) => section.split(/\n(.*)/s) as [string, string])
    .filter(([name]) => flags.only?.split(",").includes(name) ?? true)
    .map(([name, query]) => [name, `${tables}INSERT INTO results ${query}`]),
);

/** Keys come and go in a band that moves with the rows. With `isHot`, all rows have one key. */
function writeEvents(folder: string, rows: number, isHot: boolean): string {
  writeLines(join(folder, "events.csv"), rows, (id) => {
    const noise = Math.imul(id, 0x9e3779b1) >>> 8;
    return `${id},${isHot ? 0 : 1 + Math.floor(id / ROWS_PER_KEY) + (noise % 100)},${noise % 1_000_003},${id * 10}`;
  });
  return folder;
}

const scratch = scratchFolder();
await compilePlans(scratch, scripts);
const rows = Number(flags.rows);
const inputs = [false, true].map((isHot) =>
  [rows, 10 * rows].map((count) => writeEvents(join(scratch, `${isHot}-${count}`), count, isHot)),
);

console.log(`${describeMachine()}, ${rows} and ${10 * rows} rows\n`);
console.log("| Operator | Many keys | Growth | One key | Growth |\n| --- | --- | --- | --- | --- |");
let worst = { name: "", growth: 0 };
for (const name of scripts.keys()) {
  const cells: string[] = [];
  for (const folders of inputs) {
    const runs = folders.map((folder) => () => pipeline(folder, "run", join(scratch, `${name}.json`)));
    const [small, large] = (await medianSeconds(Number(flags.rounds), ...runs)) as [number, number];
    cells.push(`${small.toFixed(2)} s, ${large.toFixed(2)} s`, `${(large / small).toFixed(1)}x`);
    if (large / small > worst.growth) worst = { name, growth: large / small };
  }
  console.log(`| ${name} | ${cells.join(" | ")} |`);
}
console.log();
report(
  worst.growth <= MOST_GROWTH,
  `ten times the input costs at most ${worst.growth.toFixed(1)} times the time, for ${worst.name} (goal: ${MOST_GROWTH})`,
);
