// The tables of a catalog module, for SQL to read and write.

import { locatedAt } from "../../plan/diagnostics.js";
import type { JobOptions } from "../../plan/options/registry.js";
import { asWritten } from "../relations/sink.js";
import type { ProjectTable } from "../sql/statements/catalog.js";
import { checkedCatalog, tablesOfModule } from "./catalog-module.js";
import type { LoadedModule } from "./load/evaluate.js";
import { Catalog } from "./steps/catalog.js";
import { stepContext } from "./steps/context.js";
import { withHeaderOption } from "./steps/headers.js";
import { planTable } from "./steps/tables.js";

export function projectTables(file: string, module: LoadedModule, outer: JobOptions): ProjectTable[] {
  return checkedCatalog(file, tablesOfModule(module)).tables.map((step) => ({
    path: locatedAt(step.at, () => new Catalog(outer).pathOf(step.name)),
    read: ({ options, isBatch }, isBare) =>
      locatedAt(step.at, () =>
        planTable(
          isBare ? { ...step, computed: undefined, watermark: undefined } : step,
          {},
          { ...stepContext(options), isBatch },
        ),
      ),
    described({ options }, isWritten) {
      const table = locatedAt(step.at, () => new Catalog(options).declare(step, step.columns));
      return withHeaderOption(step, isWritten && !step.connector.isVerbatim ? asWritten(table) : table);
    },
  }));
}
