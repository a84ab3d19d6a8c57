// USING and NATURAL, which join on columns of one name and show each pair as one.

import { quote } from "../../../plan/diagnostics.js";
import type { Expression } from "../../../plan/expressions.js";
import { typedCall } from "../../../plan/functions/index.js";
import type { JoinType } from "../../../plan/nodes/specs.js";
import type { Pair } from "../../relations/joined-row.js";
import type { Name } from "../syntax/tree.js";
import { alikeValues } from "./coercion.js";
import { compare } from "./predicates.js";
import { Scope, type ScopeColumn } from "./scope.js";

const isShown = ({ needsTable, parameter }: ScopeColumn): boolean => !needsTable && parameter === undefined;

export function sharedColumns(
  sides: Pair<readonly ScopeColumn[]>,
  using: readonly Name[] | "natural",
): { name: string; test: Expression }[] {
  const [left, right] = sides.map((side) => side.filter(isShown).map(({ name }) => name));
  const names =
    using === "natural" ? left!.filter((name) => right!.includes(name)) : using.map(({ text }) => text);
  return names.map((name) => {
    const [mine, theirs] = sides.map((side) => new Scope(side).resolve({ parts: [name] }));
    return { name, test: compare("=", mine!, theirs!) };
  });
}

/** The merged columns come first. */
export function withMerged(
  sides: Pair<readonly ScopeColumn[]>,
  names: readonly string[],
  type: JoinType,
): ScopeColumn[] {
  const merged = names.map((name): ScopeColumn => {
    const [left, right] = sides.map(
      (side) => side.find((column) => column.name === name && isShown(column))!.value!,
    ) as [Expression, Expression];
    const [common, values] = alikeValues([left, right], `the column ${quote(name)}`);
    return {
      name,
      table: [],
      value: type === "FULL" ? typedCall("COALESCE", common, ...values) : values[type === "RIGHT" ? 1 : 0],
    };
  });
  return [
    ...merged,
    ...sides.flat().map((column) => (names.includes(column.name) ? { ...column, needsTable: true } : column)),
  ];
}
