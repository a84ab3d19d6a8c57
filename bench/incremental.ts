// What a checkpoint costs when little of a large state has changed, and how soon a restart gives a row.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, renameSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { launch } from "../runtime/engine/launch.js";
import { loadBuiltJob } from "../runtime/storage/built-folder.js";
import { describeMachine, median, PIPELINE, pipeline, report, scratchFolder, writeLines } from "./measure.js";

const [KEYS, CHANGED] = [10_000_000, 10_000];
const CHECKPOINTS = Number(process.argv[2] ?? 1000);
const folder = scratchFolder();
process.chdir(folder);

writeFileSync(
  "job.sql",
  `SET 'execution.checkpointing.dir' = 'state';
  SET 'execution.checkpointing.interval' = '200 ms';
  CREATE TABLE visits (visitor STRING NOT NULL, pages INT NOT NULL)
  WITH ('connector' = 'filesystem', 'path' = 'in', 'format' = 'csv', 'source.monitor-interval' = '20 ms');
  SELECT * FROM (SELECT visitor, COUNT(*), SUM(pages) AS pages FROM visits GROUP BY visitor) WHERE pages < 0`,
);
await pipeline(folder, "build", "job.sql");

let files = 0;
function arrive(count: number, lineAt: (index: number) => string): void {
  writeLines("in/.next", count, lineAt);
  renameSync("in/.next", `in/${files++}.csv`);
}

function folderBytes(): number {
  const sizeOf = (name: string): number =>
    statSync(join("state", name), { throwIfNoEntry: false })?.size ?? 0;
  const names = ["shared", ...readdirSync("state").filter((name) => name.startsWith("chk-"))];
  return names
    .flatMap((name) => readdirSync(join("state", name)).map((file) => sizeOf(join(name, file))))
    .reduce((a, b) => a + b);
}

arrive(KEYS, (index) => `user-${index},1`);
await pipeline(folder, "run", "plans/job", "--once", "-Dexecution.checkpointing.interval=1h");
const stateBytes = folderBytes();

const job = await launch(await loadBuiltJob("plans/job"), { host: { print() {}, note() {}, now: Date.now } });
const [pauses, written, sizes]: [number[], number[], number[]] = [[], [], []];
for (let round = 0; round < CHECKPOINTS; round++) {
  const { completed } = job.figures().checkpoints;
  arrive(CHANGED, (index) => `user-${((round * CHANGED + index) * 7_368_787) % KEYS},1`);
  while (job.figures().checkpoints.completed === completed) await sleep(5);
  const { pauseMillis, last } = job.figures().checkpoints;
  pauses.push(pauseMillis!);
  written.push(last!.bytes);
  // Files that are being removed may be gone before they are listed.
  try {
    sizes.push(folderBytes());
  } catch {}
}
await job.stop();

arrive(1, () => "user-7,-9");
const startedAt = performance.now();
const restarted = spawn(process.execPath, [PIPELINE, "run", "plans/job"], {
  stdio: ["ignore", "pipe", "ignore"],
});
await once(restarted.stdout, "data");
const firstRow = (performance.now() - startedAt) / 1000;
restarted.kill();
await once(restarted, "exit");

const megabytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MB`;
const slowPause = pauses.toSorted((a, b) => a - b)[Math.floor(0.99 * (pauses.length - 1))]!;
const [mean, largest] = [written.reduce((a, b) => a + b) / written.length, Math.max(...sizes)];
console.log(
  `${describeMachine()}\n${KEYS} keys take ${megabytes(stateBytes)}, and ${CHANGED} change between each of ${CHECKPOINTS} checkpoints.`,
);
report(
  slowPause < 20,
  `the job pauses for ${median(pauses).toFixed(1)} ms, and ${slowPause.toFixed(1)} ms at the 99th percentile (goal: 20 ms)`,
);
report(
  mean < 0.02 * stateBytes,
  `a checkpoint writes ${megabytes(median(written))}, and ${megabytes(mean)} on average with the merges (goal: 2% of the state)`,
);
report(
  largest < 3 * stateBytes,
  `the folder has at most ${megabytes(largest)} (goal: three times the state)`,
);
report(firstRow < 2, `a restart gives its first row after ${firstRow.toFixed(2)} s (goal: 2 s)`);
