// From a job's source file to the files of its built folder.

import { dirname, relative, sep } from "node:path";
import { type BuiltFiles, type BuiltJob, FUNCTIONS_FILE, parseBuiltFiles } from "../plan/built-job.js";
import { TOKEN_FUNCTION } from "../plan/connectors/kafka-client.js";
import { runtimeOnlyParts } from "../plan/connectors/runtime-only.js";
import { type Diagnostic, locatedAt, quote, refuse, suggest } from "../plan/diagnostics.js";
import { targetOf } from "../plan/flink-releases.js";
import { inOrder, type Plan, tablesOf, variablesOf } from "../plan/graph.js";
import { jarsFor } from "../plan/jars.js";
import { MANIFEST_VERSION, type Manifest, writeManifest } from "../plan/manifest.js";
import { functionsCalledBy } from "../plan/node-expressions.js";
import { normalize } from "../plan/normalize.js";
import { printConfig } from "../plan/options/config-file.js";
import { checkMaySet, type OuterOptions } from "../plan/options/outer-options.js";
import { optionNamed, readJobOptions } from "../plan/options/registry.js";
import { writePlan } from "../plan/plan-json.js";
import { describeState, type StateDescription } from "../plan/state/description.js";
import { growthOf, isEndless } from "../plan/state/growth.js";
import { givenName } from "../plan/state-names.js";
import { type CatalogTable, tableName } from "../plan/tables.js";
import { byName, type UserFunction } from "../plan/user-functions.js";
import { nearestPackage } from "../runtime/storage/package-root.js";
import { measureTables } from "./file-sizes.js";
import { optimize } from "./optimizer/optimize.js";
import { planText } from "./plan-text.js";
import { catalogIn } from "./typescript/catalog-module.js";
import { type Bundle, bundleJob } from "./typescript/load/bundle.js";
import { FIRST_RUN, SECOND_RUN, within } from "./typescript/load/environment.js";
import { evaluate } from "./typescript/load/evaluate.js";
import { fingerprintOf } from "./typescript/load/fingerprint.js";
import { bundleFunctions } from "./typescript/load/functions-bundle.js";
import { sourcePath } from "./typescript/load/source-path.js";
import { stepContext } from "./typescript/steps/context.js";
import { planInserts } from "./typescript/steps/planner.js";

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

interface Draft {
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

/** Does not check types: that is `typeCheck`. */
export async function compile(file: string, settings: CompileSettings = {}): Promise<Compiled> {
  const bundle = await bundleJob(sourcePath(file));
  const draft = await within(FIRST_RUN, () => draftOf(bundle, settings));
  const second = await within(SECOND_RUN, () => draftOf(bundle, settings));
  checkRepeatable(draft, second);
  const root = nearestPackage(dirname(bundle.file)) ?? dirname(bundle.file);
  const files = {
    "plan.json": planText(draft.plan, draft.leftToCatalog, readJobOptions(draft.config)),
    "config.yaml": await printConfig(draft.config),
    "manifest.json": writeManifest(manifestOf(draft, bundle.file, root, settings)),
    ...(draft.functions.length > 0 && { [FUNCTIONS_FILE]: await bundleFunctions(bundle.file, root) }),
  };
  const catalog = draft.leftToCatalog;
  const job = await parseBuiltFiles(files, draft.name, { catalog, mode: "FILL" });
  return {
    files,
    job,
    catalog,
    root,
    sources: bundle.sources,
    declaredParameters: draft.declaredParameters,
    warnings: [...draft.warnings, ...warningsOf(draft.plan)],
  };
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

async function draftOf(
  bundle: Bundle,
  { parameters, catalog, previousState, recordedRows, ...outer }: CompileSettings,
): Promise<Draft> {
  const listed = catalog === undefined ? undefined : await catalogIn(catalog, parameters);
  const {
    pipeline,
    declaredParameters,
    functions: declared,
  } = await evaluate(bundle, parameters ?? new Map());
  const { name, inserts, at } = pipeline;
  locatedAt(at, () => checkMaySet(pipeline.config, outer));
  // A default that shapes the plan is recorded with it. The others are read again where the job runs.
  const shaping = [...(outer.defaults ?? [])].filter(
    ([key]) => optionNamed(key)!.scope === "compiler" && !pipeline.config.has(key),
  );
  const overrides = readJobOptions(shaping).with(outer.overrides ?? []).given;
  const options = readJobOptions(pipeline.config).with(overrides);
  let sizes: ReadonlyMap<string, number | undefined> | undefined = recordedRows?.(name);
  const context = stepContext(options, {
    listed: listed?.tables,
    measure: (table) => sizes!.get(tableName(table)),
  });
  // The runtime finds a function by its name alone.
  const known = byName(declared);
  const planned = locatedAt(at, () => planInserts(inserts, context));
  sizes ??= await measureTables(planned);
  const holdsAll = options.get("table.plan.compile.catalog-objects") === "ALL";
  const leftToCatalog = holdsAll
    ? []
    : tablesOf(planned).filter(({ path }) => context.catalog.isExportable(path));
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
    declaredParameters: new Set([...declaredParameters, ...(listed?.declaredParameters ?? [])]),
    leftToCatalog,
    measuredRows: context.estimates.measured,
    at,
    functions,
    warnings: context.warnings,
  };
}

function checkRepeatable(first: Draft, second: Draft): void {
  const textOf = ({ name, plan, config }: Draft): string =>
    JSON.stringify([name, [...config], writePlan(plan)]);
  if (textOf(first) === textOf(second)) return;
  const others = new Set(second.plan.nodes.map((node) => node.description));
  const changed = first.plan.nodes.find((node) => !others.has(node.description));
  refuse("unrepeatable", "the job gives another plan under another clock, time zone or random seed.", {
    location: changed?.origin?.[0] ?? first.at,
    hint: 'Look for Date.now(), new Date() or Math.random(), and for a date with no "Z". Use a param instead.',
  });
}

function unlessEmpty<T>(items: T[]): T[] | undefined {
  return items.length > 0 ? items : undefined;
}

function manifestOf(
  { name, plan, overrides, measuredRows, declaredParameters, functions }: Draft,
  file: string,
  root: string,
  settings: CompileSettings,
): Manifest {
  const portable = (path: string): string => relative(root, path).replaceAll(sep, "/");
  return {
    formatVersion: MANIFEST_VERSION,
    name,
    source: portable(file),
    parameters: new Map([...(settings.parameters ?? [])].filter(([key]) => declaredParameters.has(key))),
    overrides,
    catalog: settings.catalog && portable(sourcePath(settings.catalog)),
    runtimeOnly: unlessEmpty([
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
    functions: unlessEmpty(
      functions.map((own) => ({ name: own.name, kind: own.kind, code: fingerprintOf(own) })),
    ),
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
