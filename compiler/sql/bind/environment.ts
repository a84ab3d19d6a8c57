// What the binder is given, and what it makes of a query.

import type { Expression } from "../../../plan/expressions.js";
import type { UserFunction } from "../../../plan/user-functions.js";
import type { Query, TableReference, Term } from "../syntax/tree.js";
import type { Builder } from "./builder.js";
import type { Rows } from "./rows.js";
import type { Scope } from "./scope.js";

/** How a subquery's rows depend on the row of the query around it. */
export interface Links {
  /** Over the subquery's own row. */
  readonly values: readonly Expression[];
  /** Over `values`, by their places, and the enclosing row. */
  readonly tests: readonly Expression[];
  /** Each value is only tested for being equal to something outside, so rows can be grouped by them. */
  readonly areKeys: boolean;
}

export const NO_LINKS: Links = { values: [], tests: [], areKeys: true };

export interface BoundQuery {
  /** Its columns, and after them the values of its links. */
  readonly rows: Rows;
  /** Unlike a node's, these may repeat. */
  readonly names: readonly string[];
  readonly links: Links;
  /** It has one row at most for each value of its links. */
  readonly isSingle?: boolean | undefined;
  /** Its one value for an enclosing row that no row is linked to, as 0 is for a count. */
  readonly whenEmpty?: Expression | undefined;
}

/** The places that a WHERE keeps of a column, in case that turns out to be a ROW_NUMBER. */
export interface RankLimit {
  readonly first: number;
  /** A number, or the name of a column. */
  readonly last: number | string;
  /** Whether anything but the limit reads the number. */
  readonly isRead: boolean;
  /** Set by the query that makes a top-N of it. */
  isApplied?: boolean;
}

export type RankLimits = ReadonlyMap<string, RankLimit>;

/** What the place of a query asks of it. */
export interface Demands {
  /** Without LIMIT, only the order of a statement's own result counts. */
  readonly keepsOrder?: boolean | undefined;
  readonly limits?: RankLimits | undefined;
  readonly outer?: Scope | undefined;
  /** The distinct values that it reads of the enclosing row, as a table, with the position there of each column. */
  readonly parameters?: { readonly rows: Rows; readonly inputs: readonly number[] } | undefined;
  readonly use?: "value" | "existence" | undefined;
}

export interface NamedTable {
  readonly path: readonly string[];
  bind(demands: Demands): BoundQuery;
  /** For a declared table: its scan alone, in which rows can be looked up, or its changes as they were logged. */
  readonly asVersions?: ((isLookup: boolean) => BoundQuery) | undefined;
}

export interface Names {
  table(reference: TableReference): NamedTable;
  function(path: readonly string[]): UserFunction | undefined;
  functionNames(): string[];
  readonly database: string;
}

export interface Environment {
  readonly builder: Builder;
  readonly names: Names;
  /** The queries of the WITH clauses around. */
  readonly named: ReadonlyMap<string, NamedTable>;
  bindQuery(query: Query, environment: Environment, demands: Demands): BoundQuery;
}

/** The rows that terms are being bound over. A subquery adds columns to them, and moves none. */
export interface Frame {
  readonly environment: Environment;
  readonly scope: Scope;
  /** Gives the terms that the clause has its own meaning for, such as keys and aggregates. */
  readonly known?: ((term: Term) => Expression | undefined) | undefined;
  rows?: Rows | undefined;
}
