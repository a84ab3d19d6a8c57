// A table whose rows are written in the plan.

import type { SourceLocation } from "../../plan/diagnostics.js";
import type { Expression } from "../../plan/expressions.js";
import { lineageOf } from "../../plan/state/lineage.js";
import type { Field } from "../../plan/types.js";
import { draftNode, type Relation } from "./relation.js";

/** Flink takes only literals here. */
export function values(
  columns: readonly Field[],
  tuples: readonly (readonly Expression[])[],
  at: SourceLocation | undefined,
): Relation {
  const node = draftNode("stream-exec-values_1", [], columns, { tuples }, at);
  const facts = columns.map(({ type }) => ({
    isPresent: !type.nullable,
    notTimeBecause: "values has no watermark",
  }));
  return { node, facts, lineage: lineageOf(node, []), updates: undefined, uniqueKey: undefined };
}
