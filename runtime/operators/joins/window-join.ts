// Joins the rows of each window when it closes.

import type { NodeOf } from "../../../plan/nodes/index.js";
import { isFiltering } from "../../../plan/nodes/specs.js";
import { windowColumn } from "../../../plan/nodes/windows.js";
import { js } from "../../codegen/js.js";
import { ownedRow } from "../../codegen/rows.js";
import { type Entry, plainField } from "../../state/state.js";
import { INSERT, type Row } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { WindowTime } from "../windows/window-time.js";
import { JoinParts } from "./join-parts.js";

export function windowJoin(node: NodeOf<"stream-exec-window-join_1">, context: OperatorContext): Processor {
  const { joinSpec } = node;
  const parts = new JoinParts(node, joinSpec, context);
  const [left, right] = parts.sides;
  const time = new WindowTime(context, node.leftWindowing);
  const fields = [plainField(js`left`, () => []), plainField(js`right`, () => [])];
  const windows = time.schedule("windows", parts.keyTypes, fields, close);

  function close(entry: Entry): void {
    const rightRows = entry.right as Row[];
    const hasNullKey = joinSpec.filterNulls.some(
      (isStrict, index) => isStrict && entry[`k${index + 1}`] === null,
    );
    const candidates = hasNullKey ? [] : rightRows;
    const matched = new Set<Row>();
    for (const row of entry.left as Row[]) {
      let isMatched = false;
      for (const candidate of candidates) {
        if (!left.matches(row, candidate)) continue;
        isMatched = true;
        if (isFiltering(joinSpec.joinType)) break;
        if (right.isOuter) matched.add(candidate);
        left.emit(INSERT, row, candidate);
      }
      parts.conclude(0, row, isMatched);
    }
    if (right.isOuter) for (const row of rightRows) parts.conclude(1, row, matched.has(row));
  }

  return {
    ...time.drive(),
    consume({ columns }, code, input) {
      const end = columns[windowColumn(input === 0 ? node.leftWindowing : node.rightWindowing)]!.code;
      time.unlessClosed(end, code, () => {
        const entry = code.call(windows.open, end, ...parts.keyOf(columns, input));
        code.line(js`${entry}.${fields[input]!.name}.push(${ownedRow(columns, code)});`);
      });
    },
  };
}
