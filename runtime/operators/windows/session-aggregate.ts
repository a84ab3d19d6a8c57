import type { WindowAggregateNode } from "../../../plan/nodes/index.js";
import { windowColumn } from "../../../plan/nodes/windows.js";
import type { Entry } from "../../state/state.js";
import { Aggregation, rowCount } from "../aggregates/aggregation.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { Sessions } from "./sessions.js";
import { WindowTime, windowEmitter } from "./window-time.js";

export function sessionAggregate(
  node: WindowAggregateNode,
  gap: number,
  context: OperatorContext,
): Processor {
  const aggregation = Aggregation.of(node, context, true);
  const resultOf = aggregation.compileResult(1);
  const time = new WindowTime(context, node.windowing);
  const emit = windowEmitter(node, time, context);
  const { keyTypes, fields } = aggregation;
  const sessions = new Sessions(
    gap,
    time,
    { keyTypes, fields, merge: aggregation.compileMerge(), close },
    context,
  );

  function close(entry: Entry, start: number, end: number): void {
    if (rowCount(entry) > 0) emit(resultOf(entry), start, end);
  }

  return {
    ...time.drive(1),
    consume({ kind, columns }, code) {
      time.withLocalTime(columns[windowColumn(node.windowing)]!, code, (local) => {
        sessions.withSession(local, aggregation.keyOf(columns), code, (entry) =>
          aggregation.update(entry, kind, columns, code),
        );
      });
    },
  };
}
