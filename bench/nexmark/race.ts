// Runs the same plans on the same events through Flink and through a command. See docs/reference/performance.md.
import { parseArgs } from "node:util";
import { describeMachine, geometricMean, type Measurement, measure, PIPELINE, report } from "../measure.js";
import { generatedEvents } from "./generate.js";
import { compileQueries, digestIn, onFlink, planOf, QUERIES } from "./queries.js";

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: "string" },
    events: { type: "string", default: "4000000" },
    seed: { type: "string", default: "1" },
    goal: { type: "string", default: "10" },
    floor: { type: "string", default: "6" },
    memory: { type: "string", default: "0.25" },
    compile: { type: "boolean", default: false },
  },
});

const queries = flags.only?.split(",") ?? [...QUERIES.keys()];
const unknown = queries.find((query) => !QUERIES.has(query));
if (unknown) throw new Error(`queries.sql has no ${unknown}.`);
if (flags.compile) await compileQueries(queries);
const command = positionals.length > 0 ? positionals : [process.execPath, PIPELINE, "run"];
const events = generatedEvents(Number(flags.events), Number(flags.seed));

function cells({ seconds, megabytes }: Measurement): string {
  return `${seconds.toFixed(1)} s | ${megabytes.toFixed(0)} MB`;
}

console.log(`${describeMachine()}, ${flags.events} events\n`);
console.log(
  "| Query | Flink | Flink's memory | millrace | Its memory | Speed |\n| --- | --- | --- | --- | --- | --- |",
);
const speeds: number[] = [];
const memoryShares: number[] = [];
for (const query of queries) {
  const theirs = await onFlink(planOf(query), events);
  const ours = await measure([...command, planOf(query)], events);
  if (digestIn(ours.lastLine) !== digestIn(theirs.lastLine))
    throw new Error(`${query} gives ${digestIn(ours.lastLine)}, and Flink ${digestIn(theirs.lastLine)}.`);
  speeds.push(theirs.seconds / ours.seconds);
  memoryShares.push(ours.megabytes / theirs.megabytes);
  console.log(`| ${query} | ${cells(theirs)} | ${cells(ours)} | ${speeds.at(-1)!.toFixed(1)}x |`);
}
const mean = geometricMean(speeds);
const [slowest, hungriest] = [Math.min(...speeds), Math.max(...memoryShares)];
console.log();
report(
  mean >= Number(flags.goal),
  `the geometric mean is ${mean.toFixed(1)} times Flink's speed (goal: ${flags.goal})`,
);
report(
  slowest >= Number(flags.floor),
  `the slowest query is at ${slowest.toFixed(1)} times (goal: ${flags.floor})`,
);
report(
  hungriest <= Number(flags.memory),
  `memory is at most ${hungriest.toFixed(2)} of Flink's (goal: ${flags.memory})`,
);
