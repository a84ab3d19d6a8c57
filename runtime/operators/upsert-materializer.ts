import type { SinkNode } from "../../plan/nodes/index.js";
import { retentionOf } from "../../plan/state/growth.js";
import { columnIndices } from "../../plan/tables.js";
import { js } from "../codegen/js.js";
import type { RowBag } from "../state/row-bag.js";
import { bagField, firstColumns } from "../state/row-fields.js";
import { held, type StateStore } from "../state/state.js";
import {
  type ChangeKind,
  DELETE,
  detach,
  INSERT,
  isRetraction,
  type Row,
  UPDATE_AFTER,
} from "../values/value.js";

type Write = (kind: ChangeKind, row: Row) => void;

/** For a sink whose primary key is not its input's: keeps each key's live rows, and shows the sink the newest. */
export function upsertMaterializer(node: SinkNode, state: StateStore, write: Write): Write {
  const { table } = node.dynamicTableSink;
  const key = columnIndices(table, table.primaryKey);
  const upsertKey = node.inputUpsertKey ?? [];
  const histories = state.keyed({
    name: "histories",
    key: key.map((index) => table.columns[index]!.type),
    fields: [bagField(js`rows`, upsertKey.length > 0 ? upsertKey : firstColumns(table.columns.length))],
    retention: retentionOf(node),
  });

  return (kind, row) => {
    const entry = histories.open(...key.map((index) => row[index]!));
    const rows = held<RowBag>(entry.rows);
    if (!isRetraction(kind)) {
      write(rows.size === 0 ? INSERT : UPDATE_AFTER, row);
      if (upsertKey.length > 0) rows.put(detach(row));
      else rows.add(detach(row));
      return;
    }
    const newest = rows.last();
    if (newest && rows.take(row) === newest)
      write(rows.size === 0 ? DELETE : UPDATE_AFTER, rows.last() ?? row);
    if (rows.size === 0) histories.remove(entry);
  };
}
