// A statement as it was written.

import type { SourceLocation } from "../../../plan/diagnostics.js";
import type { DataType } from "../../../plan/types.js";
import type { Name, Path, Query, TableReference, Term } from "./tree.js";

export type Options = ReadonlyMap<string, string>;

export type ColumnDefinition = { readonly name: Name; readonly comment?: string | undefined } & (
  | { readonly kind: "physical"; readonly type: DataType }
  | { readonly kind: "metadata"; readonly type: DataType; readonly key: string; readonly isVirtual: boolean }
  | { readonly kind: "computed"; readonly term: Term; readonly written: string }
);

export interface WatermarkDefinition {
  readonly column: Name;
  readonly term: Term;
  readonly written: string;
}

export interface Schema {
  readonly columns: readonly (ColumnDefinition & { readonly position?: "FIRST" | Name | undefined })[];
  readonly watermark?: WatermarkDefinition | undefined;
  readonly primaryKey?: readonly Name[] | undefined;
}

interface Creation {
  readonly path: Path;
  readonly isTemporary: boolean;
  readonly ifNotExists: boolean;
  readonly comment?: string | undefined;
}

export interface CreateTable extends Creation, Schema {
  readonly kind: "create table";
  readonly replaces: boolean;
  readonly partitionBy: readonly Name[];
  readonly options: Options;
  /** Each rule is a pair such as EXCLUDING OPTIONS. */
  readonly like?: { readonly path: Path; readonly rules: readonly (readonly [string, string])[] } | undefined;
  readonly query?: Query | undefined;
}

export type Alteration =
  | { readonly action: "rename"; readonly to: Path }
  | { readonly action: "rename column"; readonly from: Name; readonly to: Name }
  | { readonly action: "set"; readonly options: Options }
  | { readonly action: "reset"; readonly keys: readonly string[] }
  | { readonly action: "add" | "modify"; readonly schema: Schema }
  | { readonly action: "drop"; readonly what: readonly Name[] | "WATERMARK" | "PRIMARY KEY" }
  | { readonly action: "as"; readonly query: Query; readonly written: string };

export interface InsertStatement {
  readonly at: SourceLocation;
  readonly target: TableReference;
  readonly overwrites: boolean;
  readonly partition: readonly (readonly [Name, Term])[];
  readonly columnNames: readonly Name[] | undefined;
  readonly query: Query;
  readonly onConflict?: "ERROR" | "NOTHING" | "DEDUPLICATE" | undefined;
}

/** What makes a job. */
export type Work =
  | { readonly kind: "query"; readonly query: Query }
  | { readonly kind: "insert"; readonly inserts: readonly InsertStatement[] };

export type ObjectKind = "TABLE" | "VIEW" | "DATABASE" | "FUNCTION" | "CATALOG";

export type Statement = { readonly at: SourceLocation } & (
  | Work
  | CreateTable
  | (Creation & {
      readonly kind: "create view";
      readonly columnNames: readonly Name[] | undefined;
      readonly query: Query;
      readonly written: string;
    })
  | (Creation & { readonly kind: "create database" | "create catalog"; readonly options: Options })
  | (Creation & { readonly kind: "create function"; readonly source: string })
  | {
      readonly kind: "alter";
      readonly object: ObjectKind;
      readonly path: Path;
      readonly ifExists: boolean;
      readonly change: Alteration;
    }
  | {
      readonly kind: "drop";
      readonly object: ObjectKind;
      readonly path: Path;
      readonly isTemporary: boolean;
      readonly ifExists: boolean;
      readonly cascades: boolean;
    }
  | { readonly kind: "use"; readonly isCatalog: boolean; readonly path: Path }
  | { readonly kind: "set"; readonly option?: readonly [string, string] | undefined }
  | { readonly kind: "reset"; readonly key: string | undefined }
  | {
      readonly kind: "show";
      readonly what: string;
      readonly path?: Path | undefined;
      readonly like?:
        | { readonly pattern: string; readonly isNegated: boolean; readonly ignoresCase: boolean }
        | undefined;
    }
  | { readonly kind: "explain"; readonly work: Work }
  | {
      readonly kind: "compile plan";
      readonly file: string;
      readonly work: Work;
      readonly ifNotExists: boolean;
      readonly executes: boolean;
    }
  | { readonly kind: "execute plan"; readonly file: string }
);

/** A table as its CREATE and its ALTERs have left it. */
export interface TableDefinition {
  readonly path: readonly string[];
  readonly columns: readonly ColumnDefinition[];
  readonly watermark: WatermarkDefinition | undefined;
  readonly primaryKey: readonly string[];
  readonly partitionBy: readonly string[];
  readonly options: Options;
  readonly comment: string | undefined;
  /** From the statistics of an outside catalog. */
  readonly rows?: number | undefined;
  readonly at: SourceLocation;
}
