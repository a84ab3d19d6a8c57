// A lookup join becomes one node, which has its table inside it.

import { isClusterOnly, traitsOf } from "../../plan/connectors/index.js";
import { refuse } from "../../plan/diagnostics.js";
import {
  type Expression,
  inputRef,
  inputsOf,
  isCall,
  literal,
  replaceInputs,
} from "../../plan/expressions.js";
import type { NodeFields, ScanNode } from "../../plan/nodes/index.js";
import { checkLookedUpFile } from "../../plan/nodes/lookup-nodes.js";
import { type CatalogTable, columnIndices } from "../../plan/tables.js";
import { typeName } from "../../plan/type-text.js";
import { BOOLEAN, type Field, isText, isTimeAttribute, rowOf, withNullability } from "../../plan/types.js";
import { TRUE } from "../expressions/conditions.js";
import { type JoinKey, splitCondition } from "./join-condition.js";
import type { Join } from "./join-nodes.js";
import { JoinedRow, type Pair } from "./joined-row.js";
import { draftNode, project, type Relation } from "./relation.js";
import { StoredColumns } from "./stored-columns.js";

function lookedUpTable({ node }: Relation, name: string): CatalogTable {
  const { table } = (node as Partial<ScanNode>).scanTableSource ?? {};
  if (table && traitsOf(table).isFiles) checkLookedUpFile(table);
  if (table && (traitsOf(table).isFiles || traitsOf(table).source?.hasLookups || isClusterOnly(table)))
    return table;
  return refuse(
    "bad-connector",
    `rows cannot be looked up in ${name}, which is not in a database or a file.`,
    {
      hint: "Use join, or temporalJoin.",
    },
  );
}

/** The position, in the table, of a key's column. */
function keyColumn({ sides: [own, theirs], matchesNull }: JoinKey): number {
  if (matchesNull)
    refuse("unsupported", "a null key cannot be looked up.", { hint: "Use === in place of notDistinct." });
  const column = isCall(theirs, "CAST") ? theirs.operands[0]! : theirs;
  if (column.kind !== "INPUT_REF")
    refuse("unsupported", "the table's side of a lookup key must be one of its columns, as it is.");
  if (column !== theirs && !isText(column.type))
    refuse(
      "columns-differ",
      `a ${typeName(own.type)} cannot be looked up in a ${typeName(column.type)} column.`,
      {
        hint: "Cast the key to the column's type.",
      },
    );
  return column.index;
}

export interface Lookup extends Pick<Join, "type" | "selection" | "at"> {
  readonly on: Expression;
  /** The table's name, for messages. */
  readonly name: string;
}

/** The second input is a table as it is scanned. */
export function lookupJoin([input, other]: Pair<Relation>, step: Lookup): Relation {
  const { on: test, selection, at } = step;
  const table = lookedUpTable(other, step.name);
  const isLeft = step.type === "LEFT";
  const row = new JoinedRow([input, other]);
  const { keys, rest } = splitCondition(test, row.widths[0], (index) => row.isPresent(index));
  const keyColumns = keys.map(keyColumn);
  if (keys.length === 0 || new Set(keyColumns).size < keys.length)
    refuse("bad-argument", "a lookup needs one === for each column of the table that it goes by.");
  if (selection.length === 0) refuse("no-columns", "this join selects no columns.");

  const used = [...inputsOf([...selection.map(({ expression }) => expression), rest ?? TRUE])];
  const readFrom = (side: number): Expression[] =>
    used.map((index) => row.origin(index)).flatMap(([owner, value]) => (owner === side ? [value] : []));
  const passed = [...readFrom(0), ...keys.map(({ sides }) => sides[0])];
  const left = new StoredColumns(
    input,
    passed,
    readFrom(0).filter(({ type }) => isTimeAttribute(type)),
    at,
  );
  const fetched = [...new Set([...keyColumns, ...inputsOf(readFrom(1))])].sort((a, b) => a - b);
  const found = fetched.map((index) => table.columns[index]!);
  // The last column says that there was a match.
  const added = [...found.map((_, index) => inputRef(found, index)), literal(true, BOOLEAN)];
  const columns = (mayBeMissing: boolean): Field[] => [
    ...left.fields.map(({ name, type }) => ({ name: `left.${name}`, type })),
    ...added.map(({ type }, index) => ({
      name: found[index] ? `right.${found[index].name}` : "matched",
      type: withNullability(type, type.nullable || mayBeMissing),
    })),
  ];
  const over = (fields: readonly Field[], value: Expression): Expression =>
    replaceInputs(value, ({ index }) => {
      const [side, original] = row.origin(index);
      if (side === 0) return inputRef(fields, left.positionOf(original));
      return inputRef(
        fields,
        left.fields.length + (original.kind === "INPUT_REF" ? fetched.indexOf(original.index) : found.length),
      );
    });

  const outputType = { ...rowOf(found), nullable: false };
  const projection = {
    type: "ProjectPushDown",
    projectedFields: fetched.map((index) => [index]),
    producedType: outputType,
  } as const;
  const primaryKey = columnIndices(table, table.primaryKey);
  const fields: NodeFields<"stream-exec-lookup-join_1"> = {
    joinType: isLeft ? "LEFT" : "INNER",
    preFilterCondition: undefined,
    joinCondition: rest && over(columns(false), rest),
    temporalTable: {
      lookupTableSource: { table, abilities: fetched.length < table.columns.length ? [projection] : [] },
      outputType,
    },
    lookupKeys: new Map(
      keys.map(({ sides }, key) => [
        String(fetched.indexOf(keyColumns[key]!)),
        { type: "FieldRef", index: left.positionOf(sides[0]) },
      ]),
    ),
    projectionOnTemporalTable: added,
    filterOnTemporalTable: undefined,
    lookupKeyContainsPrimaryKey:
      primaryKey.length > 0 && primaryKey.every((column) => keyColumns.includes(column)),
    inputChangelogMode: input.updates ? ["INSERT", "UPDATE_BEFORE", "UPDATE_AFTER", "DELETE"] : ["INSERT"],
    requireUpsertMaterialize: undefined,
    retryOptions: undefined,
  };
  const node = draftNode("stream-exec-lookup-join_1", [left.relation.node], columns(isLeft), fields, at);
  const joined = left.through(
    node,
    added.map(({ type }) => ({ isPresent: !type.nullable })),
    {},
  );
  const selected = selection.map((column) => ({
    ...column,
    expression: over(columns(isLeft), column.expression),
  }));
  return project(joined, selected, at);
}
