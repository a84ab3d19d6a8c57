// The steps that filter rows and compute columns.
import { refuse } from "../../../plan/diagnostics.js";
import type { Step } from "../../../sdk/steps.js";
import { and, isNull, not } from "../../expressions/conditions.js";
import { allColumns, type Column, filter, project, type Relation } from "../../relations/relation.js";
import { lateralJoin, unnest } from "../../relations/unnest.js";
import { lower, lowerColumns, lowerCondition } from "../lowering/lower.js";
import { itemsOf } from "../lowering/members.js";
import { userArguments } from "../lowering/user-calls.js";
import { byPosition, indexOfColumn, indicesOf, pickColumns, rowOfRelation, withoutRepeats } from "./rows.js";

export function reshape(
  step: Step & { kind: "where" | "whereNotNull" | "select" | "extend" | "drop" },
  input: Relation,
): Relation {
  const row = rowOfRelation(input);
  const withColumns = (columns: readonly Column[]): Relation =>
    columns.length > 0
      ? project(input, withoutRepeats(columns), step.at)
      : refuse("no-columns", "this step leaves no columns.");
  switch (step.kind) {
    case "where":
      return filter(input, lowerCondition(step.predicate, row), step.at);
    case "whereNotNull": {
      const tests = pickColumns(input, step.columns).map(({ expression }) => not(isNull(expression)));
      return filter(input, and(...tests), step.at);
    }
    case "select":
      return withColumns(
        typeof step.columns === "function"
          ? byPosition(lowerColumns(step.columns, row))
          : pickColumns(input, step.columns),
      );
    case "extend":
      return withColumns([...allColumns(input), ...byPosition(lowerColumns(step.columns, row))]);
    case "drop": {
      const dropped = indicesOf(input, step.columns);
      return withColumns(allColumns(input).filter((_, index) => !dropped.includes(index)));
    }
  }
}

export function planUnnest(step: Step & { kind: "unnest" }, input: Relation): Relation {
  return unnest(input, { ...step, column: indexOfColumn(input, step.column) });
}

export function planLateralJoin(
  { callee, args, keepsEmpty, at }: Step & { kind: "lateralJoin" },
  input: Relation,
): Relation {
  const operands = lower(args, rowOfRelation(input), undefined, (result, path) =>
    userArguments(callee, itemsOf(result), path),
  );
  return lateralJoin(input, { callee, operands, keepsEmpty, at });
}
