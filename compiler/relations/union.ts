import { concerning, quote, type SourceLocation } from "../../plan/diagnostics.js";
import type { Expression } from "../../plan/expressions.js";
import { castTo } from "../../plan/functions/index.js";
import { columnsOf } from "../../plan/graph.js";
import { lineageOf } from "../../plan/state/lineage.js";
import { commonType } from "../../plan/type-rules.js";
import { printType, typeName } from "../../plan/type-text.js";
import { isNested, isTimeAttribute, withNullability } from "../../plan/types.js";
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

/** A part of a nested value may be null on one side only. Flink needs its type to be the same on all. */
function withAlikeParts(sides: readonly Relation[], at: SourceLocation | undefined): Relation[] {
  const types = columnsOf(sides[0]!.node).map((_, index) =>
    sides
      .map(({ node }) => columnsOf(node)[index]!.type)
      .reduce((type, next) => (isNested(type) && commonType(type, next)) || type),
  );
  const differs = ({ type }: Expression, index: number): boolean =>
    isNested(type) && printType(type) !== printType(withNullability(types[index]!, type.nullable));
  return sides.map((side) => {
    const columns = allColumns(side);
    if (!columns.some(({ expression }, index) => differs(expression, index))) return side;
    const cast = columns.map((column, index) =>
      differs(column.expression, index)
        ? { ...column, expression: castTo(types[index]!, column.expression) }
        : column,
    );
    return project(side, cast, at);
  });
}

/** The sides have the same columns, but for nullability. */
export function combine(sides: readonly Relation[], at: SourceLocation | undefined): Relation {
  const inputs = withAlikeParts(sides, at);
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
