// A row function knows columns by their names, and a relation knows them by their positions.

import { unknownColumn } from "../../../plan/diagnostics.js";
import type { SortField } from "../../../plan/nodes/specs.js";
import type { SortKeyData } from "../../../sdk/steps.js";
import { allColumns, type Column, namesOf, type Relation } from "../../relations/relation.js";
import type { Columns } from "../lowering/lower.js";

export function indexOfColumn(relation: Relation, name: string): number {
  const index = namesOf(relation).indexOf(name);
  return index >= 0 ? index : unknownColumn(String(name), namesOf(relation));
}

export function indicesOf(relation: Relation, names: readonly string[]): number[] {
  return names.map((name) => indexOfColumn(relation, name));
}

export function pickColumns(relation: Relation, names: readonly string[]): Column[] {
  const columns = allColumns(relation);
  return indicesOf(relation, names).map((index) => columns[index]!);
}

export function sortFields(relation: Relation, keys: readonly SortKeyData[]): SortField[] {
  return keys.map(({ column, ...order }) => ({ index: indexOfColumn(relation, column), ...order }));
}

/** The columns, as a row function sees them. */
export function byName(columns: readonly Column[]): Columns {
  return new Map(
    columns.map(({ name, ...value }) => [name, { kind: "expression", absent: "null", ...value }]),
  );
}

export function byPosition(columns: Columns): Column[] {
  return [...columns].map(([name, { expression, isPresent }]) => ({ name, expression, isPresent }));
}

export function rowOfRelation(relation: Relation): Columns {
  return byName(allColumns(relation));
}

/** A column takes the place of an earlier one of its name. */
export function withoutRepeats(columns: readonly Column[]): Column[] {
  return [...new Map(columns.map((column) => [column.name, column])).values()];
}
