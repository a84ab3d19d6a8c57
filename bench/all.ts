// Every figure in docs/reference/performance.md. One missed goal does not stop the rest.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./measure.js";

const { scripts } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const commands = [
  ...Object.keys(scripts).filter((name) => name.startsWith("bench:") && name !== "bench:against"),
  "bench:tpch -- --format parquet",
  "bench:tpch -- --format parquet --scale 10",
  "bench:tpch -- --orders --flink",
  "bench:kafka -- --broker-folder /dev/shm",
  "bench:nexmark -- --events 10000000 --goal 8 --floor 0 --memory 1",
];
for (const command of commands) {
  console.log(`\n$ npm run ${command}`);
  const { status } = spawnSync(`npm run --silent ${command}`, { cwd: ROOT, shell: true, stdio: "inherit" });
  if (status !== 0) process.exitCode = 1;
}
