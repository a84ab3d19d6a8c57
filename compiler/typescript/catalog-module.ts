// A catalog is a module that exports tables.

import { locatedAt, refuse } from "../../plan/diagnostics.js";
import type { JobOptions } from "../../plan/options/registry.js";
import type { CatalogTable } from "../../plan/tables.js";
import { dataIn, type InsertData, type Step, type TableData, type TableStep } from "../../sdk/steps.js";
import { bundleJob } from "./load/bundle.js";
import { type LoadedModule, loadModule } from "./load/evaluate.js";
import { sourcePath } from "./load/source-path.js";
import { Catalog } from "./steps/catalog.js";
import { asScanned } from "./steps/headers.js";

function tablesBehind(step: Step, seen: Set<Step>): TableStep[] {
  if (seen.has(step)) return [];
  seen.add(step);
  if (step.kind === "table") return [step.declared ?? step];
  const inputs =
    step.kind === "sql"
      ? step.inputs
      : [...("input" in step ? [step.input] : []), ...("other" in step ? [step.other] : [])];
  return inputs.flatMap((input) => tablesBehind(input, seen));
}

export interface ModuleTables {
  readonly tables: readonly TableStep[];
  /** The tables that `sink` declares, whose columns come from their rows. */
  readonly sinks: readonly TableData[];
  readonly declaredParameters: ReadonlySet<string>;
}

/** The tables that a module exports, and those that its views and its pipeline use. */
export async function tablesIn(
  file: string,
  parameters: ReadonlyMap<string, string> = new Map(),
): Promise<ModuleTables> {
  return tablesOfModule(await loadModule(await bundleJob(sourcePath(file)), parameters));
}

/** The declared tables that these read or write. */
export function tablesUsedBy(inserts: readonly InsertData[], views: readonly Step[] = []): TableStep[] {
  const targets = inserts.flatMap(({ target }) => ("columns" in target ? [target] : []));
  const seen = new Set<Step>();
  return [
    ...new Set(
      [...views, ...inserts.map(({ input }) => input), ...targets].flatMap((step) =>
        tablesBehind(step, seen),
      ),
    ),
  ];
}

export function tablesOfModule({ exports, declaredParameters }: LoadedModule): ModuleTables {
  const inserts = dataIn(exports.default, "pipeline")?.inserts ?? [];
  const tables = tablesUsedBy(
    inserts,
    Object.values(exports).flatMap((value) => dataIn(value, "table") ?? []),
  );
  const sinks = inserts.map(({ target }) => target).filter((target) => !("columns" in target));
  return { tables, sinks, declaredParameters };
}

export async function catalogIn(
  file: string,
  parameters?: ReadonlyMap<string, string>,
): Promise<ModuleTables> {
  return checkedCatalog(file, await tablesIn(file, parameters));
}

export function checkedCatalog(file: string, found: ModuleTables): ModuleTables {
  if (found.tables.length > 0) return found;
  return refuse("no-table", `the catalog ${file} exports no table.`, {
    hint: 'Write: export const orders = table("orders", …);',
  });
}

/** A catalog's tables as a plan would hold them. */
export async function loadCatalog(file: string, options: JobOptions): Promise<CatalogTable[]> {
  const catalog = new Catalog(options);
  const { tables } = await catalogIn(file);
  return tables.map((step) => locatedAt(step.at, () => asScanned(step, catalog.declare(step, step.columns))));
}
