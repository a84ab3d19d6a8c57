// One file that runs a job with only Node: the runtime, with the built files inside it.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import type { BuiltFiles, BuiltJob } from "../plan/built-job.js";
import { refuse } from "../plan/diagnostics.js";
import { readJobOptions } from "../plan/options/registry.js";
import { packageRoot } from "../plan/package-root.js";

export const STANDALONE_FILE = "standalone.mjs";

export function checkStandalone(job: BuiltJob): void {
  if (readJobOptions(job.config).get("state.backend.type") !== "rocksdb") return;
  refuse("unsupported", "a standalone file cannot hold the disk back end, which is native code.", {
    hint: "Use state.backend.type hashmap, or run the built folder with pipeline run.",
  });
}

export async function writeStandalone(folder: string, files: BuiltFiles): Promise<string> {
  const { outputFiles } = await build({
    stdin: {
      contents: `import { runEmbedded } from "./standalone.js";\nawait runEmbedded(${JSON.stringify(files)});`,
      resolveDir: join(packageRoot(), "dist"),
    },
    bundle: true,
    write: false,
    platform: "node",
    format: "esm",
    target: "node20",
    external: ["lmdb"],
    // Without comments, which name the folders that the parts came from, the bytes are the same anywhere.
    minifyWhitespace: true,
    lineLimit: 200,
    banner: {
      js: '#!/usr/bin/env node\nconst require = (await import("node:module")).createRequire(import.meta.url);',
    },
  });
  const path = join(folder, STANDALONE_FILE);
  writeFileSync(path, outputFiles[0]!.text, { mode: 0o755 });
  return path;
}
