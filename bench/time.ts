// What it costs to read in the order of event time. See docs/reference/performance.md.
import { join } from "node:path";
import {
  buildJob,
  describeMachine,
  medianSeconds,
  pipeline,
  report,
  scratchFolder,
  writeLines,
} from "./measure.js";

const ROWS = 5_000_000;
const scratch = scratchFolder();
const START = Date.UTC(2030, 0, 1);

function line(index: number, millis: number): string {
  return `${(Math.imul(index, 0x9e3779b1) >>> 8) % 1000},${index % 97},${new Date(START + millis).toISOString().slice(0, -1).replace("T", " ")}`;
}

/** Every file spans the whole time. */
function writeLogs(files: number): string {
  const folder = join(scratch, String(files));
  for (let file = 0; file < files; file++)
    writeLines(join(folder, `logs/${file}.csv`), ROWS / files, (row) =>
      line(row * files + file, row * files + file),
    );
  return folder;
}

console.log(describeMachine());
const folders = [1, 1000].map(writeLogs);
let minutes = "";
// Each file touches every window, so with many keys the state no longer fits in the processor's cache.
for (const keys of [1000, 50]) {
  minutes = join(scratch, await buildJob(scratch, "minutes", "--param", `keys=${keys}`));
  const [one, many] = await medianSeconds(
    5,
    ...folders.map((folder) => () => pipeline(folder, "run", minutes)),
  );
  report(
    many! <= 2 * one!,
    `${ROWS} rows of ${keys} keys take ${one!.toFixed(2)} s from one file, and ${many!.toFixed(2)} s from 1,000 that overlap`,
  );
}
const most = await pipeline(writeLogs(100_000), "run", minutes);
console.log(`       from 100,000 they take ${most.seconds.toFixed(1)} s, in ${most.megabytes.toFixed(0)} MB`);

const unequal = await buildJob(scratch, "unequal");
const megabytes: number[] = [];
for (const rows of [500_000, 5_000_000]) {
  writeLines(join(scratch, "dense.csv"), 4 * rows, (row) => line(row, row));
  writeLines(join(scratch, "sparse.csv"), rows, (row) => line(row, 4 * row));
  megabytes.push((await pipeline(scratch, "run", unequal, "-Dparallelism.default=1")).megabytes);
}
const [small, large] = megabytes.map(Math.round);
report(
  large! <= 1.25 * small!,
  `an interval join of inputs at 4 to 1 has ${small} MB, and ${large} MB on ten times the input`,
);
