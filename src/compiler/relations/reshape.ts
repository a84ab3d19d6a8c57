// The steps that filter rows and compute columns.
import { refuse, type SourceLocation } from "../../plan/diagnostics.js";
import type { Expression } from "../../plan/expressions.js";
import type { Step } from "../../sdk/steps.js";
import { and, constantTruth, isNull, not } from "../lowering/conditions.js";
import { Facts } from "../lowering/facts.js";
import { type Columns, lowerColumns, lowerCondition } from "../lowering/lower.js";
import { indexOfColumn, namesOf, pickColumns, project, type Relation, rowOfRelation } from "./relation.js";

export function reshape(
  step: Step & { kind: "where" | "whereNotNull" | "select" | "extend" | "drop" },
  input: Relation,
): Relation {
  const row = rowOfRelation(input);
  const withColumns = (columns: Columns): Relation =>
    columns.size > 0
      ? project(input, columns, step.at)
      : refuse("no-columns", "this step leaves no columns.");
  switch (step.kind) {
    case "where":
      return filter(input, lowerCondition(step.predicate, row), step.at);
    case "whereNotNull": {
      const tests = [...pickColumns(input, step.columns).values()].map(({ expression }) =>
        not(isNull(expression)),
      );
      return filter(input, and(...tests), step.at);
    }
    case "select":
      return withColumns(
        typeof step.columns === "function"
          ? lowerColumns(step.columns, row)
          : pickColumns(input, step.columns),
      );
    case "extend":
      return withColumns(new Map([...row, ...lowerColumns(step.columns, row)]));
    case "drop": {
      const dropped = step.columns.map((name) => indexOfColumn(input, name));
      return withColumns(
        pickColumns(
          input,
          namesOf(input).filter((_, index) => !dropped.includes(index)),
        ),
      );
    }
  }
}

/** The columns that the condition rules null out of are known to be present after it. */
function filter(input: Relation, condition: Expression, at: SourceLocation | undefined): Relation {
  const facts = Facts.NONE.assume(condition, true);
  const columns = [...rowOfRelation(input)].map(([name, value]) => {
    const isPresent = value.isPresent || (facts?.isPresent(value.expression) ?? true);
    return [name, { ...value, isPresent }] as const;
  });
  return project(input, columns, at, constantTruth(condition) ? undefined : condition);
}
