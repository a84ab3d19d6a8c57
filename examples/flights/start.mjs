// `npm start`: builds this example and runs it.
import { spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

const folder = fileURLToPath(new URL(".", import.meta.url));
const program = fileURLToPath(new URL("../../dist/pipeline.cjs", import.meta.url));

function pipeline(...args) {
  console.log(`\n$ pipeline ${args.join(" ")}`);
  const { status } = spawnSync(process.execPath, [program, ...args], { cwd: folder, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

rmSync(new URL("out", import.meta.url), { recursive: true, force: true });
pipeline("build", "--force");
pipeline("run", "plans/flights");
console.log("\nThose are the worst days among 10,000 U.S. flights of early 2001.");
console.log("The delays of every airport on every day are in examples/flights/out.");
