// Keeps a view's table in state. Changes wait beside it until they may be seen together.

import type { SinkNode } from "../../../plan/nodes/index.js";
import { columnIndices, tableName } from "../../../plan/tables.js";
import { js } from "../../codegen/js.js";
import { keyTypes } from "../../codegen/rows.js";
import type { OperatorContext } from "../../operators/context.js";
import type { SinkWriter } from "../../operators/roles.js";
import { plainField } from "../../state/state.js";
import { detach, isRetraction, type Row, sameRow, type Value, valueKey } from "../../values/value.js";
import { MOST_QUEUED, type RowChange } from "../../views/subscription.js";
import type { ShownTable } from "../../views/views.js";

export function viewSink(
  { dynamicTableSink: { table } }: SinkNode,
  _spec: unknown,
  context: OperatorContext,
): SinkWriter {
  const view = context.views?.named(tableName(table));
  const key = columnIndices(table, table.primaryKey);
  const rows = context.state.keyed({
    name: "view",
    key: keyTypes(table.columns, key),
    fields: [plainField(js`row`, null)],
  });
  const shown: ShownTable = {
    get: (own) => rows.peek(...own)?.row as Row | undefined,
    rows: () => rows.keys().map((own) => rows.peek(...own)!.row as Row),
  };
  /** The last change of each key. */
  const pending = new Map<Value, { readonly key: Value[]; readonly row: Row | undefined }>();
  let isShown = false;

  function put(own: Value[], row: Row | undefined): RowChange {
    const entry = rows.open(...own);
    const old = (entry.row ?? undefined) as Row | undefined;
    if (row) entry.row = row;
    else rows.remove(entry);
    return { old, row };
  }

  function applyPending(): RowChange[] {
    const changes = Array.from(pending.values(), (change) => put(change.key, change.row));
    pending.clear();
    return view?.isFollowed
      ? changes.filter(({ old, row }) => (old && row ? !sameRow(old, row) : old !== row))
      : [];
  }

  /** For changes that must enter the state before they may be seen. */
  function hide(): void {
    if (pending.size === 0) return;
    view?.hide("too many rows changed at once");
    isShown = false;
    applyPending();
  }

  return {
    write(kind, written) {
      const row = detach(written);
      const change = { key: key.map((index) => row[index]!), row: isRetraction(kind) ? undefined : row };
      if (!isShown) return void put(change.key, change.row);
      const [first] = change.key;
      pending.set(key.length === 1 && typeof first === "string" ? first : valueKey(change.key), change);
      if (pending.size > MOST_QUEUED) hide();
    },
    show() {
      if (isShown && pending.size === 0) return;
      isShown = true;
      const changes = applyPending();
      view?.show(shown, changes);
    },
    drain: async () => hide(),
    close: () => view?.hide("the job has stopped or is restarting"),
  };
}
