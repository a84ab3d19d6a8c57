// Lookups in a file, which is read into memory when the job starts.
import type { TableSource } from "../../../plan/nodes/table-nodes.js";
import type { OperatorContext } from "../../operators/context.js";
import type { Finder, LookupKey } from "../../operators/joins/lookup-join.js";
import { type Row, valueKey } from "../../values/value.js";

export function fileFinder(source: TableSource, key: readonly LookupKey[], context: OperatorContext): Finder {
  const rowsByKey = new Map<string, Row[]>();
  const open = context.readerOf(source, (row) => {
    const text = valueKey(key.map(({ column }) => row[column]!));
    const rows = rowsByKey.get(text);
    if (rows) rows.push(row);
    else rowsByKey.set(text, [row]);
  });
  return { open, find: async (keys) => keys.map((own) => rowsByKey.get(valueKey(own)) ?? []) };
}
