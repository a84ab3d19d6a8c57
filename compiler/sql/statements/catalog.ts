// The catalogs, databases, tables, views and functions that a script has made. They live as long as it runs.

import { quote, refuse, suggest } from "../../../plan/diagnostics.js";
import type { CatalogTable } from "../../../plan/tables.js";
import type { UserFunction } from "../../../plan/user-functions.js";
import type { PlanningContext } from "../../relations/context.js";
import type { Relation } from "../../relations/relation.js";
import type { ObjectKind, Options, TableDefinition } from "../syntax/statement-tree.js";
import type { Name, Path, Query } from "../syntax/tree.js";

export interface ViewDefinition {
  readonly query: Query;
  readonly written: string;
  readonly columnNames: readonly Name[] | undefined;
  /** The catalog and database that the names in it start from. */
  readonly home: readonly string[];
}

/** A table that the project declares in TypeScript. */
export interface ProjectTable {
  readonly path: readonly string[];
  read(context: PlanningContext, isBare: boolean): Relation;
  /** With the options for reading, or for writing. */
  described(context: PlanningContext, isWritten: boolean): CatalogTable;
}

export type CatalogEntry =
  | { readonly kind: "TABLE"; readonly table: TableDefinition }
  | { readonly kind: "TABLE"; readonly table?: undefined; readonly project: ProjectTable }
  | { readonly kind: "VIEW"; readonly view: ViewDefinition }
  | {
      readonly kind: "FUNCTION";
      readonly callee: UserFunction;
      readonly module: string;
      readonly exported: string;
    }
  | { readonly kind: "DATABASE" | "CATALOG"; readonly options: Options };

export type Listed = CatalogEntry & { readonly path: readonly string[]; readonly isTemporary: boolean };

const LENGTHS: Readonly<Record<ObjectKind, number>> = {
  CATALOG: 1,
  DATABASE: 2,
  TABLE: 3,
  VIEW: 3,
  FUNCTION: 3,
};

/** Tables and views share their names, and those of functions have no case. */
function keyOf(kind: ObjectKind, path: readonly string[], isTemporary: boolean): string {
  return JSON.stringify([
    isTemporary,
    ...(kind === "FUNCTION" ? [...path.with(-1, path.at(-1)!.toLowerCase()), kind] : path),
  ]);
}

export class SqlCatalog {
  /** The current catalog and database. */
  home: readonly string[];
  private entries = new Map<string, Listed>();

  constructor(builtIn: readonly string[]) {
    this.home = builtIn;
    this.addCatalog(builtIn[0]!, builtIn[1]!, new Map());
  }

  /** Later statements leave it as it is. */
  snapshot(): SqlCatalog {
    return Object.assign(new SqlCatalog(this.home), { entries: new Map(this.entries) });
  }

  restore({ entries }: SqlCatalog): void {
    this.entries = entries;
  }

  addCatalog(name: string, database: string, options: Options): void {
    this.put({
      kind: "CATALOG",
      path: [name],
      isTemporary: false,
      options: new Map([...options, ["default-database", database]]),
    });
    this.put({ kind: "DATABASE", path: [name, database], isTemporary: false, options: new Map() });
  }

  pathOf(kind: ObjectKind, { parts, at }: Path, home = this.home): string[] {
    if (parts.length > LENGTHS[kind])
      refuse("bad-argument", `the name of a ${kind.toLowerCase()} has ${LENGTHS[kind]} parts at most.`, {
        location: at,
      });
    return [...home.slice(0, LENGTHS[kind] - parts.length), ...parts];
  }

  /** A temporary object hides a permanent one. */
  find(kind: ObjectKind, path: readonly string[], isTemporary?: boolean): Listed | undefined {
    const [temporary, permanent] = [true, false].map((own) =>
      (isTemporary ?? own) === own ? this.entries.get(keyOf(kind, path, own)) : undefined,
    );
    return temporary ?? permanent;
  }

  get(kind: ObjectKind, name: Path, home = this.home): Listed {
    const path = this.pathOf(kind, name, home);
    const found = this.find(kind, path);
    if (found) return found;
    const parent =
      path.length > 1
        ? this.get(path.length === 2 ? "CATALOG" : "DATABASE", { parts: path.slice(0, -1), at: name.at }).path
        : [];
    const others = this.within(parent).filter(
      (entry) => (entry.kind === "FUNCTION") === (kind === "FUNCTION"),
    );
    return refuse("unknown-table", `there is no ${kind.toLowerCase()} ${quote(name.parts.join("."))}.`, {
      location: name.at,
      hint: suggest(
        path.at(-1)!,
        others.map((entry) => entry.path.at(-1)!),
      ),
    });
  }

  /** What is directly inside a catalog or a database. */
  within(parent: readonly string[]): Listed[] {
    return this.below(parent).filter(({ path }) => path.length === parent.length + 1);
  }

  below(parent: readonly string[]): Listed[] {
    return [...this.entries.values()].filter(
      ({ path }) => path.length > parent.length && parent.every((part, index) => part === path[index]),
    );
  }

  put(entry: Listed): void {
    this.entries.set(keyOf(entry.kind, entry.path, entry.isTemporary), entry);
  }

  remove(entry: Listed): void {
    this.entries.delete(keyOf(entry.kind, entry.path, entry.isTemporary));
  }
}
