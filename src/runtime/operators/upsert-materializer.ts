import type { SinkNode } from "../../plan/nodes/index.js";
import { retentionOf } from "../../plan/state/growth.js";
import { columnIndices } from "../../plan/tables.js";
import { plainField, type StateStore } from "../state/state.js";
import {
  type ChangeKind,
  DELETE,
  detach,
  INSERT,
  isRetraction,
  type Row,
  sameRow,
  sameValue,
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
    fields: [plainField("rows", () => [])],
    retention: retentionOf(node),
  });
  const isSameRow = (a: Row, b: Row): boolean =>
    upsertKey.length > 0 ? upsertKey.every((index) => sameValue(a[index]!, b[index]!)) : sameRow(a, b);

  return (kind, row) => {
    const entry = histories.open(...key.map((index) => row[index]!));
    const rows = entry.f0 as Row[];
    const mustSearch = isRetraction(kind) || upsertKey.length > 0;
    const position = mustSearch ? rows.findIndex((known) => isSameRow(known, row)) : -1;
    if (!isRetraction(kind)) {
      write(rows.length === 0 ? INSERT : UPDATE_AFTER, row);
      rows[position < 0 ? rows.length : position] = detach(row);
      return;
    }
    if (position >= 0) {
      rows.splice(position, 1);
      if (rows.length === 0) write(DELETE, row);
      else if (position === rows.length) write(UPDATE_AFTER, rows.at(-1)!);
    }
    if (rows.length === 0) histories.remove(entry);
  };
}
