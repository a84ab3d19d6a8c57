import type { JobOptions } from "../../plan/options/registry.js";
import type { CatalogTable } from "../../plan/tables.js";
import type { PlanningContext } from "../relations/context.js";
import { Estimates } from "./estimates.js";

type RowCounter = (table: CatalogTable) => number | undefined;

export interface OptimizerContext extends PlanningContext {
  readonly estimates: Estimates;
  /** A test moves the watermarks itself. */
  readonly isTest?: boolean | undefined;
}

/** `declaredRows` gives what a table's statistics say, and `measure` the rows of one that has none. */
export function optimizerContext(
  options: JobOptions,
  declaredRows: RowCounter,
  measure: RowCounter | undefined,
): OptimizerContext {
  const measures = options.get("table.optimizer.source.report-statistics-enabled");
  const estimates = new Estimates(declaredRows, (table) => (measures ? measure?.(table) : undefined));
  return { options, estimates, isBatch: options.get("execution.runtime-mode") === "BATCH", warnings: [] };
}
