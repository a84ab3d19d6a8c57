// TUMBLE, HOP, CUMULATE and SESSION as table functions: each row, with the bounds of each window that it is in.

import { columnsOf, inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import { type WindowSpec, windowColumn } from "../../../plan/nodes/windows.js";
import { js } from "../../codegen/js.js";
import { keyCodes, keyTypes, ownedRow } from "../../codegen/rows.js";
import { type Entry, plainField } from "../../state/state.js";
import { byTime } from "../../values/ordering.js";
import type { ChangeKind, Row } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { windowStart, windowsAt } from "./geometry.js";
import { Sessions } from "./sessions.js";
import { WindowTime } from "./window-time.js";

type WindowFunctionNode = NodeOf<"stream-exec-window-table-function_1">;

export function windowFunction(node: WindowFunctionNode, context: OperatorContext): Processor {
  const { window } = node.windowing;
  const time = new WindowTime(context, node.windowing);
  if (window.type === "SessionWindow") return sessionFunction(node, window, time, context);
  return {
    consume({ kind, columns }, code) {
      time.withLocalTime(columns[windowColumn(node.windowing)]!, code, (local) => {
        const spec = code.constant(window);
        const [ends, index] = [code.local("ends", code.call(windowsAt, spec, local)), code.name("index")];
        code.block(js`for (let ${index} = 0; ${index} < ${ends}.count; ${index}++)`, () => {
          const end = code.local("end", js`${ends}.first + ${index} * ${ends}.step`);
          const start = code.local("start", code.call(windowStart, spec, end));
          const bounds = [start, end, code.local("time", code.call(time.timeAttribute, end))];
          const added = columnsOf(node)
            .slice(columns.length)
            .map(({ type }, at) => ({ code: bounds[at]!, type, nullable: false }));
          context.output.inline({ kind, columns: [...columns, ...added] }, code);
        });
      });
    },
  };
}

/** A session's rows wait until it closes, since only then are its bounds known. */
function sessionFunction(
  node: WindowFunctionNode,
  { gap, partition_key_indices: key }: WindowSpec & { type: "SessionWindow" },
  time: WindowTime,
  context: OperatorContext,
): Processor {
  const width = inputColumns(node).length;
  const [kindColumn, arrivalColumn] = [width, width + 1];
  const emit = context.output.byPair(width);
  const fields = [plainField(js`rows`, () => [])];
  const arrivals = context.state.keyed({ name: "arrivals", key: [], fields: [plainField(js`count`, 0)] });
  const sessions = new Sessions(
    gap,
    time,
    { keyTypes: keyTypes(inputColumns(node), key), fields, merge, close },
    context,
  );

  function merge(entry: Entry, later: Entry): void {
    const [few, many] = [entry.rows as Row[], later.rows as Row[]].sort((a, b) => a.length - b.length);
    for (const row of few!) many!.push(row);
    entry.rows = many!;
  }

  function close(entry: Entry, start: number, end: number): void {
    const bounds = [start, end, time.timeAttribute(end)];
    for (const row of (entry.rows as Row[]).sort(byTime(arrivalColumn)))
      emit(row[kindColumn] as ChangeKind, row, bounds);
  }

  return {
    ...time.drive(1),
    consume({ kind, columns }, code) {
      time.withLocalTime(columns[windowColumn(node.windowing)]!, code, (local) => {
        sessions.withSession(local, keyCodes(columns, key), code, (entry) => {
          code.line(
            js`${entry}.rows.push(${ownedRow(columns, code, kind, js`${code.call(arrivals.open)}.count++`)});`,
          );
        });
      });
    },
  };
}
