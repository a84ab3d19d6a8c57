// A join step becomes: what each input must keep, the join, and the selection from its rows.

import { refuse } from "../../plan/diagnostics.js";
import { type Expression, inputRef, inputsOf, replaceInputs } from "../../plan/expressions.js";
import { isFiltering, isOuter, type JoinSpec } from "../../plan/nodes/specs.js";
import { lineageOf } from "../../plan/state/lineage.js";
import { type Field, isTimeAttribute, withNullability, withoutAttribute } from "../../plan/types.js";
import { TRUE } from "../expressions/conditions.js";
import type { Pins, PlanningContext } from "./context.js";
import { type JoinCondition, splitCondition } from "./join-condition.js";
import { type Join, joinNode, timingColumns, uniqueKeyOf, updatesOf } from "./join-nodes.js";
import { JoinedRow, type Pair } from "./joined-row.js";
import { project, type Relation } from "./relation.js";
import { columnRefs, StoredColumns } from "./stored-columns.js";

/** The condition of a set operation: all the columns agree, nulls too. They are in one order on both sides. */
function sameRows(inputs: Pair<Relation>): JoinCondition {
  const rights = columnRefs(inputs[1]);
  return {
    keys: columnRefs(inputs[0]).map((left, index) => ({ sides: [left, rights[index]!], matchesNull: true })),
    rest: undefined,
  };
}

export function join(inputs: Pair<Relation>, step: Join, pins: Pins, context: PlanningContext): Relation {
  const { type, on, selection, at } = step;
  const row = new JoinedRow(inputs);
  const isPadded = (side: number): boolean => isOuter(type, 1 - side);
  const condition =
    on === "same rows"
      ? sameRows(inputs)
      : splitCondition(on, row.widths[0], (index) => row.isPresent(index));
  if (selection.length === 0) refuse("no-columns", "this join selects no columns.");

  const used = inputsOf([...selection.map(({ expression }) => expression), condition.rest ?? TRUE]);
  const timing = timingColumns(step, inputs);
  const stored = inputs.map((input, side) => {
    const read = [...used].map((index) => row.origin(index)).filter(([owner]) => owner === side);
    const values = [
      ...read.map(([, value]) => value),
      ...condition.keys.map(({ sides }) => sides[side]!),
      ...timing[side]!,
    ];
    // Flink has no rows without columns.
    return new StoredColumns(
      input,
      values.length > 0 ? values : [TRUE],
      timing[side]!.filter(({ type }) => isTimeAttribute(type)),
      at,
    );
  }) as unknown as Pair<StoredColumns>;

  const over = (fields: readonly Field[], value: Expression): Expression =>
    replaceInputs(value, ({ index }) => {
      const [side, original] = row.origin(index);
      return inputRef(fields, stored[side]!.positionOf(original) + side * stored[0].fields.length);
    });
  const keyOrder = (key: JoinCondition["keys"][number]): number =>
    stored[0].positionOf(key.sides[0]) * stored[1].fields.length + stored[1].positionOf(key.sides[1]);
  const keys = condition.keys.toSorted((a, b) => keyOrder(a) - keyOrder(b));
  const spec: JoinSpec = {
    joinType: type,
    leftKeys: keys.map(({ sides }) => stored[0].positionOf(sides[0])),
    rightKeys: keys.map(({ sides }) => stored[1].positionOf(sides[1])),
    filterNulls: keys.map(({ matchesNull }) => !matchesNull),
    nonEquiCondition: condition.rest && over([...stored[0].fields, ...stored[1].fields], condition.rest),
  };
  const shown = isFiltering(type) ? [stored[0]] : stored;
  const columns = shown.flatMap(({ fields }, side) =>
    fields.map(({ name, type: own }) => {
      const endsTime = isPadded(side) || (step.timing.kind === "temporal" && side === 1);
      return {
        name: `${side === 0 ? "left" : "right"}.${name}`,
        type: withNullability(endsTime ? withoutAttribute(own) : own, own.nullable || isPadded(side)),
      };
    }),
  );
  const shape = { step, spec, stored, timing, columns, pins };
  const node = joinNode(shape, context);
  const joined: Relation = {
    node,
    facts: shown.flatMap(({ relation }) => relation.facts),
    lineage: lineageOf(
      node,
      stored.map(({ relation }) => relation.lineage),
    ),
    updates: updatesOf(step, inputs),
    uniqueKey: uniqueKeyOf(shape),
    window: step.timing.kind === "window" && !isPadded(0) ? stored[0].relation.window : undefined,
  };
  return project(
    joined,
    selection.map((column) => ({ ...column, expression: over(columns, column.expression) })),
    at,
  );
}
