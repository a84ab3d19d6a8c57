// One file that runs a job with only Node: the runtime, with the built files inside it.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { BuiltFiles, BuiltJob } from "../plan/built-job.js";
import { refuse } from "../plan/diagnostics.js";
import { readJobOptions } from "../plan/options/registry.js";
import { packageRoot } from "../runtime/storage/package-root.js";

export const STANDALONE_FILE = "standalone.mjs";

export function checkStandalone(job: BuiltJob): void {
  const options = readJobOptions(job.config);
  if (options.get("table.plan.compile.catalog-objects") !== "ALL") {
    refuse("unsupported", "a standalone file takes no catalog, so its plan must hold its tables.", {
      hint: "Set table.plan.compile.catalog-objects to ALL.",
    });
  }
}

export function standaloneText(files: BuiltFiles): string {
  const runtime = readFileSync(join(packageRoot(), "dist/standalone.js"), "utf8");
  return `#!/usr/bin/env node\nconst EMBEDDED_FILES = ${JSON.stringify(files, null, 2)};\n${runtime}`;
}

export function writeStandalone(folder: string, files: BuiltFiles): string {
  const path = join(folder, STANDALONE_FILE);
  writeFileSync(path, standaloneText(files), { mode: 0o755 });
  return path;
}
