// A query as it was written.

import type { SourceLocation } from "../../../plan/diagnostics.js";
import type { Expression } from "../../../plan/expressions.js";
import type { PatternTerm, SkipStrategy } from "../../../plan/nodes/match-nodes.js";
import type { SetOperation } from "../../../plan/nodes/specs.js";
import type { DataType } from "../../../plan/types.js";

interface Placed {
  readonly at: SourceLocation;
}

export interface Name extends Placed {
  readonly text: string;
}

export interface Path extends Placed {
  readonly parts: readonly string[];
}

export interface Hint extends Placed {
  readonly name: string;
  readonly options: ReadonlyMap<string, string>;
}

export interface ColumnTerm extends Path {
  readonly kind: "column";
}

/** Operators are calls too, under the names that a plan gives them. */
export interface CallTerm extends Placed {
  readonly kind: "call";
  /** In capitals. */
  readonly name: string;
  /** As it was written, where it may be that of a user's function. */
  readonly path?: readonly string[] | undefined;
  readonly args: readonly Term[];
  /** The type of a CAST, or of RETURNING. */
  readonly type?: DataType | undefined;
  readonly isDistinct?: boolean | undefined;
  readonly ignoresNulls?: boolean | undefined;
  readonly filter?: Term | undefined;
  readonly over?: OverClause | undefined;
}

/** `test` is EXISTS, or a comparison of `subject` with any or all of the rows. Without one it is the query's one value. */
export interface SubqueryTerm extends Placed {
  readonly kind: "subquery";
  readonly query: Query;
  readonly test?: "EXISTS" | { readonly operator: string; readonly isAll: boolean; readonly subject: Term };
}

export type Term =
  | ColumnTerm
  | CallTerm
  | SubqueryTerm
  | (Placed & { readonly kind: "constant"; readonly value: Expression })
  | (Placed & { readonly kind: "field"; readonly row: Term; readonly name: string })
  | (Placed & { readonly kind: "star"; readonly qualifier: readonly string[] });

export interface SortTerm {
  readonly term: Term;
  readonly isAscending: boolean;
  readonly nullIsLast: boolean;
}

export interface FrameEdge {
  readonly side: "PRECEDING" | "CURRENT ROW" | "FOLLOWING";
  /** Left out where it is UNBOUNDED. */
  readonly distance?: Term | undefined;
}

export interface OverClause {
  /** The window of the WINDOW clause that it starts from. */
  readonly base?: Name | undefined;
  readonly partitionBy: readonly Term[];
  readonly orderBy: readonly SortTerm[];
  readonly frame?:
    | { readonly isRows: boolean; readonly start: FrameEdge; readonly end: FrameEdge }
    | undefined;
}

export interface MatchClause extends Placed {
  readonly partitionBy: readonly Term[];
  readonly orderBy: readonly SortTerm[];
  readonly measures: readonly { readonly term: Term; readonly alias: Name }[];
  readonly skip: SkipStrategy;
  readonly terms: readonly PatternTerm[];
  readonly within: Term | undefined;
  readonly definitions: readonly (readonly [Name, Term])[];
}

export interface TableReference extends Path {
  readonly kind: "table";
  readonly hints: readonly Hint[];
  readonly asOf?: Term | undefined;
}

export interface WindowReference extends Placed {
  readonly kind: "window";
  readonly name: string;
  readonly input: Reference;
  readonly partitionBy: readonly Name[];
  readonly time: Name;
  readonly lengths: readonly Term[];
}

export interface JoinReference extends Placed {
  readonly kind: "join";
  readonly type: "INNER" | "LEFT" | "RIGHT" | "FULL";
  readonly left: Reference;
  readonly right: Reference;
  readonly on?: Term | undefined;
  readonly using?: readonly Name[] | "natural" | undefined;
}

/** What FROM can name. */
export type Reference = (
  | TableReference
  | WindowReference
  | JoinReference
  | (Placed & { readonly kind: "derived"; readonly query: Query; readonly isLateral: boolean })
  | (Placed & { readonly kind: "unnest"; readonly collection: Term; readonly isNumbered: boolean })
  | (Placed & { readonly kind: "function"; readonly call: CallTerm })
  | (MatchClause & { readonly kind: "match"; readonly input: Reference })
) & { readonly alias?: Name | undefined; readonly columnNames?: readonly Name[] | undefined };

export interface SelectItem {
  readonly term: Term;
  readonly alias?: Name | undefined;
}

export interface Select extends Placed {
  readonly kind: "select";
  readonly hints: readonly Hint[];
  readonly isDistinct: boolean;
  readonly items: readonly SelectItem[];
  readonly from: Reference | undefined;
  readonly where?: Term | undefined;
  /** A list of keys for each grouping set. A plain GROUP BY has one. */
  readonly groupBy?: readonly (readonly Term[])[] | undefined;
  readonly having?: Term | undefined;
  readonly windows?: ReadonlyMap<string, OverClause> | undefined;
  readonly qualify?: Term | undefined;
}

export interface Ordering {
  readonly orderBy?: readonly SortTerm[] | undefined;
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
}

export interface NamedQuery {
  readonly name: Name;
  readonly columnNames: readonly Name[] | undefined;
  readonly query: Query;
}

export type Query = Ordering &
  (
    | Select
    | (Placed & { readonly kind: "values"; readonly rows: readonly (readonly Term[])[] })
    | (Placed & {
        readonly kind: "set";
        readonly operation: SetOperation | "unionAll";
        readonly left: Query;
        readonly right: Query;
      })
    | (Placed & { readonly kind: "with"; readonly named: readonly NamedQuery[]; readonly body: Query })
  );

export function callTerm(name: string, at: SourceLocation, ...args: readonly Term[]): CallTerm {
  return { kind: "call", name, args, at };
}

export function constantTerm(value: Expression, at: SourceLocation): Term {
  return { kind: "constant", value, at };
}

export function selectAll(from: Reference): Select {
  const { at } = from;
  return {
    kind: "select",
    hints: [],
    isDistinct: false,
    items: [{ term: { kind: "star", qualifier: [], at } }],
    from,
    at,
  };
}

/** The terms that it is made of. Those of a subquery are the subquery's own. */
export function partsOf(term: Term): readonly Term[] {
  if (term.kind === "field") return [term.row];
  if (term.kind === "subquery") return typeof term.test === "object" ? [term.test.subject] : [];
  if (term.kind !== "call") return [];
  const { args, filter, over } = term;
  return [...args, ...(filter ? [filter] : []), ...(over ? termsOfWindow(over) : [])];
}

export function termsOfWindow({ partitionBy, orderBy }: OverClause): Term[] {
  return [...partitionBy, ...orderBy.map(({ term }) => term)];
}

/** The outermost terms that pass a test. */
export function findTerms<T extends Term>(terms: readonly Term[], test: (term: Term) => term is T): T[] {
  return terms.flatMap((term) => (test(term) ? [term] : findTerms(partsOf(term), test)));
}

export function isCallOf(term: Term, name: string): term is CallTerm & { readonly matched: true } {
  return term.kind === "call" && term.name === name;
}

export function conjunctTerms(term: Term | undefined): Term[] {
  if (!term) return [];
  return isCallOf(term, "AND") ? term.args.flatMap(conjunctTerms) : [term];
}
