// A relation, with the step that made it. `pipeline convert` writes those steps out again.

import { type Expression, replaceInputs } from "../../../plan/expressions.js";
import { columnsOf } from "../../../plan/graph.js";
import type { SetOperation, SortField } from "../../../plan/nodes/specs.js";
import type { Field } from "../../../plan/types.js";
import type { Aggregation } from "../../relations/aggregate.js";
import type { Pins } from "../../relations/context.js";
import type { Join } from "../../relations/join-nodes.js";
import type { Match } from "../../relations/match.js";
import type { Over } from "../../relations/over.js";
import type { Deduplication, TopN } from "../../relations/ranks.js";
import type { Column, Relation } from "../../relations/relation.js";
import { columnRefs } from "../../relations/stored-columns.js";
import type { Window } from "../../relations/time.js";
import type { LateralJoin } from "../../relations/unnest.js";
import type { TableDefinition } from "../syntax/statement-tree.js";
import { OUTER } from "./scope.js";

export type RowsStep = { readonly pins?: Pins | undefined } & (
  | { readonly kind: "table"; readonly table: TableDefinition; readonly hinted: ReadonlyMap<string, string> }
  | { readonly kind: "given" | "distinct" | "unionAll" }
  | { readonly kind: "values"; readonly tuples: readonly (readonly Expression[])[] }
  | { readonly kind: "calc"; readonly columns: readonly Column[]; readonly condition: Expression | undefined }
  | { readonly kind: "aggregate"; readonly spec: Aggregation }
  | { readonly kind: "join" | "lookup"; readonly spec: Join }
  | { readonly kind: "topN"; readonly spec: TopN }
  | { readonly kind: "deduplicate"; readonly spec: Deduplication }
  | { readonly kind: "sort"; readonly keys: readonly SortField[] }
  | { readonly kind: "over"; readonly spec: Over }
  | { readonly kind: "match"; readonly spec: Match }
  | { readonly kind: "window"; readonly window: Window }
  | { readonly kind: "set"; readonly operation: SetOperation }
  | {
      readonly kind: "unnest";
      readonly collection: Expression;
      readonly isNumbered: boolean;
      readonly keepsEmpty: boolean;
    }
  | { readonly kind: "lateral"; readonly spec: LateralJoin }
);

export interface Rows {
  readonly relation: Relation;
  readonly step: RowsStep;
  readonly inputs: readonly Rows[];
  /** The steps in the longest chain that ends here. */
  readonly depth: number;
  /** The name of the view, the WITH or the alias that it is the result of. */
  readonly label?: string | undefined;
}

export function fieldsOfRows({ relation }: Rows): readonly Field[] {
  return columnsOf(relation.node);
}

export function refsOf({ relation }: Rows): Expression[] {
  return columnRefs(relation);
}

export function shifted(value: Expression, by: number): Expression {
  return replaceInputs(value, (input) =>
    input.index < OUTER ? { ...input, index: input.index + by } : input,
  );
}

/** A repeated name gets a number, as in Flink. */
export function distinctNames(names: readonly string[], reserved: readonly string[] = []): string[] {
  const taken = new Set(reserved);
  const tried = new Map<string, number>();
  return names.map((name) => {
    let own = name;
    while (taken.has(own)) own = name + (tried.set(name, (tried.get(name) ?? -1) + 1).get(name) as number);
    taken.add(own);
    return own;
  });
}
