// Makes a clone ready to run: installs the locked dependencies and builds dist/, each only when out of date.
import { execSync } from "node:child_process";
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../..", import.meta.url));

function modified(path) {
  return existsSync(join(root, path)) ? statSync(join(root, path)).mtimeMs : 0;
}

function run(command) {
  execSync(command, { cwd: root, stdio: ["ignore", process.stderr, process.stderr] });
}

// npm writes its hidden lockfile just before the visible one, hence the second of slack.
if (modified("node_modules/.package-lock.json") + 1000 < modified("package-lock.json")) {
  run("npm ci --include=dev --ignore-scripts --no-audit --no-fund");
}

const sources = ["sdk", "compiler", "plan", "runtime", "cluster", "cli", "testkit"].flatMap((folder) =>
  readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file)),
);
const newestInput = Math.max(...[...sources, "package.json", "tools/build/build.mjs"].map(modified));
if (modified("dist/millrace-runtime.cache") < newestInput) {
  run("node tools/build/build.mjs");
}
