// A row for each element of an array.
import { quote, refuse } from "../../plan/diagnostics.js";
import { fieldAccess, inputRef } from "../../plan/expressions.js";
import { typedCall } from "../../plan/functions/index.js";
import { columnsOf } from "../../plan/graph.js";
import { lineageOf } from "../../plan/state/lineage.js";
import { typeName } from "../../plan/type-text.js";
import { INT, rowOf, withNullability } from "../../plan/types.js";
import type { Step } from "../../sdk/steps.js";
import { computed, type Sql } from "../lowering/values.js";
import { draftNode, indexOfColumn, project, type Relation, rowOfRelation } from "./relation.js";
import { checkNewName } from "./stored-columns.js";

export function unnest(step: Step & { kind: "unnest" }, input: Relation): Relation {
  const { column, positionAs, keepsEmpty, at } = step;
  const fields = columnsOf(input.node);
  const { type } = fields[indexOfColumn(input, column)]!;
  if (type.kind !== "ARRAY")
    refuse("bad-argument", `unnest takes an array, and ${quote(column)} is a ${typeName(type)}.`);
  const { element } = type;
  if (element.kind === "ROW" && (keepsEmpty || element.nullable)) {
    refuse("unsupported", "an unnest that could give a null row is not supported.", {
      hint: 'Declare the elements without .nullable(), and leave out type: "left".',
    });
  }
  for (const name of [step.as, positionAs]) if (name !== undefined) checkNewName(input, name);
  if (positionAs === step.as) refuse("duplicate-column", `as and positionAs are both ${quote(step.as)}.`);
  // Flink takes an element that is a row apart.
  const parts = element.kind === "ROW" ? element.fields.map((field) => field.type) : [element];
  const produced = [...parts, ...(positionAs === undefined ? [] : [INT])].map((part, index) => ({
    name: `$u${index}`,
    type: part,
  }));
  const array = fieldAccess(
    { kind: "CORREL_VARIABLE", correl: "$cor0", type: { ...rowOf(fields), nullable: false } },
    column,
  )!;
  const functionCall = typedCall(
    positionAs === undefined ? "UNNEST_ROWS" : "UNNEST_ROWS_WITH_ORDINALITY",
    rowOf(produced),
    array,
  );
  const columns = [
    ...fields,
    ...produced.map((field) => ({
      ...field,
      type: withNullability(field.type, field.type.nullable || keepsEmpty),
    })),
  ];
  const node = draftNode(
    "stream-exec-correlate_1",
    [input.node],
    columns,
    { joinType: keepsEmpty ? "LEFT" : "INNER", functionCall, condition: undefined },
    at,
  );
  const added = columns
    .slice(fields.length)
    .map(({ type: own }) => ({ isPresent: !own.nullable, notTimeBecause: "it is an element of an array" }));
  const result: Relation = {
    ...input,
    node,
    facts: [...input.facts, ...added],
    lineage: lineageOf(node, [input.lineage]),
    uniqueKey: undefined,
    versionKey: undefined,
  };
  const row = [...rowOfRelation(result)];
  const whole: Sql =
    element.kind === "ROW"
      ? computed(
          typedCall("ROW", element, ...parts.map((_, index) => inputRef(columns, fields.length + index))),
        )
      : row[fields.length]![1];
  const position = positionAs === undefined ? [] : [[positionAs, row.at(-1)![1]] as const];
  return project(result, [...row.slice(0, fields.length), [step.as, whole], ...position], at);
}
