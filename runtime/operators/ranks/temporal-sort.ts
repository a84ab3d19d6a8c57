import { inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import { js } from "../../codegen/js.js";
import { compileComparator, ownedRow } from "../../codegen/rows.js";
import { plainField } from "../../state/state.js";
import { START_OF_TIME } from "../../values/time.js";
import { INSERT, type Row } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { Timeline } from "../timeline.js";

/** ORDER BY a time. A row is late only if one with the same time, or a later one, has been emitted. */
export function temporalSort(
  node: NodeOf<"stream-exec-temporal-sort_1">,
  context: OperatorContext,
): Processor {
  const fields = inputColumns(node);
  const [first, ...rest] = node.orderBy;
  const compare = compileComparator(rest, fields);
  const emit = context.output.byRow();
  const timeline = new Timeline(context, fields[first!.index]!.type);
  const emitted = context.state.keyed({
    name: "emitted",
    key: [],
    fields: [plainField(js`time`, START_OF_TIME)],
  });
  const waiting = timeline.schedule("waiting", [], [plainField(js`rows`, () => [])], (due) => {
    emitted.open().time = due.k0!;
    for (const row of (due.rows as Row[]).sort(compare)) emit(INSERT, row);
  });
  return {
    ...timeline.drive(),
    consume({ columns }, code) {
      const time = timeline.timeOf(columns[first!.index]!, code);
      code.line(js`if (${time} <= ${code.call(emitted.open)}.time) ${timeline.dropLate(code)}`);
      code.line(js`else ${code.call(waiting.open, time)}.rows.push(${ownedRow(columns, code)});`);
    },
  };
}
