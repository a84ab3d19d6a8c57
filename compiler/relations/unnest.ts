// Joins each row to the rows that are made of it: the elements of a collection, or what a table function gives.

import { quote, refuse, type SourceLocation } from "../../plan/diagnostics.js";
import {
  type Call,
  type Expression,
  fieldAccess,
  inputRef,
  literal,
  replaceInputs,
} from "../../plan/expressions.js";
import { typedCall } from "../../plan/functions/index.js";
import { columnsOf } from "../../plan/graph.js";
import { lineageOf } from "../../plan/state/lineage.js";
import { typeName } from "../../plan/type-text.js";
import { childTypes, type DataType, INT, type RowType, rowOf, withNullability } from "../../plan/types.js";
import type { UserFunction } from "../../plan/user-functions.js";
import { entryType, userCall } from "../expressions/calls.js";
import { isNull } from "../expressions/conditions.js";
import {
  allColumns,
  type Column,
  draftNode,
  namesOf,
  newColumn,
  project,
  type Relation,
} from "./relation.js";
import { checkNames, checkNewName, columnRefs } from "./stored-columns.js";

export interface Correlated {
  readonly relation: Relation;
  readonly own: readonly Column[];
  readonly added: readonly Column[];
}

/** The call is over the input's columns, and has the type of the rows that it gives. */
export function correlate(
  input: Relation,
  written: Call,
  keepsEmpty: boolean,
  at: SourceLocation | undefined,
): Correlated {
  const fields = columnsOf(input.node);
  const row = {
    kind: "CORREL_VARIABLE",
    correl: "$cor0",
    type: { ...rowOf(fields), nullable: false },
  } as const;
  const functionCall = replaceInputs(written, ({ index }) => fieldAccess(row, fields[index]!.name)!);
  const produced = childTypes(written.type).map((type, index) => ({
    name: `$u${index}`,
    type: withNullability(type, type.nullable || keepsEmpty),
  }));
  const own = { joinType: keepsEmpty ? "LEFT" : "INNER", functionCall, condition: undefined } as const;
  const node = draftNode("stream-exec-correlate_1", [input.node], [...fields, ...produced], own, at);
  const facts = produced.map(({ type }) => ({
    isPresent: !type.nullable,
    notTimeBecause: "it comes from a collection or a function",
  }));
  const relation = {
    ...input,
    node,
    facts: [...input.facts, ...facts],
    lineage: lineageOf(node, [input.lineage]),
    uniqueKey: undefined,
    versionKey: undefined,
  };
  const columns = allColumns(relation);
  return {
    relation,
    own: columns.slice(0, fields.length),
    added: columns.slice(fields.length),
  };
}

export function rowTypeOf(parts: readonly DataType[]): RowType {
  return rowOf(parts.map((type, index) => ({ name: `f${index}`, type })));
}

interface Expansion {
  /** Whether a row that gives none is kept, with nulls. */
  readonly keepsEmpty: boolean;
  readonly at: SourceLocation | undefined;
}

export interface Unnesting extends Expansion {
  readonly column: number;
  /** The names of the columns to add, for each element and for its place. */
  readonly as: string;
  readonly positionAs: string | undefined;
}

export interface LateralJoin extends Expansion {
  readonly callee: UserFunction;
  readonly operands: readonly Expression[];
}

export function unnest(input: Relation, step: Unnesting): Relation {
  const { positionAs, keepsEmpty, at } = step;
  const column = namesOf(input)[step.column]!;
  const collection = inputRef(columnsOf(input.node), step.column);
  const { type } = collection;
  if (type.kind !== "ARRAY" && type.kind !== "MAP")
    refuse("bad-argument", `unnest takes an array or a map, and ${quote(column)} is a ${typeName(type)}.`);
  const element = type.kind === "MAP" ? entryType(type) : type.element;
  if (element.kind === "ROW" && element.nullable) {
    refuse("unsupported", "an unnest of rows that may be null is not supported.", {
      hint: "Declare the elements without .nullable().",
    });
  }
  for (const name of [step.as, positionAs]) if (name !== undefined) checkNewName(input, name);
  if (positionAs === step.as) refuse("duplicate-column", `as and positionAs are both ${quote(step.as)}.`);
  // Flink takes an element that is a row apart. Its position tells a row of nulls from none.
  const parts = element.kind === "ROW" ? childTypes(element) : [element];
  const isNumbered = positionAs !== undefined || (keepsEmpty && element.kind === "ROW");
  const name = isNumbered ? "UNNEST_ROWS_WITH_ORDINALITY" : "UNNEST_ROWS";
  const produced = rowTypeOf(isNumbered ? [...parts, INT] : parts);
  const { relation, own, added } = correlate(input, typedCall(name, produced, collection), keepsEmpty, at);
  const position = added.at(-1)!;
  const whole =
    element.kind === "ROW"
      ? joinedRow(element, added, keepsEmpty ? position.expression : undefined)
      : added[0]!;
  return project(
    relation,
    [
      ...own,
      { ...whole, name: step.as },
      ...(positionAs === undefined ? [] : [{ ...position, name: positionAs }]),
    ],
    at,
  );
}

/** The joined row's columns, which are null when `mark` is null. */
function joinedRow(
  type: RowType,
  parts: readonly Column[],
  mark: Expression | undefined,
): Omit<Column, "name"> {
  const row = typedCall(
    "ROW",
    type,
    ...parts.slice(0, type.fields.length).map(({ expression }) => expression),
  );
  if (!mark) return { expression: row, isPresent: true };
  const orNull = withNullability(type, true);
  const expression = typedCall("CASE", orNull, isNull(mark), literal(null, orNull), row);
  return { expression, isPresent: false };
}

export function lateralJoin(input: Relation, { callee, operands, keepsEmpty, at }: LateralJoin): Relation {
  const names = (callee.returns as RowType).fields.map(({ name }) => name);
  for (const name of names) checkNewName(input, name);
  // Computed first, so that an argument may be anything that a column may.
  const prepared = project(
    input,
    [...allColumns(input), ...operands.map((value, index) => newColumn(`$a${index}`, value))],
    at,
  );
  const width = namesOf(input).length;
  const refs = operands.map((_, index) => inputRef(columnsOf(prepared.node), width + index));
  const { relation, own, added } = correlate(prepared, userCall(callee, refs), keepsEmpty, at);
  return project(
    relation,
    [...own.slice(0, width), ...names.map((name, index) => ({ ...added[index]!, name }))],
    at,
  );
}

/** Puts the rows of the last column, which is an array of them, in its place. */
export function flattenLast(input: Relation, { fields }: RowType, at: SourceLocation | undefined): Relation {
  checkNames([...namesOf(input), ...fields.map(({ name }) => name)]);
  const call = typedCall("UNNEST_ROWS", rowOf(fields), columnRefs(input).at(-1)!);
  const { relation, own, added } = correlate(input, call, false, at);
  return project(
    relation,
    [...own.slice(0, -1), ...fields.map(({ name }, index) => ({ ...added[index]!, name }))],
    at,
  );
}
