import type { SinkNode } from "../../plan/nodes/index.js";
import { retentionOf } from "../../plan/state/growth.js";
import { columnIndices, tableName } from "../../plan/tables.js";
import { js } from "../codegen/js.js";
import { DataError } from "../errors.js";
import type { RowBag } from "../state/row-bag.js";
import { bagField, firstColumns } from "../state/row-fields.js";
import { held, type StateStore } from "../state/state.js";
import { printerOf } from "../values/printing.js";
import {
  type ChangeKind,
  DELETE,
  detach,
  INSERT,
  isRetraction,
  type Row,
  sameValue,
  UPDATE_AFTER,
  UPDATE_BEFORE,
  type Value,
  valueKey,
} from "../values/value.js";

type Write = (kind: ChangeKind, row: Row) => void;

export interface Materializer {
  readonly write: Write;
  open?(): void;
  flush?(): void;
  /** The rows so far are complete, so a key that two of them still share is a conflict. */
  settle?(): void;
}

/** For a sink whose primary key is not its input's: keeps each key's live rows, and shows the sink one of them. */
export function upsertMaterializer(node: SinkNode, state: StateStore, write: Write): Materializer {
  const { table } = node.dynamicTableSink;
  const key = columnIndices(table, table.primaryKey);
  const upsertKey = node.inputUpsertKey ?? [];
  const histories = state.keyed({
    name: "histories",
    key: key.map((index) => table.columns[index]!.type),
    fields: [bagField(js`rows`, upsertKey.length > 0 ? upsertKey : firstColumns(table.columns.length))],
    retention: retentionOf(node),
  });
  const keyOf = (row: Row): Value[] => key.map((index) => row[index]!);
  const keep = (rows: RowBag, row: Row): unknown =>
    upsertKey.length > 0 ? rows.put(detach(row)) : rows.add(detach(row));

  function showNewest(kind: ChangeKind, row: Row): void {
    const entry = histories.open(...keyOf(row));
    const rows = held<RowBag>(entry.rows);
    if (!isRetraction(kind)) {
      write(rows.size === 0 ? INSERT : UPDATE_AFTER, row);
      keep(rows, row);
      return;
    }
    const newest = rows.last();
    if (newest && rows.take(row) === newest)
      write(rows.size === 0 ? DELETE : UPDATE_AFTER, rows.last() ?? row);
    if (rows.size === 0) histories.remove(entry);
  }

  const behavior = node.conflictStrategy?.behavior ?? "DEDUPLICATE";
  if (behavior === "DEDUPLICATE") return { write: showNewest };

  const onlyInserts = node.inputChangelogMode.every((kind) => kind === "INSERT");
  const shared = new Map<string, Value[]>();

  function fail(values: readonly Value[]): never {
    const shown = key.map(
      (column, index) =>
        `${table.columns[column]!.name} = ${printerOf(table.columns[column]!.type)(values[index]!)}`,
    );
    throw new DataError(
      `two rows of ${tableName(table)} have the primary key ${shown.join(", ")}.`,
      "ON CONFLICT DO NOTHING keeps the first, and DO DEDUPLICATE the last.",
    );
  }

  /** `successor` takes the turn of the row that is taken back. */
  function showOldest(kind: ChangeKind, row: Row, successor?: Row): void {
    const values = keyOf(row);
    const entry = histories.open(...values);
    const rows = held<RowBag>(entry.rows);
    const before = rows.first();
    if (before && onlyInserts && behavior === "ERROR") fail(values);
    if (before && onlyInserts) return;
    if (!isRetraction(kind)) keep(rows, row);
    else if (rows.take(row) === before && successor) {
      const waiting = rows.toArray();
      rows.retain(() => false);
      for (const own of [successor, ...waiting]) keep(rows, own);
    } else if (successor) keep(rows, successor);
    const after = rows.first();
    if (after !== before) write(!after ? DELETE : before ? UPDATE_AFTER : INSERT, after ?? before!);
    if (behavior === "ERROR" && rows.size > 1) shared.set(valueKey(values), detach(values));
    if (rows.size === 0) histories.remove(entry);
  }

  /** The old row of an update, until the new one shows whether it has kept its key. */
  let replaced: Row | undefined;
  function flush(): void {
    if (replaced) showOldest(DELETE, replaced);
    replaced = undefined;
  }
  function take(kind: ChangeKind, row: Row): void {
    if (replaced && kind === UPDATE_AFTER && sameValue(keyOf(replaced), keyOf(row))) {
      showOldest(DELETE, replaced, row);
      replaced = undefined;
      return;
    }
    flush();
    if (kind === UPDATE_BEFORE) replaced = row;
    else showOldest(kind, row);
  }

  const isShared = (values: Value[]): boolean => {
    const entry = histories.peek(...values);
    return entry !== undefined && held<RowBag>(entry.rows).size > 1;
  };
  return {
    write: take,
    flush,
    open() {
      if (behavior !== "ERROR") return;
      for (const values of histories.keys().filter(isShared)) shared.set(valueKey(values), values);
    },
    settle() {
      flush();
      for (const values of shared.values()) if (isShared(values)) fail(values);
      shared.clear();
    },
  };
}
