// The first few rows of each window, given when it closes.

import { inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import { windowColumn } from "../../../plan/nodes/windows.js";
import { js } from "../../codegen/js.js";
import { compileComparator, keyCodes, keyTypes, ownedRow, passingRow } from "../../codegen/rows.js";
import { sortedField } from "../../state/row-fields.js";
import { type Entry, held, plainField } from "../../state/state.js";
import type { SortedRows } from "../../values/sorted-rows.js";
import { detach, INSERT, type Row } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { WindowTime } from "./window-time.js";

export function windowRank(node: NodeOf<"stream-exec-window-rank_1">, context: OperatorContext): Processor {
  const fields = inputColumns(node);
  const { start, end } = node.rankRange;
  const compare = compileComparator(node.sortSpec, fields);
  const emit = context.output.byPair(fields.length);
  const time = new WindowTime(context, node.windowing);
  const windows = time.schedule(
    "windows",
    keyTypes(fields, node.partitionSpec),
    [sortedField(js`rows`, compare)],
    close,
  );

  function offer(entry: Entry, row: Row): void {
    const rows = held<SortedRows>(entry.rows);
    if (rows.size >= end && (end <= 0 || compare(row, rows.last()!) >= 0)) return;
    rows.add(detach(row));
    if (rows.size > end) rows.pop();
  }

  function close(entry: Entry): void {
    const first = Math.max(start, 1);
    for (const [index, row] of held<SortedRows>(entry.rows)
      .slice(first - 1, end)
      .entries())
      emit(INSERT, row, [first + index]);
  }

  return {
    ...time.drive(),
    consume({ columns }, code) {
      const windowEnd = columns[windowColumn(node.windowing)]!.code;
      time.unlessClosed(windowEnd, code, () => {
        const entry = code.call(windows.open, windowEnd, ...keyCodes(columns, node.partitionSpec));
        code.line(js`${code.call(offer, entry, passingRow(columns))};`);
      });
    },
  };
}

export function windowDeduplicate(
  node: NodeOf<"stream-exec-window-deduplicate_1">,
  context: OperatorContext,
): Processor {
  const emit = context.output.byRow();
  const time = new WindowTime(context, node.windowing);
  const key = keyTypes(inputColumns(node), node.partitionKeys);
  const windows = time.schedule("windows", key, [plainField(js`row`, null)], (entry) =>
    emit(INSERT, entry.row as Row),
  );
  return {
    ...time.drive(),
    consume({ columns }, code) {
      const windowEnd = columns[windowColumn(node.windowing)]!.code;
      time.unlessClosed(windowEnd, code, () => {
        const entry = code.local(
          "window",
          code.call(windows.open, windowEnd, ...keyCodes(columns, node.partitionKeys)),
        );
        const isBetter = js`${columns[node.orderKey]!.code} ${node.keepLastRow ? ">=" : "<"} ${entry}.row[${node.orderKey}]`;
        code.line(js`if (${entry}.row === null || ${isBetter}) ${entry}.row = ${ownedRow(columns, code)};`);
      });
    },
  };
}
