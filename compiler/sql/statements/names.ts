// What the names of tables and functions stand for, in one job.

import { refuse } from "../../../plan/diagnostics.js";
import { tableName } from "../../../plan/tables.js";
import { namesOf } from "../../relations/relation.js";
import type { Builder } from "../bind/builder.js";
import {
  type BoundQuery,
  type Demands,
  type Environment,
  type NamedTable,
  type Names,
  NO_LINKS,
} from "../bind/environment.js";
import { environmentOf, namedQuery } from "../bind/queries.js";
import type { Rows } from "../bind/rows.js";
import type { Options, TableDefinition } from "../syntax/statement-tree.js";
import type { TableReference } from "../syntax/tree.js";
import type { Listed, SqlCatalog } from "./catalog.js";
import { hintedOptions, type Reading, scanRows } from "./scans.js";

export function boundRows(rows: Rows): BoundQuery {
  return { rows, names: namesOf(rows.relation), links: NO_LINKS };
}

export class JobNames {
  /** So that the uses of a table or a view share its nodes. */
  private readonly known = new Map<string, NamedTable>();
  private readonly opening = new Set<Listed>();

  constructor(
    readonly catalog: SqlCatalog,
    private readonly builder: Builder,
  ) {}

  environmentAt(home: readonly string[]): Environment {
    const { catalog } = this;
    const names: Names = {
      database: home[1]!,
      table: (reference) => this.table(reference, home),
      function(parts) {
        const found =
          parts.length <= 3
            ? catalog.find("FUNCTION", [...home.slice(0, 3 - parts.length), ...parts])
            : undefined;
        return found?.kind === "FUNCTION" ? found.callee : undefined;
      },
      functionNames: () =>
        catalog.within(home).flatMap(({ kind, path }) => (kind === "FUNCTION" ? path.slice(-1) : [])),
    };
    return environmentOf(names, this.builder);
  }

  private table(reference: TableReference, home: readonly string[]): NamedTable {
    const entry = this.catalog.get("TABLE", reference, home);
    const hinted = hintedOptions(reference, this.builder.context);
    if (hinted.size > 0 && !("table" in entry && entry.table))
      refuse("unsupported", "OPTIONS is supported only on a table from CREATE TABLE.");
    const key = JSON.stringify([entry.path, [...hinted].sort()]);
    if (!this.known.has(key)) this.known.set(key, this.open(entry, hinted));
    return this.known.get(key)!;
  }

  private open(entry: Listed, hinted: Options): NamedTable {
    const { builder } = this;
    const { path } = entry;
    if (entry.kind === "VIEW") {
      const view = namedQuery(path, entry.view, this.environmentAt(entry.view.home));
      const bind = (demands: Demands): BoundQuery => {
        if (this.opening.has(entry)) refuse("bad-table", `the view ${tableName(entry)} is made of itself.`);
        try {
          this.opening.add(entry);
          return view.bind(demands);
        } finally {
          this.opening.delete(entry);
        }
      };
      return { path, bind };
    }
    const read = (reading: Reading): BoundQuery => {
      if ("project" in entry)
        return boundRows(
          builder.rows(entry.project.read(builder.context, reading === "lookup"), { kind: "given" }),
        );
      return boundRows(
        scanRows(
          (entry as { table: TableDefinition }).table,
          hinted,
          reading,
          this.environmentAt(path.slice(0, 2)),
        ),
      );
    };
    let rows: BoundQuery | undefined;
    return {
      path,
      bind: () => (rows ??= read("rows")),
      asVersions: (isLookup) => read(isLookup ? "lookup" : "versions"),
    };
  }
}
