// The batch operators that sort rows, or pick them by their place.

import { columnsOf, inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import { js } from "../../codegen/js.js";
import { compileComparator, keyCodes, keyTypes, ownedRow, passingRow } from "../../codegen/rows.js";
import { type Entry, plainField } from "../../state/state.js";
import { detach, INSERT, type Row, sameRow } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { atEnd, Groups } from "./groups.js";

export function sort(
  node: NodeOf<"batch-exec-sort_1" | "batch-exec-sort-limit_1">,
  context: OperatorContext,
): Processor {
  const [start, end] =
    "limitEnd" in node ? [node.isGlobal ? node.limitStart : 0, node.limitEnd] : [0, Number.POSITIVE_INFINITY];
  const rows = context.state.spool({
    name: "rows",
    order: compileComparator(node.sortSpec, inputColumns(node)),
    limit: end,
  });
  const emit = context.output.byRow();
  return {
    consume: ({ columns }, code) => code.line(js`${code.constant(rows)}.add(${ownedRow(columns, code)});`),
    watermark: atEnd(context, () => {
      let position = 0;
      for (const row of rows.rows()) {
        if (position >= end) break;
        if (position++ >= start) emit(INSERT, row);
      }
      rows.clear();
    }),
  };
}

export function limit(
  { limitStart, limitEnd, isGlobal }: NodeOf<"batch-exec-limit_1">,
  { state, output }: OperatorContext,
): Processor {
  const seen = state.record({ count: 0 });
  return {
    consume(row, code) {
      const position = code.local("position", js`${code.constant(seen)}.count++`);
      code.block(js`if (${position} >= ${isGlobal ? limitStart : 0} && ${position} < ${limitEnd})`, () =>
        output.inline(row, code),
      );
    },
  };
}

export function sortedRank(node: NodeOf<"batch-exec-rank_1">, context: OperatorContext): Processor {
  const fields = [plainField(js`count`, 0), plainField(js`rank`, 0), plainField(js`keys`, null)];
  const groups = new Groups(keyTypes(inputColumns(node), node.partitionFields), fields, () => {}, context);

  function rankOf(entry: Entry, sortKeys: Row): number {
    (entry.count as number)++;
    if (entry.keys === null || !sameRow(entry.keys as Row, sortKeys)) {
      entry.rank = entry.count!;
      entry.keys = detach(sortKeys);
    }
    return entry.rank as number;
  }

  return {
    consume({ kind, columns }, code) {
      const entry = groups.current(keyCodes(columns, node.partitionFields), code);
      const place = code.local(
        "rank",
        code.call(rankOf, entry, passingRow(node.sortFields.map((index) => columns[index]!))),
      );
      const number = columnsOf(node)
        .slice(columns.length)
        .map(({ type }) => ({ code: place, type, nullable: false }));
      code.block(js`if (${place} >= ${node.rankStart} && ${place} <= ${node.rankEnd})`, () => {
        context.output.inline({ kind, columns: [...columns, ...number] }, code);
      });
    },
  };
}
