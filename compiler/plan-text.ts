// plan.json, with no more of each table than table.plan.compile.catalog-objects allows.
import { findTable, withheld } from "../plan/catalog-objects.js";
import { mapTables, type Plan, transformPlan } from "../plan/graph.js";
import { describeNode } from "../plan/node-text.js";
import type { JobOptions } from "../plan/options/registry.js";
import { writePlan } from "../plan/plan-json.js";
import { type CatalogTable, tableReference } from "../plan/tables.js";

export function planText(plan: Plan, leftToCatalog: readonly CatalogTable[], options: JobOptions): string {
  const mode = options.get("table.plan.compile.catalog-objects");
  if (mode === "ALL") return writePlan(plan);
  // A node's description shows options too.
  const bare = mapTables(plan, (table) =>
    findTable(leftToCatalog, table.path) ? { ...table, options: new Map() } : table,
  );
  return writePlan(
    transformPlan(bare, (node) => ({ ...node, description: describeNode(node) })),
    (table) => (findTable(leftToCatalog, tableReference(table).path) ? withheld(table, mode) : table),
  );
}
