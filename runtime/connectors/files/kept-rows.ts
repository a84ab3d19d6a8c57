// The state that lets a change log with a key take back the very row that it gave.

import { type FormatSpec, isChangelog } from "../../../plan/formats/index.js";
import { keepsChangedRows } from "../../../plan/options/registry.js";
import type { CatalogTable } from "../../../plan/tables.js";
import { STRING } from "../../../plan/types.js";
import { js } from "../../codegen/js.js";
import type { KeptRows } from "../../formats/format.js";
import type { OperatorContext } from "../../operators/context.js";
import { plainField } from "../../state/state.js";

export interface RowKeeper {
  readonly keptRows: KeptRows | undefined;
  /** Follows the restore. `isUnread` says that the source has yet to read anything. */
  open(isUnread: boolean): void;
}

/** The rows are JSON, so no edit of the table's columns can misread them. `record` is the source's unkeyed state. */
export function rowKeeper(
  { primaryKey: key }: CatalogTable,
  format: FormatSpec,
  record: object,
  { state, options }: OperatorContext,
): RowKeeper {
  const marks: { keptBy?: string } = record;
  if (!isChangelog(format) || key.length === 0 || !keepsChangedRows(options))
    return { keptRows: undefined, open: () => void delete marks.keptBy };
  const rows = state.keyed({
    name: "rows",
    key: [STRING],
    mayBeAbsent: true,
    fields: [plainField(js`json`, null)],
    retention: options.get("table.exec.state.ttl"),
  });
  const keyName = JSON.stringify(key);
  return {
    open(isUnread) {
      if (isUnread) marks.keptBy = keyName;
      else if (marks.keptBy !== keyName) delete marks.keptBy;
    },
    keptRows: {
      key,
      isWhole: () => marks.keptBy === keyName,
      get: (own) => rows.peek(own)?.json as string | undefined,
      set(own, row) {
        if (row === undefined) rows.remove(rows.open(own));
        else rows.open(own).json = row;
      },
      keys: () => rows.keys().map(([own]) => own as string),
    },
  };
}
