// The join that asks a database for the matches of each row.

import {
  type Decoded,
  damaged,
  defaulted,
  dictionary,
  flag,
  integer,
  list,
  nullable,
  object,
  oneOf,
  optional,
  text,
  variants,
} from "../codec.js";
import { givesUpdates, isFollowed, traitsOf } from "../connectors/index.js";
import { refuse } from "../diagnostics.js";
import { expression, expressions } from "../expression-json.js";
import { type Expression, inputRef } from "../expressions.js";
import { type CatalogTable, tableName } from "../tables.js";
import { dataType, rowType } from "../type-json.js";
import { typesOf } from "../types.js";
import {
  type Columns,
  checkCondition,
  checkExpression,
  checkOutput,
  declareNode,
  pick,
} from "./declaration.js";
import { checkSource, scannedFields, tableSource } from "./table-nodes.js";

const lookupKey = variants("type", {
  FieldRef: { index: integer },
  Constant: { sourceType: dataType, literal: expression },
});

const fields = {
  joinType: oneOf("INNER", "LEFT"),
  /** Over the input. A row that fails it matches nothing. */
  preFilterCondition: optional(expression),
  /** Over the input's columns and then those of `projectionOnTemporalTable`. */
  joinCondition: nullable(expression),
  temporalTable: object({ lookupTableSource: tableSource, outputType: rowType }),
  /** By the position of the key's column among those that the table gives. */
  lookupKeys: dictionary(lookupKey),
  projectionOnTemporalTable: nullable(expressions),
  filterOnTemporalTable: nullable(expression),
  lookupKeyContainsPrimaryKey: defaulted(flag, false),
  inputChangelogMode: defaulted(list(text), ["INSERT"]),
  requireUpsertMaterialize: optional(flag),
  retryOptions: optional(object({})),
};

type LookupFields = Decoded<ReturnType<typeof object<typeof fields>>>;

export function lookedUpFields({ temporalTable }: LookupFields): Columns {
  return scannedFields(temporalTable.lookupTableSource);
}

/** What the join adds to each row, over the columns that the table gives. */
export function addedValues(node: LookupFields): readonly Expression[] {
  const found = lookedUpFields(node);
  return node.projectionOnTemporalTable ?? found.map((_, index) => inputRef(found, index));
}

/** Each key's column among those that the table gives, and its value over the input. */
export function lookupKeysOf(
  { lookupKeys }: LookupFields,
  input: Columns,
): [column: number, value: Expression][] {
  return [...lookupKeys].map(([column, key]) => [
    Number(column),
    key.type === "Constant"
      ? key.literal
      : { kind: "INPUT_REF", index: key.index, type: pick(input, [key.index])[0]!.type },
  ]);
}

export const lookupJoin = declareNode({
  title: "LookupJoin",
  inputs: 1,
  fields,
  check(node, [input], output) {
    if (node.requireUpsertMaterialize)
      refuse("unsupported", "a lookup join that keeps its results in state is not supported.");
    if (node.retryOptions) refuse("unsupported", "retrying a lookup that finds nothing is not supported.");
    checkSource(node.temporalTable.lookupTableSource);
    const { table } = node.temporalTable.lookupTableSource;
    if (traitsOf(table).isFiles) checkLookedUpFile(table);
    const found = lookedUpFields(node);
    if (node.lookupKeys.size === 0) damaged("it has no key to look up.");
    pick(
      found,
      lookupKeysOf(node, input!).map(([column]) => column),
    );
    for (const value of addedValues(node)) checkExpression(value, found);
    checkCondition(node.preFilterCondition, input!);
    checkCondition(node.filterOnTemporalTable, found);
    checkOutput([...typesOf(input!), ...typesOf(addedValues(node))], output);
    checkCondition(node.joinCondition, output);
  },
});

/** A file is read once, so it must be one that stays as it is. */
export function checkLookedUpFile(table: CatalogTable): void {
  const obstacle =
    (isFollowed(table) && "is followed for new rows") ||
    (givesUpdates(table) && "is a log of changes") ||
    (table.options.has("source.dead-letter.path") && "has dead letters");
  if (obstacle)
    refuse("bad-connector", `rows cannot be looked up in ${tableName(table)}, which ${obstacle}.`, {
      hint: "Use an ordinary join, or a temporal one.",
    });
}
