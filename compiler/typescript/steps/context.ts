import type { JobOptions } from "../../../plan/options/registry.js";
import type { CatalogTable } from "../../../plan/tables.js";
import type { TableStep } from "../../../sdk/steps.js";
import type { OptimizerContext } from "../../optimizer/context.js";
import { optimizerContext } from "../../optimizer/context.js";
import { Catalog } from "./catalog.js";

export interface StepContext extends OptimizerContext {
  readonly catalog: Catalog;
  /** Leaves out the step that a change log with a key gets by default. */
  readonly keepsLogAsItIs?: boolean | undefined;
  /** In a test: whether the rows that a table is given include changes. */
  readonly isGivenChanges?: ((table: TableStep) => boolean) | undefined;
}

export interface KnownTables {
  /** The tables of `--catalog`. */
  readonly listed?: readonly TableStep[] | undefined;
  /** Gives the rows of a table that has no statistics. */
  readonly measure?: ((table: CatalogTable) => number | undefined) | undefined;
}

export function stepContext(options: JobOptions, { listed, measure }: KnownTables = {}): StepContext {
  const catalog = new Catalog(options, listed);
  return { ...optimizerContext(options, (table) => catalog.rowsIn(table), measure), catalog };
}
