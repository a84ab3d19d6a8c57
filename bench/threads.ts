// How a job's work is shared among eight threads, and what that costs: npm run bench:threads -- [--events N] [--scale N] [JOB…]
import { readdirSync, readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { compile, writeBuiltFolder } from "../compiler/index.js";
import { Topics } from "../tools/services/clients.js";
import { Services } from "../tools/services/index.js";
import { describeMachine, measure, PIPELINE, report, scratchFolder } from "./measure.js";
import { generatedEvents } from "./nexmark/generate.js";
import { planOf } from "./nexmark/queries.js";
import { buildRelay, PARTITIONS, writeBids } from "./relay.js";
import { dataAt, TPCH_JOB } from "./tpch/oracle.js";

const THREADS = 8;
const GOALS = { share: 0.2, total: 1.6 };

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { events: { type: "string", default: "10000000" }, scale: { type: "string", default: "10" } },
});
const folder = scratchFolder();

/** The processor time of each of a process's threads, V8's own too, as Linux last showed it. */
async function secondsByThread(cwd: string, plan: string, threads: number): Promise<[number[], string]> {
  const seen = new Map<string, number>();
  const command = [process.execPath, PIPELINE, "run", plan, `-Dparallelism.default=${threads}`];
  const { lastLine } = await measure(command, cwd, (pid) => {
    try {
      for (const task of readdirSync(`/proc/${pid}/task`))
        seen.set(
          task,
          Number.parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, "utf8"), 10) / 1e9,
        );
    } catch {
      // The thread has just ended.
    }
  });
  return [[...seen.values()], lastLine];
}

async function compare(name: string, cwd: string, built: () => Promise<string> | string): Promise<void> {
  // The first run brings the input into the system's cache, which would count against whichever came first.
  await secondsByThread(cwd, await built(), 2);
  const [one, answer] = await secondsByThread(cwd, await built(), 1);
  const [many, own] = await secondsByThread(cwd, await built(), THREADS);
  if (own !== answer) throw new Error(`${name} ends with ${own}, and on one thread with ${answer}.`);
  const [alone, total] = [one, many].map((times) => times.reduce((a, b) => a + b)) as [number, number];
  const share = Math.max(...many) / total;
  report(
    share <= GOALS.share,
    `${name}: the busiest thread does ${share.toFixed(2)} of the work (goal: ${GOALS.share})`,
  );
  report(
    total / alone <= GOALS.total,
    `${name}: ${total.toFixed(1)} s of processor time against ${alone.toFixed(1)} s, or ${(total / alone).toFixed(2)} times (goal: ${GOALS.total})`,
  );
}

async function builtTpch(query: string): Promise<string> {
  const data = dataAt(Number(flags.scale), "parquet");
  const parameters = new Map(Object.entries({ data, format: "parquet", order: "written", query }));
  writeBuiltFolder(`${folder}/tpch`, (await compile(TPCH_JOB, { parameters })).files);
  return "tpch";
}

async function compareRelay(): Promise<void> {
  const services = new Services(scratchFolder());
  try {
    await services.start();
    Object.assign(process.env, services.variables);
    const topics = new Topics(services.kafka.address());
    await writeBids(folder, topics, Number(flags.events));
    await compare("relay", folder, async () => buildRelay(folder, "bids", await topics.create(PARTITIONS)));
  } finally {
    await services.stop();
  }
}

console.log(`${describeMachine()}, ${flags.events} events, TPC-H at scale factor ${flags.scale}`);
for (const name of positionals.length > 0
  ? positionals
  : ["q1", "q5", "q17", "q19", "tpch1", "tpch9", "relay"]) {
  if (name === "relay") await compareRelay();
  else if (name.startsWith("tpch")) await compare(name, folder, () => builtTpch(name.slice("tpch".length)));
  else await compare(name, generatedEvents(Number(flags.events), 1), () => planOf(name));
}
