import type { Diagnostic } from "../../plan/diagnostics.js";
import type { JobOptions } from "../../plan/options/registry.js";
import { UID_FORMAT, uidFormat } from "../../plan/state/names.js";
import type { CatalogTable } from "../../plan/tables.js";
import type { TableStep } from "../../sdk/steps.js";
import { Estimates } from "../estimates.js";
import { Catalog } from "./catalog.js";

export interface PlanningContext {
  /** Leaves out the step that a change log with a key gets by default. */
  readonly keepsLogAsItIs?: boolean | undefined;
  readonly options: JobOptions;
  readonly catalog: Catalog;
  readonly estimates: Estimates;
  readonly isBatch: boolean;
  /** Collects what is worth saying of a job that builds. */
  readonly warnings: Diagnostic[];
  /** In a test: whether the rows that a table is given include changes. */
  readonly isGivenChanges?: ((table: TableStep) => boolean) | undefined;
}

export interface Surroundings {
  /** The tables of `--catalog`. */
  readonly listed?: readonly TableStep[] | undefined;
  /** Gives the rows of a table that has no statistics. */
  readonly measure?: ((table: CatalogTable) => number | undefined) | undefined;
}

export function planningContext(
  options: JobOptions,
  { listed, measure }: Surroundings = {},
): PlanningContext {
  const isBatch = options.get("execution.runtime-mode") === "BATCH";
  const catalog = new Catalog(options, listed);
  const measures = options.get("table.optimizer.source.report-statistics-enabled");
  const estimates = new Estimates(catalog, (table) => (measures ? measure?.(table) : undefined));
  return { options, catalog, estimates, isBatch, warnings: [] };
}

/** What `.id()` and `.ttl()` say of the stateful step before them. */
export interface Pins {
  readonly id?: string | number | undefined;
  readonly retention?: number | undefined;
}

/** The option that carries an `.id()` until the pass that names all state completes it. */
export function pinnedName({ id }: Pins): [string, string][] {
  return id === undefined ? [] : [[UID_FORMAT, uidFormat(String(id), undefined)]];
}

/** How long each of a node's states keeps an idle key. */
export function retainedState(
  pins: Pins,
  { options }: PlanningContext,
  ...names: string[]
): { index: number; ttl: number; name: string }[] {
  return names.map((name, index) => ({
    index,
    ttl: pins.retention ?? options.get("table.exec.state.ttl"),
    name,
  }));
}
