// What checkpoints cost, whether state can outgrow memory, and whether a TTL bounds it.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import {
  buildJob,
  describeMachine,
  measure,
  medianSeconds,
  PIPELINE,
  pipeline,
  ROOT,
  report,
  scratchFolder,
  writeLines,
} from "./measure.js";
import { generatedEvents } from "./nexmark/generate.js";

const KEYS = 20_000_000;
const RETURNING = 100_000;
const folder = scratchFolder();
const checkpoints = join(folder, "state");

function checkpointsEvery(interval: string): string[] {
  return [
    `-Dexecution.checkpointing.dir=${checkpoints}`,
    `-Dexecution.checkpointing.interval=${interval}`,
    "--fresh",
  ];
}

async function checkpointCost(): Promise<void> {
  for (const events of [4_000_000, 10_000_000]) {
    const [data, plan] = [generatedEvents(events, 1), join(ROOT, "bench/nexmark/plans/q17.plan.json")];
    const [without, within] = await medianSeconds(
      9,
      () => pipeline(data, "run", plan),
      () => pipeline(data, "run", plan, ...checkpointsEvery("1s")),
    );
    const cost = 100 * (within! / without! - 1);
    const times = `${without!.toFixed(2)} s without, ${within!.toFixed(2)} s with`;
    report(
      cost < 15,
      `a checkpoint each second costs q17 ${cost.toFixed(1)}% at ${events} events: ${times} (goal: 15%)`,
    );
  }
}

function writeVisits(): void {
  // Multiplying by a prime scatters the keys, so that the disk gets no help from their order.
  const visitor = (index: number): number =>
    ((index < KEYS ? index : (index - KEYS) * (KEYS / RETURNING)) * 7_368_787) % KEYS;
  writeLines(join(folder, "visits.csv"), KEYS + RETURNING, (index) => `${visitor(index)},3`);
}

async function keysOnDisk(): Promise<void> {
  const flags = ["-Dstate.backend.type=rocksdb", ...checkpointsEvery("1h")];
  const command = [
    process.execPath,
    "--max-old-space-size=512",
    PIPELINE,
    "run",
    await buildJob(folder, "keys"),
    ...flags,
  ];
  const { seconds, lastLine } = await measure(command, folder);
  const isRight = lastLine === `+U[${RETURNING}, ${6 * RETURNING}]` && storedKeys().at(-1) === KEYS + 1;
  report(
    isRight,
    `${KEYS} keys on disk, with a last checkpoint, take ${seconds.toFixed(0)} s within a 512 MB heap`,
  );
}

/** The number of keys in each checkpoint, oldest first. */
function storedKeys(): number[] {
  const ids = readdirSync(checkpoints).flatMap((name) => /^chk-(\d+)$/.exec(name)?.[1] ?? []);
  return ids
    .map(Number)
    .sort((a, b) => a - b)
    .map((id) => {
      const metadata = readFileSync(join(checkpoints, `chk-${id}`, "_metadata"), "utf8");
      return [...metadata.matchAll(/"entries":(\d+)/g)].reduce(
        (total, [, entries]) => total + Number(entries),
        0,
      );
    });
}

async function levelsOff(backend: string, ttl: string, interval: string): Promise<void> {
  const plan = await buildJob(folder, "keys", `-Dtable.exec.state.ttl=${ttl}`);
  const flags = [
    `-Dstate.backend.type=${backend}`,
    "-Dexecution.checkpointing.num-retained=1000",
    ...checkpointsEvery(interval),
  ];
  await pipeline(folder, "run", plan, ...flags);
  const sizes = storedKeys();
  const half = sizes.length >> 1;
  const [early, late] = [Math.max(...sizes.slice(0, half)), Math.max(...sizes.slice(half))];
  // Without a TTL, the second half would end with twice the keys of the first.
  const isLevel = half >= 2 && late < 1.5 * early && late < KEYS / 4;
  report(
    isLevel,
    `${backend} with a TTL of ${ttl} holds at most ${early} keys in the first half of the run, and ${late} in the second`,
  );
}

const parts = process.argv.length > 2 ? process.argv.slice(2) : ["checkpoints", "disk", "ttl"];
console.log(describeMachine());
if (parts.includes("checkpoints")) await checkpointCost();
if (parts.includes("disk") || parts.includes("ttl")) writeVisits();
if (parts.includes("disk")) await keysOnDisk();
if (parts.includes("ttl")) {
  await levelsOff("hashmap", "500ms", "1s");
  await levelsOff("rocksdb", "2s", "5s");
}
