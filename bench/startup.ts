// How quickly a job starts and builds, and whether a stateless job's memory stays flat.
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import {
  buildJob,
  describeMachine,
  measure,
  median,
  medianSeconds,
  PIPELINE,
  pipeline,
  ROOT,
  report,
  scratchFolder,
  writeLines,
} from "./measure.js";

const folder = scratchFolder();
const plan = await buildJob(folder, "stateless", "-Dtable.local-time-zone=UTC");
const writeReadings = (count: number): void =>
  writeLines(
    join(folder, "readings.csv"),
    count,
    (id) => `${id},sensor-number-${id % 1000},${(id * 37) % 100}.5`,
  );
const runJob = (): ReturnType<typeof pipeline> => {
  rmSync(join(folder, "alerts"), { recursive: true, force: true });
  return pipeline(folder, "run", plan);
};
console.log(describeMachine());

writeReadings(10);
writeLines(join(folder, "empty.js"), 0, String);
const [empty, tiny] = (
  await medianSeconds(21, () => measure([process.execPath, "empty.js"], folder), runJob)
).map((seconds) => 1000 * seconds);
report(
  tiny! <= empty! + 50,
  `a tiny plan runs in ${tiny!.toFixed(0)} ms, and an empty script in ${empty!.toFixed(0)} ms (goal: 50 ms more)`,
);

const [build] = await medianSeconds(5, () =>
  pipeline(join(ROOT, "examples/flights"), "build", "--out", join(folder, "example")),
);
report(build! < 3, `the example builds in ${build!.toFixed(2)} s (goal: 3 s)`);

const script = Array.from(
  { length: 12 },
  (_, index) => `CREATE TABLE out${index} (k STRING, n BIGINT, total DECIMAL(38, 2))
    WITH ('connector' = 'print');
    INSERT INTO out${index}
    SELECT a.k, COUNT(*), SUM(a.v * ${index + 1})
    FROM (SELECT *, id + ${index} AS partner FROM orders) a JOIN orders b ON a.partner = b.id
    WHERE a.v > ${index}
    GROUP BY a.k
    HAVING COUNT(*) > ${index};`,
);
const orders = `CREATE TABLE orders (
  id INT, k STRING, v DECIMAL(10, 2)
) WITH (
  'connector' = 'filesystem', 'path' = 'orders.csv', 'format' = 'csv');`;
writeFileSync(join(folder, "script.sql"), [orders, ...script].join("\n"));
const [sqlBuild] = await medianSeconds(11, () => {
  rmSync(join(folder, "plans/script"), { recursive: true, force: true });
  return pipeline(folder, "build", "script.sql");
});
report(sqlBuild! < 0.5, `100 lines of SQL build in ${sqlBuild!.toFixed(2)} s (goal: 0.5 s)`);

/** From a save to the end of the run that follows it. */
async function secondsToRerun(): Promise<number> {
  const source = join(folder, "stateless.pipeline.ts");
  const watcher = spawn(process.execPath, [PIPELINE, "run", source, "--watch"], {
    cwd: folder,
    stdio: ["ignore", "ignore", "pipe"],
  });
  const runs = new EventEmitter();
  createInterface(watcher.stderr).on("line", (line) => line === "Waiting for a change." && runs.emit("end"));
  await once(runs, "end");
  const times: number[] = [];
  while (times.length < 5) {
    // One save may be seen as two, and the second run must be over.
    await sleep(1500);
    const edited = readFileSync(source, "utf8").replace(/value > \d+/, `value > ${51 + times.length}`);
    const savedAt = performance.now();
    writeFileSync(source, edited);
    await once(runs, "end");
    times.push((performance.now() - savedAt) / 1000);
  }
  watcher.kill("SIGINT");
  await once(watcher, "exit");
  return median(times);
}
const rerun = await secondsToRerun();
report(rerun < 1, `--watch has run again ${rerun.toFixed(2)} s after a save (goal: 1 s)`);

const peaks: number[] = [];
for (const count of [3_000_000, 30_000_000]) {
  writeReadings(count);
  peaks.push(median([(await runJob()).megabytes, (await runJob()).megabytes, (await runJob()).megabytes]));
}
const [small, large] = peaks as [number, number];
// Two runs on the same input differ by a few megabytes.
const NOISE = 1.05;
report(
  large > 0 && large < 200 && large <= small * NOISE,
  `a stateless job peaks at ${small.toFixed(0)} MB on 3 million rows, and ${large.toFixed(0)} MB on 30 million (goal: under 200 MB, and no higher)`,
);
