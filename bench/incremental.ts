// What a checkpoint costs when little of a large state has changed: npm run bench:incremental -- [--here] [CHECKPOINTS]
import { spawn } from "node:child_process";
import { once } from "node:events";
import { renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { globSync } from "tinyglobby";
import { launch } from "../runtime/engine/launch.js";
import { loadBuiltJob } from "../runtime/storage/built-folder.js";
import { type IncrementalFigures, type IncrementalJob, incrementalOnFlink } from "./incremental-on-flink.js";
import { describeMachine, median, PIPELINE, pipeline, report, scratchFolder, writeLines } from "./measure.js";

const { values, positionals } = parseArgs({ options: { here: { type: "boolean" } }, allowPositionals: true });
const [KEYS, CHANGED] = [10_000_000, 10_000];
const folder = scratchFolder();
process.chdir(folder);

let files = 0;
function arrive(count: number, lineAt: (index: number) => string): void {
  writeLines("in/.next", count, lineAt);
  renameSync("in/.next", `in/${files++}.csv`);
}

function fillInput(): void {
  rmSync("in", { recursive: true, force: true });
  arrive(KEYS, (index) => `user-${index},1`);
}

const JOB: IncrementalJob = {
  table: `CREATE TABLE visits (visitor STRING NOT NULL, pages INT NOT NULL)
    WITH ('connector' = 'filesystem', 'path' = '${folder}/in', 'format' = 'csv', 'source.monitor-interval' = '20 ms')`,
  query:
    "SELECT * FROM (SELECT visitor, COUNT(*), SUM(pages) AS pages FROM visits GROUP BY visitor) WHERE pages < 0",
  keys: KEYS,
  checkpoints: Number(positionals[0] ?? 1000),
  change: (round) => arrive(CHANGED, (index) => `user-${((round * CHANGED + index) * 7_368_787) % KEYS},1`),
  provoke: () => arrive(1, () => "user-7,-9"),
  // A file that is being removed may be gone before it is measured.
  bytesIn: (name) =>
    globSync(`${name}/**`, { dot: true }).reduce(
      (sum, path) => sum + (statSync(path, { throwIfNoEntry: false })?.size ?? 0),
      0,
    ),
};

async function incrementalHere(): Promise<IncrementalFigures> {
  const options =
    "SET 'execution.checkpointing.dir' = 'state'; SET 'execution.checkpointing.interval' = '200 ms'";
  writeFileSync("job.sql", [options, JOB.table, JOB.query].join(";\n"));
  await pipeline(folder, "build", "job.sql");
  await pipeline(folder, "run", "plans/job", "--once", "-Dexecution.checkpointing.interval=1h");
  const stateBytes = JOB.bytesIn("state");

  const job = await launch(await loadBuiltJob("plans/job"), {
    host: { print() {}, note() {}, now: Date.now },
  });
  const [pauses, written, sizes]: [number[], number[], number[]] = [[], [], []];
  for (let round = 0; round < JOB.checkpoints; round++) {
    const { completed } = job.figures().checkpoints;
    JOB.change(round);
    while (job.figures().checkpoints.completed === completed) await sleep(5);
    const { pauseMillis, last } = job.figures().checkpoints;
    pauses.push(pauseMillis!);
    written.push(last!.bytes);
    sizes.push(JOB.bytesIn("state"));
  }
  await job.stop();

  JOB.provoke();
  const startedAt = performance.now();
  const restarted = spawn(process.execPath, [PIPELINE, "run", "plans/job"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  await once(restarted.stdout, "data");
  const firstRowSeconds = (performance.now() - startedAt) / 1000;
  restarted.kill();
  await once(restarted, "exit");
  return { stateBytes, pauses, written, sizes, firstRowSeconds };
}

function show(
  { stateBytes, pauses, written, sizes, firstRowSeconds }: IncrementalFigures,
  say: typeof report,
): void {
  const megabytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MB`;
  const slowPause = pauses.toSorted((a, b) => a - b)[Math.floor(0.99 * (pauses.length - 1))]!;
  const [mean, largest] = [written.reduce((a, b) => a + b) / written.length, Math.max(...sizes)];
  say(
    slowPause < 20,
    `the job pauses for ${median(pauses).toFixed(1)} ms, and ${slowPause.toFixed(1)} ms at the 99th percentile (goal: 20 ms)`,
  );
  say(
    mean < 0.02 * stateBytes,
    `a checkpoint writes ${megabytes(median(written))}, and ${megabytes(mean)} on average with the merges (goal: 2% of ${megabytes(stateBytes)})`,
  );
  say(largest < 3 * stateBytes, `the folder has at most ${megabytes(largest)} (goal: three times the state)`);
  say(firstRowSeconds < 2, `a restart gives its first row after ${firstRowSeconds.toFixed(2)} s (goal: 2 s)`);
}

console.log(
  `${describeMachine()}\nOf ${KEYS} keys, ${CHANGED} change between each of ${JOB.checkpoints} checkpoints.`,
);
fillInput();
show(await incrementalHere(), report);
if (!values.here) {
  fillInput();
  show(await incrementalOnFlink(JOB), (_, text) => console.log(`Flink: ${text}`));
}
