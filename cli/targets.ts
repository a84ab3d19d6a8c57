// Finds what a command is to work on.

import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Compiled } from "../compiler/index.js";
import { type BuiltFiles, type BuiltJob, bareName } from "../plan/built-job.js";
import { refuse } from "../plan/diagnostics.js";
import { isSqlSource } from "../plan/manifest.js";
import { parseConfig } from "../plan/options/config-file.js";
import { effectiveOptions, type OuterOptions } from "../plan/options/outer-options.js";
import type { CatalogTable } from "../plan/tables.js";
import type { Host } from "../runtime/operators/context.js";
import { isBuiltFolder, loadBuiltJob, readBuiltFiles } from "../runtime/storage/built-folder.js";
import { isFile, readTextFile } from "../runtime/storage/text-files.js";
import type { Arguments } from "./arguments.js";
import { sayDiagnostics } from "./terminal.js";

export const DEFAULT_OUT = "plans";

export function isSource(target: string): boolean {
  return /\.([cm]?[jt]sx?|sql)$/i.test(target);
}

/** Every `*.pipeline.ts` and `*.pipeline.sql` below a folder, outside packages and hidden folders. */
export function findSources(folder = "."): string[] {
  const entries = readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  return entries.flatMap((entry) => {
    if (entry.name.startsWith(".") || entry.name === "node_modules") return [];
    if (entry.isDirectory()) return findSources(join(folder, entry.name));
    return /\.pipeline\.(ts|sql)$/.test(entry.name) ? [join(folder, entry.name)] : [];
  });
}

/** The tables of a catalog module, named as the built job names its own. */
export async function catalogFor(
  target: string,
  file: string | undefined,
  outer: OuterOptions,
): Promise<CatalogTable[] | undefined> {
  if (file === undefined) return undefined;
  if (file.startsWith("thrift://"))
    refuse("bad-argument", "a built plan has its Hive tables already.", {
      hint: "Give the metastore to pipeline build.",
    });
  if (!isSource(file) || isSqlSource(file))
    refuse("bad-argument", `the catalog ${file} is no TypeScript or JavaScript module.`);
  const path = join(target, "config.yaml");
  const config = isFile(path) ? await parseConfig(readTextFile(path), path) : new Map();
  return (await import("../compiler/index.js")).loadCatalog(file, effectiveOptions(config, outer));
}

async function compileTarget(args: Arguments, outer: OuterOptions, host: Host): Promise<Compiled> {
  const compiler = await import("../compiler/index.js");
  const [target, parameters] = [args.operands[0]!, args.pairs("param")];
  await compiler.typeCheck([target, ...args.values("catalog")]);
  const compiled = await compiler.compile(target, { parameters, catalog: args.value("catalog"), ...outer });
  compiler.checkParameters(parameters, [compiled]);
  sayDiagnostics(host, compiled.warnings);
  return compiled;
}

function catalogOfBuilt(
  args: Arguments,
  outer: OuterOptions,
  host: Host,
): Promise<CatalogTable[] | undefined> {
  const target = args.operands[0]!;
  if (args.has("param"))
    refuse("bad-argument", "a built plan has its parameters already.", {
      hint: "Pass --param to pipeline build.",
    });
  if (basename(target) === "plan.json" && isBuiltFolder(dirname(target)))
    host.note(
      `this is the bare plan. For its options and source lines too, name the folder ${dirname(target)}.`,
    );
  return catalogFor(target, args.value("catalog"), outer);
}

/** A source file is compiled in memory. Only that, or a catalog, loads the compiler. */
export async function loadTarget(args: Arguments, outer: OuterOptions, host: Host): Promise<BuiltJob> {
  const target = args.operands[0]!;
  if (isSource(target)) return (await compileTarget(args, outer, host)).job;
  return loadBuiltJob(target, {
    ...outer,
    catalog: await catalogOfBuilt(args, outer, host),
    note: host.note,
  });
}

export interface TargetFiles {
  readonly name: string;
  readonly files: Pick<BuiltFiles, "plan.json"> & Partial<BuiltFiles>;
  readonly catalog: readonly CatalogTable[] | undefined;
  /** It was a source file, and the catalog has the tables that its plan leaves out. */
  readonly isCompiled: boolean;
}

/** The target's files as text, for a plan that the runtime may be unable to read. */
export async function targetFiles(args: Arguments, outer: OuterOptions, host: Host): Promise<TargetFiles> {
  const target = args.operands[0]!;
  if (isSource(target)) {
    const { job, files, catalog } = await compileTarget(args, outer, host);
    return { name: job.name, files, catalog, isCompiled: true };
  }
  const catalog = await catalogOfBuilt(args, outer, host);
  const files = isFile(target) ? { "plan.json": readTextFile(target) } : readBuiltFiles(target);
  return { name: bareName(target), files, catalog, isCompiled: false };
}
