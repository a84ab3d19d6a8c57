// Races this build against another, to show that a change is no slower: npm run bench:against -- OTHER/dist/pipeline.cjs
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { describeMachine, geometricMean, measure, PIPELINE } from "./measure.js";
import { generatedEvents } from "./nexmark/generate.js";
import { digestIn, planOf, QUERIES } from "./nexmark/queries.js";

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: "string" },
    events: { type: "string", default: "1000000" },
    rounds: { type: "string", default: "3" },
  },
});
if (positionals.length !== 1) throw new Error("Give the other build's dist/pipeline.cjs.");
const programs = [resolve(positionals[0]!), PIPELINE];

/** The best time of each build. They take turns, so that a busy moment of the machine falls on both. */
async function race(query: string, events: string, rounds: number): Promise<number[]> {
  const best = programs.map(() => Number.POSITIVE_INFINITY);
  const digests = new Set<string>();
  for (let round = 0; round < rounds; round++)
    for (const [index, program] of programs.entries()) {
      const { seconds, lastLine } = await measure([process.execPath, program, "run", planOf(query)], events);
      best[index] = Math.min(best[index]!, seconds);
      digests.add(digestIn(lastLine));
    }
  if (digests.size > 1) throw new Error(`${query} gives ${[...digests].join(" and ")}.`);
  return best;
}

function printRow(name: string, [other, own]: readonly number[]): number {
  console.log(`| ${name} | ${other!.toFixed(3)} s | ${own!.toFixed(3)} s | ${(own! / other!).toFixed(2)} |`);
  return own! / other!;
}

console.log(`${describeMachine()}, ${flags.events} events\n`);
console.log("| Query | The other | This | Share of its time |\n| --- | --- | --- | --- |");
const events = generatedEvents(Number(flags.events), 1);
const shares: number[] = [];
for (const query of flags.only?.split(",") ?? QUERIES.keys())
  shares.push(printRow(query, await race(query, events, Number(flags.rounds))));
printRow("start-up", await race("q2", generatedEvents(100, 1), 30));
console.log(
  `\nThe queries take ${geometricMean(shares).toFixed(2)} of the other's time, as a geometric mean.`,
);
