// Reads a built folder, or a bare plan.
import { join, resolve } from "node:path";
import {
  BUILT_FILES,
  type BuiltFiles,
  type BuiltJob,
  bareName,
  FUNCTIONS_FILE,
  type LoadSettings,
  parseBuiltFiles,
  restoredPlan,
} from "../../plan/built-job.js";
import { concerning, refuse } from "../../plan/diagnostics.js";
import { type Manifest, readManifest } from "../../plan/manifest.js";
import { isFile, readTextFile } from "./text-files.js";

export function isBuiltFolder(path: string): boolean {
  return isFile(join(path, "plan.json")) && isFile(join(path, "manifest.json"));
}

export function readBuiltFiles(folder: string): BuiltFiles {
  if (!isFile(join(folder, "plan.json"))) {
    refuse("no-target", `${folder} is not a built folder or a plan.`, {
      hint: "`pipeline build` writes plans/NAME. Give that folder, a plan's JSON file or a job's source file.",
    });
  }
  const names = [...BUILT_FILES, ...(isFile(join(folder, FUNCTIONS_FILE)) ? [FUNCTIONS_FILE] : [])];
  return Object.fromEntries(names.map((name) => [name, readTextFile(join(folder, name))])) as BuiltFiles;
}

export function readManifestIn(folder: string): Manifest {
  const path = join(folder, "manifest.json");
  const source = readTextFile(path);
  return concerning(path, () => readManifest(source));
}

/** Reads a built folder, or a plan's JSON file by itself. */
export async function loadBuiltJob(target: string, settings: LoadSettings = {}): Promise<BuiltJob> {
  if (isFile(target)) {
    const plan = concerning(target, () => restoredPlan(readTextFile(target), new Map(), settings));
    return { name: bareName(target), plan, config: new Map() };
  }
  const job = await parseBuiltFiles(readBuiltFiles(target), target, settings);
  return { ...job, functions: job.functions && { ...job.functions, path: resolve(target, FUNCTIONS_FILE) } };
}
