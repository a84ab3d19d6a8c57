// `npm run bench:bridge`: user functions called from Java, in a Node process beside it and in GraalJS inside it.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { packJob } from "../../cluster/job-record.js";
import { javaProgram } from "../../tools/flink/install.js";
import { mavenJars } from "../../tools/maven.js";
import { describeMachine, pipeline, ROOT, scratchFolder } from "../measure.js";

const GRAAL = ["js:js-language", "polyglot:polyglot", "truffle:truffle-runtime"].map(
  (name) => `org.graalvm.${name}:25.0.3`,
);

const folder = scratchFolder();
const own = (name: string): string => join(ROOT, "bench/bridge", name);
const built = (name: string): string => readFileSync(join(folder, "calls", name), "utf8");
const [record, script] = [join(folder, "record"), join(folder, "functions.js")];

await pipeline(ROOT, "build", own("calls.pipeline.ts"), "--out", folder);
writeFileSync(
  record,
  packJob({
    name: "calls",
    plan: "",
    options: {},
    manifest: built("manifest.json"),
    functions: built("functions.mjs"),
  }),
);
await build({ entryPoints: [own("functions.ts")], bundle: true, globalName: "functions", outfile: script });

console.log(describeMachine());
const args = [process.execPath, join(ROOT, "dist/function-host.js"), record, script];
execFileSync(javaProgram(), ["-cp", mavenJars("graaljs", GRAAL, []), own("Calls.java"), ...args], {
  stdio: "inherit",
});
