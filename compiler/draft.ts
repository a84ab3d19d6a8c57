// From what a front end has read of a job to the files of its built folder.

import { dirname, relative, sep } from "node:path";
import { type BuiltFiles, type BuiltJob, FUNCTIONS_FILE, parseBuiltFiles } from "../plan/built-job.js";
import { traitsOf } from "../plan/connectors/index.js";
import { TOKEN_FUNCTION } from "../plan/connectors/kafka-client.js";
import { runtimeOnlyParts } from "../plan/connectors/runtime-only.js";
import { type Diagnostic, locatedAt } from "../plan/diagnostics.js";
import { targetOf } from "../plan/flink-releases.js";
import { inOrder, type Plan, tablesOf, variablesOf } from "../plan/graph.js";
import { jarsFor } from "../plan/jars.js";
import { MANIFEST_VERSION, type Manifest, writeManifest } from "../plan/manifest.js";
import { functionsCalledBy } from "../plan/node-expressions.js";
import { normalize } from "../plan/normalize.js";
import { printConfig } from "../plan/options/config-file.js";
import { checkMaySet, type OuterOptions } from "../plan/options/outer-options.js";
import { type JobOptions, optionNamed, readJobOptions } from "../plan/options/registry.js";
import { describeState, type StateDescription } from "../plan/state/description.js";
import { growthOf, isEndless } from "../plan/state/growth.js";
import { givenName } from "../plan/state-names.js";
import { type CatalogTable, tableName } from "../plan/tables.js";
import { byName, type UserFunction } from "../plan/user-functions.js";
import { nearestPackage } from "../runtime/storage/package-root.js";
import { measureTables } from "./file-sizes.js";
import type { OptimizerContext } from "./optimizer/context.js";
import { optimize } from "./optimizer/optimize.js";
import { planText } from "./plan-text.js";
import { isMetastore, sourcePath } from "./typescript/load/source-path.js";

export interface CompileSettings extends OuterOptions {
  readonly parameters?: ReadonlyMap<string, string> | undefined;
  /** A module of tables, whose connectors take the place of those of the same names. */
  readonly catalog?: string | undefined;
  /** The sizes of tables that an earlier build of a job measured. Without them, its files are measured. */
  readonly recordedRows?: ((name: string) => ReadonlyMap<string, number> | undefined) | undefined;
  /** The state of the plan that a job of this name has now, if any. */
  readonly previousState?:
    | ((name: string, catalog: readonly CatalogTable[]) => Promise<readonly StateDescription[]>)
    | undefined;
}

export interface Compiled {
  readonly files: BuiltFiles;
  /** Read back from the files, so that what runs is what is written. */
  readonly job: BuiltJob;
  /** The tables that plan.json leaves to a catalog. */
  readonly catalog: readonly CatalogTable[];
  /** Where the manifest's paths start. */
  readonly root: string;
  /** The project's files that it was made from. */
  readonly sources: readonly string[];
  readonly declaredParameters: ReadonlySet<string>;
  readonly warnings: readonly Diagnostic[];
}

/** A job as a front end has read it. */
export interface JobSource {
  readonly name: string;
  readonly config: ReadonlyMap<string, string>;
  readonly at: Diagnostic["location"];
  readonly functions: readonly UserFunction[];
  readonly declaredParameters: ReadonlySet<string>;
  /** `isExportable` says whether a catalog can stand for a table. */
  plan(
    options: JobOptions,
    measure: (table: CatalogTable) => number | undefined,
  ): { plan: Plan; context: OptimizerContext; isExportable(path: readonly string[]): boolean };
}

export interface SourceFiles {
  readonly file: string;
  readonly sources: readonly string[];
  /** Those that declare its user functions. */
  readonly modules: readonly string[];
}

export interface Draft {
  readonly name: string;
  readonly plan: Plan;
  readonly config: ReadonlyMap<string, string>;
  /** The part of `config` that is not from the source. */
  readonly overrides: ReadonlyMap<string, string>;
  readonly declaredParameters: ReadonlySet<string>;
  readonly at: Diagnostic["location"];
  readonly leftToCatalog: readonly CatalogTable[];
  readonly measuredRows: ReadonlyMap<string, number>;
  /** The user functions that the plan calls. */
  readonly functions: readonly UserFunction[];
  readonly warnings: readonly Diagnostic[];
}

export async function compiledOf(
  draft: Draft,
  { file, sources, modules }: SourceFiles,
  settings: CompileSettings,
): Promise<Compiled> {
  const root = nearestPackage(dirname(file)) ?? dirname(file);
  const hasFunctions = draft.functions.length > 0;
  const { fingerprintOf } = hasFunctions ? await import("./typescript/load/fingerprint.js") : {};
  const functions = draft.functions.map((own) => ({
    name: own.name,
    kind: own.kind,
    code: fingerprintOf!(own),
  }));
  const files = {
    "plan.json": planText(draft.plan, draft.leftToCatalog, readJobOptions(draft.config)),
    "config.yaml": await printConfig(draft.config),
    "manifest.json": writeManifest({
      ...manifestOf(draft, file, root, settings),
      functions: unlessEmpty(functions),
    }),
    ...(hasFunctions && {
      [FUNCTIONS_FILE]: await (await import("./typescript/load/functions-bundle.js")).bundleFunctions(
        modules,
        root,
        tablesOf(draft.plan).some(({ options }) => options.has(TOKEN_FUNCTION)),
      ),
    }),
  };
  const catalog = draft.leftToCatalog;
  const job = await parseBuiltFiles(files, draft.name, { catalog, mode: "FILL" });
  return {
    files,
    job,
    catalog,
    root,
    sources,
    declaredParameters: draft.declaredParameters,
    warnings: [...draft.warnings, ...warningsOf(draft.plan)],
  };
}

export async function draftOf(
  source: JobSource,
  { previousState, recordedRows, ...outer }: CompileSettings,
): Promise<Draft> {
  const { name, config, at, declaredParameters } = source;
  locatedAt(at, () => checkMaySet(config, outer));
  // A default that shapes the plan is recorded with it. The others are read again where the job runs.
  const shaping = [...(outer.defaults ?? [])].filter(
    ([key]) => optionNamed(key)!.scope === "compiler" && !config.has(key),
  );
  const overrides = readJobOptions(shaping).with(outer.overrides ?? []).given;
  const options = readJobOptions(config).with(overrides);
  let sizes: ReadonlyMap<string, number | undefined> | undefined = recordedRows?.(name);
  // The runtime finds a function by its name alone.
  const known = byName(source.functions);
  const {
    plan: planned,
    context,
    isExportable,
  } = locatedAt(at, () => source.plan(options, (table) => sizes!.get(tableName(table))));
  sizes ??= await measureTables(planned);
  const holdsAll = options.get("table.plan.compile.catalog-objects") === "ALL";
  const leftToCatalog = holdsAll ? [] : tablesOf(planned).filter(({ path }) => isExportable(path));
  const previous = (await previousState?.(name, leftToCatalog)) ?? [];
  const plan = locatedAt(at, () => optimize(planned, context, previous));
  const forTokens = tablesOf(plan).flatMap(
    (table) => known.get(table.options.get(TOKEN_FUNCTION) ?? "") ?? [],
  );
  const functions = [...new Set([...functionsCalledBy(plan.nodes).values(), ...forTokens])].sort((a, b) =>
    a.name < b.name ? -1 : 1,
  );
  return {
    name,
    plan,
    config: options.given,
    overrides,
    declaredParameters,
    leftToCatalog,
    measuredRows: context.estimates.measured,
    at,
    functions,
    warnings: context.warnings,
  };
}

function unlessEmpty<T>(items: T[]): T[] | undefined {
  return items.length > 0 ? items : undefined;
}

function manifestOf(
  { name, plan, overrides, measuredRows, declaredParameters }: Draft,
  file: string,
  root: string,
  settings: CompileSettings,
): Omit<Manifest, "functions"> {
  const portable = (path: string): string => relative(root, path).replaceAll(sep, "/");
  return {
    formatVersion: MANIFEST_VERSION,
    name,
    source: portable(file),
    parameters: new Map([...(settings.parameters ?? [])].filter(([key]) => declaredParameters.has(key))),
    overrides,
    catalog: isMetastore(settings.catalog)
      ? settings.catalog
      : settings.catalog && portable(sourcePath(settings.catalog)),
    runtimeOnly: unlessEmpty([
      ...plan.nodes.flatMap((node) => {
        const table = "temporalTable" in node && node.temporalTable.lookupTableSource.table;
        return table && traitsOf(table).isFiles ? `${tableName(table)}: lookups in a file` : [];
      }),
      ...new Set(
        tablesOf(plan).flatMap((table) =>
          runtimeOnlyParts(table).map((key) => `${tableName(table)}: ${key}`),
        ),
      ),
    ]),
    environment: unlessEmpty(variablesOf(plan, "env")),
    secrets: unlessEmpty(variablesOf(plan, "secret")),
    measuredRows: measuredRows.size > 0 ? measuredRows : undefined,
    connectors: [...new Set(tablesOf(plan).map(({ options }) => options.get("connector")!))].sort(),
    jars: unlessEmpty(jarsFor(tablesOf(plan), targetOf(plan.flinkVersion))),
    nodes: plan.nodes.flatMap((node) => {
      const at = (node.origin ?? []).map((place) => ({
        file: portable(place.file),
        line: place.line,
        column: place.column,
      }));
      return at.length > 0 ? [{ id: node.id, name: givenName(node), at }] : [];
    }),
  };
}

function warningsOf(plan: Plan): Diagnostic[] {
  return [...describeState(normalize(plan))].flatMap(([node, state]): Diagnostic[] => {
    const { bounded, reason } = growthOf(node, state);
    if (bounded || !isEndless(inOrder([node]))) return [];
    const hint =
      state.keys.length > 0
        ? 'Bound it with a window, .ttl("12 h") or table.exec.state.ttl.'
        : "Bound it with a window.";
    const message = `this state has no bound, and its source never ends: ${reason}.`;
    return [{ severity: "warning", code: "unbounded-state", message, location: node.origin?.[0], hint }];
  });
}
