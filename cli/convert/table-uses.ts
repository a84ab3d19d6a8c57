// What the rest of a script asks of each table's declaration.

import type { Rows } from "../../compiler/sql/bind/rows.js";
import { fieldsOfRows } from "../../compiler/sql/bind/rows.js";
import type { BoundInsert } from "../../compiler/sql/statements/inserts.js";
import type { TableDefinition } from "../../compiler/sql/syntax/statement-tree.js";

export interface TableUses {
  /** Those that are given other options somewhere. */
  readonly hinted: Set<TableDefinition>;
  readonly written: Set<TableDefinition>;
  /** The columns that windows go by. A batch needs no watermark on them, but the SDK's types ask for one. */
  readonly windowed: Map<TableDefinition, string>;
}

function tableColumnOf(rows: Rows, index: number): [TableDefinition, string] | undefined {
  const { step, inputs } = rows;
  if (step.kind === "table") return [step.table, fieldsOfRows(rows)[index]!.name];
  const value = step.kind === "calc" ? step.columns[index]!.expression : undefined;
  return value?.kind === "INPUT_REF" ? tableColumnOf(inputs[0]!, value.index) : undefined;
}

export function tableUses(inserts: readonly BoundInsert[]): TableUses {
  const uses: TableUses = { hinted: new Set(), written: new Set(), windowed: new Map() };
  const seen = new Set(inserts.map(({ rows }) => rows));
  for (const { step, inputs } of seen) {
    if (step.kind === "table" && step.hinted.size > 0) uses.hinted.add(step.table);
    const window = step.kind === "window" ? step.window : step.kind === "aggregate" && step.spec.window;
    const column = typeof window === "object" && tableColumnOf(inputs[0]!, window.time);
    if (column) uses.windowed.set(...column);
    for (const input of inputs) seen.add(input);
  }
  for (const { definition, hinted } of inserts) {
    if (definition) uses.written.add(definition);
    if (hinted?.size) uses.hinted.add(definition!);
  }
  return uses;
}
