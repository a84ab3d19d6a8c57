// A built folder, or a bare plan, as the runtime and the commands take it.

import { basename, dirname, join, resolve } from "node:path";
import type { Restoring } from "./catalog-objects.js";
import { concerning } from "./diagnostics.js";
import type { Plan } from "./graph.js";
import { type Manifest, readManifest } from "./manifest.js";
import { parseConfig } from "./options/config-file.js";
import { effectiveOptions, type OuterOptions } from "./options/outer-options.js";
import { readPlan } from "./plan-json.js";

export interface BuiltJob {
  readonly name: string;
  readonly plan: Plan;
  readonly config: ReadonlyMap<string, string>;
  /** Missing for a plan that Flink compiled. */
  readonly manifest?: Manifest | undefined;
  /** The text of functions.mjs, for a job that has user functions, and where it is, if it is in a file. */
  readonly functions?: { readonly code: string; readonly path?: string | undefined } | undefined;
}

export const BUILT_FILES = ["plan.json", "config.yaml", "manifest.json"] as const;
export const FUNCTIONS_FILE = "functions.mjs";
export type BuiltFiles = Readonly<
  Record<(typeof BUILT_FILES)[number], string> & { [FUNCTIONS_FILE]?: string }
>;

/** Where a job's bundled module finds the SDK: that of the compiler, or of the runtime, that loads it. */
export const SDK_GLOBAL = "__millraceSdk";

/** Without a `mode`, tables are restored as the job's options say. */
export interface LoadSettings extends Restoring, OuterOptions {}

export function restoredPlan(
  source: string,
  config: ReadonlyMap<string, string>,
  settings: LoadSettings,
): Plan {
  const mode = settings.mode ?? effectiveOptions(config, settings).get("table.plan.restore.catalog-objects");
  if (mode === "ALL_ENFORCED" && settings.catalog)
    settings.note?.(
      "the catalog is only checked against the plan, because table.plan.restore.catalog-objects is ALL_ENFORCED.",
    );
  return readPlan(source, { ...settings, mode });
}

/** `folder` names the files in messages. */
export async function parseBuiltFiles(
  files: BuiltFiles,
  folder: string,
  settings: LoadSettings = {},
): Promise<BuiltJob> {
  const manifest = concerning(join(folder, "manifest.json"), () => readManifest(files["manifest.json"]));
  const config = await parseConfig(files["config.yaml"], join(folder, "config.yaml"));
  const plan = concerning(join(folder, "plan.json"), () =>
    restoredPlan(files["plan.json"], config, settings),
  );
  const code = files[FUNCTIONS_FILE];
  return {
    name: manifest.name,
    plan,
    config,
    manifest,
    functions: code === undefined ? undefined : { code },
  };
}

/** The name of a job that is only a plan's JSON file. */
export function bareName(path: string): string {
  return basename(path).replace(/\.?(plan)?\.json$/, "") || basename(dirname(resolve(path)));
}
