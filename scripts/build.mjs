// Builds dist/. The code is bundled because loading a few files starts much faster than loading a hundred.
import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });

const common = { bundle: true, platform: "node", format: "esm", target: "node20" };

await build({
  ...common,
  entryPoints: { index: "src/sdk/index.ts", runtime: "src/runtime/index.ts", pipeline: "src/cli/bin.ts" },
  outdir: "dist",
  chunkNames: "[name]-[hash]",
  splitting: true,
  packages: "external",
});

// The whole runtime in one file. `pipeline build --standalone` puts a job's built files in front of it.
await build({
  ...common,
  entryPoints: ["src/cli/standalone.ts"],
  outfile: "dist/standalone.js",
  external: ["lmdb"],
  banner: {
    js: [
      `/* This file includes the package yaml.\n\n${readFileSync("node_modules/yaml/LICENSE", "utf8")}*/`,
      'const require = (await import("node:module")).createRequire(import.meta.url);',
    ].join("\n"),
  },
});
chmodSync("dist/pipeline.js", 0o755);

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
execFileSync(process.execPath, [tsc, "-p", "tsconfig.types.json"], { stdio: "inherit" });
