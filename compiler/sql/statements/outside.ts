// The tables of a catalog that lives elsewhere. All their names are known, and each is fetched when a statement names it.
import { Refusal, refusalOr, refuse, type SourceLocation } from "../../../plan/diagnostics.js";
import type { Statement, TableDefinition } from "../syntax/statement-tree.js";
import type { SqlCatalog } from "./catalog.js";

export interface OutsideCatalog {
  readonly names: readonly (readonly [database: string, tables: readonly string[]])[];
  describe(database: string, name: string, at: SourceLocation): Promise<Omit<TableDefinition, "path">>;
}

function textsIn(value: unknown, found: Set<string>): Set<string> {
  if (typeof value === "string") found.add(value);
  else if (typeof value === "object" && value !== null)
    for (const member of Object.values(value)) textsIn(member, found);
  return found;
}

export class OutsideTables {
  private waiting: { readonly name: string; fetch(at: SourceLocation): Promise<void> }[] = [];

  constructor(private readonly catalog: SqlCatalog) {}

  /** `usualDatabase` is what its database `default` is called here. */
  add(outside: OutsideCatalog, catalogName: string, usualDatabase = "default"): void {
    for (const [database, names] of outside.names) {
      const home = [catalogName, database === "default" ? usualDatabase : database];
      this.catalog.put({ kind: "DATABASE", path: home, isTemporary: false, options: new Map() });
      for (const name of names) {
        const path = [...home, name];
        const putUnusable = (fail: () => never): void =>
          this.catalog.put({
            kind: "TABLE",
            path,
            isTemporary: false,
            project: { path, read: fail, described: fail },
          });
        putUnusable(() => refuse("unknown-table", `${name} has not been fetched.`));
        const placeholder = this.catalog.find("TABLE", path, false);
        this.waiting.push({
          name,
          fetch: async (at) => {
            if (this.catalog.find("TABLE", path, false) !== placeholder) return;
            const table = await refusalOr(() => outside.describe(database, name, at));
            // The name may be only a column's, so a refusal waits until the table is used.
            if (!(table instanceof Refusal))
              return this.catalog.put({ kind: "TABLE", path, isTemporary: false, table: { ...table, path } });
            putUnusable(() => refuse("unsupported", table.diagnostics[0]!.message));
          },
        });
      }
    }
  }

  async fetchFor(statement: Statement): Promise<void> {
    if (this.waiting.length === 0) return;
    const texts = textsIn(statement, new Set());
    for (const table of this.waiting) if (texts.has(table.name)) await table.fetch(statement.at);
    this.waiting = this.waiting.filter(({ name }) => !texts.has(name));
  }
}
