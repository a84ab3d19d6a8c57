// From a job's source file to the files of its built folder. Each front end is loaded on use, so that SQL does without ts-morph.

import { quote, refuse, suggest } from "../plan/diagnostics.js";
import { isSqlSource } from "../plan/manifest.js";
import type { JobOptions } from "../plan/options/registry.js";
import type { CatalogTable } from "../plan/tables.js";
import type { Compiled, CompileSettings } from "./draft.js";
import { isMetastore, sourcePath } from "./typescript/load/source-path.js";

/** Does not check types: that is `typeCheck`. */
export async function compile(file: string, settings: CompileSettings = {}): Promise<Compiled> {
  if (isSqlSource(file)) return (await import("./sql-job.js")).compileSql(sourcePath(file), settings);
  return (await import("./typescript-job.js")).compileTypeScript(sourcePath(file), settings);
}

export async function typeCheck(files: readonly string[]): Promise<void> {
  const typed = files.filter((file) => !isSqlSource(file) && !isMetastore(file)).map(sourcePath);
  if (typed.length > 0) (await import("./typescript/load/type-check.js")).typeCheck(typed);
}

export async function loadCatalog(file: string, options: JobOptions): Promise<CatalogTable[]> {
  return (await import("./typescript/catalog-module.js")).loadCatalog(file, options);
}

export function checkParameters(
  given: ReadonlyMap<string, string>,
  jobs: readonly Pick<Compiled, "declaredParameters">[],
): void {
  const declared = jobs.flatMap((job) => [...job.declaredParameters]);
  const stray = [...given.keys()].find((name) => !declared.includes(name));
  if (stray !== undefined)
    refuse("unknown-parameter", `there is no parameter ${quote(stray)}.`, { hint: suggest(stray, declared) });
}
