// Builds dist/. The code is bundled because loading a few files starts much faster than loading a hundred.
import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";
import { build } from "esbuild";
import { saveCompiled } from "./code-cache.mjs";

process.chdir(fileURLToPath(new URL("../..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });

const SIMD = ["--enable", "simd"];
mkdirSync("dist/wasm", { recursive: true });
for (const [format, features] of Object.entries({ csv: SIMD, json: SIMD, parquet: [] })) {
  const flags = ["--outFile", format, "--runtime", "stub", "-O3", "--noAssert", ...features];
  const { error, stderr } = await asc.main([`runtime/formats/${format}/assembly/index.ts`, ...flags], {
    writeFile: (name, bytes) =>
      writeFileSync(`dist/wasm/${name}.js`, `export default "${Buffer.from(bytes).toString("base64")}";\n`),
  });
  if (error) throw new Error(stderr.toString());
}

const common = { bundle: true, platform: "node", target: "node20" };
const { dependencies, optionalDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
// Every run decodes text, and that package is of ES modules, which cannot be required.
const external = Object.keys({ ...dependencies, ...optionalDependencies }).filter(
  (name) => name !== "@exodus/bytes",
);
const noticeOf = (name) =>
  `/* This file includes the package ${name}.\n\n${readFileSync(`node_modules/${name}/LICENSE`, "utf8")}*/`;
const BUNDLED = ["@exodus/bytes", "fdir", "picomatch", "tinyglobby", "yaml"];

await build({
  ...common,
  entryPoints: {
    index: "sdk/index.ts",
    runtime: "runtime/index.ts",
    compiler: "cli/api.ts",
    testing: "testkit/index.ts",
    vitest: "testkit/vitest-plugin.ts",
    "test-tags": "compiler/typescript/load/deferred-tags.ts",
  },
  outdir: "dist",
  format: "esm",
  splitting: true,
  packages: "external",
});

// One CommonJS file starts in half the time of several modules. cli/bin.cts picks one of these two.
const program = {
  ...common,
  entryPoints: ["cli/program.ts"],
  format: "cjs",
  external,
  define: { "import.meta.url": "moduleUrl" },
  banner: {
    js: `"use strict";\n${noticeOf("@exodus/bytes")}\nconst moduleUrl = require("node:url").pathToFileURL(__filename).href;`,
  },
};
const whole = await build({ ...program, write: false });
const forRunning = await build({
  ...program,
  write: false,
  external: [
    ...external,
    "../compiler/index.js",
    "./build.js",
    "./check/check.js",
    "./cluster/jobs.js",
    "./cluster/package.js",
    "./cluster/submit.js",
    "../cluster/submit.js",
    "./config.js",
    "./init/init.js",
    "./watch.js",
    "./explain.js",
    "./list-tables.js",
    "./sql/sql.js",
    "./convert/convert.js",
    "./state/state.js",
    "./pull/pull.js",
  ],
});
await build({
  ...common,
  bundle: false,
  entryPoints: {
    pipeline: "cli/bin.cts",
    program: "cli/cached-program.cts",
    "millrace-runtime": "cli/cached-program.cts",
  },
  outdir: "dist",
  outExtension: { ".js": ".cjs" },
});
chmodSync("dist/pipeline.cjs", 0o755);

// The whole runtime in one file. `pipeline build --standalone` puts a job's built files in front of it.
// The other is what a Flink task runs a job's functions in.
await build({
  ...common,
  entryPoints: { standalone: "cli/standalone.ts", "function-host": "cluster/bridge/host.ts" },
  outdir: "dist",
  format: "esm",
  external: Object.keys(optionalDependencies),
  banner: {
    js: `${BUNDLED.map(noticeOf).join("\n")}\nconst require = (await import("node:module")).createRequire(import.meta.url);`,
  },
});

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
execFileSync(process.execPath, [tsc, "-p", "tsconfig.types.json"], { stdio: "inherit" });

saveCompiled(whole.outputFiles[0].text, forRunning.outputFiles[0].text);
