import { concerning, quote, type SourceLocation } from "../../plan/diagnostics.js";
import { columnsOf } from "../../plan/graph.js";
import { lineageOf } from "../../plan/state/lineage.js";
import { typeName } from "../../plan/type-text.js";
import { isTimeAttribute, withNullability } from "../../plan/types.js";
import { unify } from "../expressions/coercion.js";
import type { Pair } from "./joined-row.js";
import { allColumns, draftNode, placeText, project, type Relation } from "./relation.js";

/** Gives both the same columns, in the order of the left. `partners` has the right's position for each of those. */
export function alike(
  [left, right]: Pair<Relation>,
  partners: readonly number[],
  at: SourceLocation | undefined,
): Pair<Relation> {
  const others = allColumns(right);
  const pairs = allColumns(left).map((column, position) => {
    const { name } = column;
    const sides = [column, others[partners[position]!]!];
    const values = sides.map(({ expression }) => expression);
    const staysTime = values.every(
      ({ type }) => isTimeAttribute(type) && typeName(type) === typeName(values[0]!.type),
    );
    const unified = staysTime
      ? values
      : concerning(`column ${quote(name)}`, () => unify(values, "the union")[1]);
    return sides.map((side, index) => ({ ...side, name, expression: unified[index]! }));
  });
  return [left, right].map((side, index) =>
    project(
      side,
      pairs.map((pair) => pair[index]!),
      at,
    ),
  ) as [Relation, Relation];
}

/** The inputs have the same columns, but for nullability. */
export function combine(inputs: readonly Relation[], at: SourceLocation | undefined): Relation {
  const columns = columnsOf(inputs[0]!.node).map(({ name, type }, index) => {
    const nullable = inputs.some(({ node }) => columnsOf(node)[index]!.type.nullable);
    return { name, type: withNullability(type, nullable) };
  });
  const node = draftNode(
    "stream-exec-union_1",
    inputs.map((input) => input.node),
    columns,
    {},
    at,
  );
  const updating = inputs.flatMap(({ updates }) => updates ?? []);
  return {
    node,
    facts: columns.map((_, index) => ({
      isPresent: inputs.every(({ facts }) => facts[index]!.isPresent),
      isFragile: inputs.some(({ facts }) => facts[index]!.isFragile),
      notTimeBecause: `it is not one on every side of the union at ${placeText(at)}`,
    })),
    lineage: lineageOf(
      node,
      inputs.map(({ lineage }) => lineage),
    ),
    updates: updating[0] && { ...updating[0], deletes: updating.some(({ deletes }) => deletes) },
    uniqueKey: undefined,
  };
}
