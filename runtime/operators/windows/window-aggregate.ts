import type { WindowAggregateNode } from "../../../plan/nodes/index.js";
import { windowColumn } from "../../../plan/nodes/windows.js";
import { BIGINT } from "../../../plan/types.js";
import { type Js, js } from "../../codegen/js.js";
import type { Entry } from "../../state/state.js";
import { Aggregation, rowCount } from "../aggregates/aggregation.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { alignedStart, calendarEnds, windowStart } from "./geometry.js";
import { sessionAggregate } from "./session-aggregate.js";
import { cumulatingAggregate, hoppingAggregate } from "./sliced-aggregate.js";
import { WindowTime, windowEmitter } from "./window-time.js";

export function windowAggregate(node: WindowAggregateNode, context: OperatorContext): Processor {
  const { window, strategy } = node.windowing;
  if (strategy !== "TimeAttribute" || window.type === "TumblingWindow" || window.type === "CalendarWindow")
    return separateWindows(node, context);
  if (window.type === "SessionWindow") return sessionAggregate(node, window.gap, context);
  return window.type === "HoppingWindow"
    ? hoppingAggregate(node, window, context)
    : cumulatingAggregate(node, window, context);
}

/** For rows that are each in one window: a tumbling one, or one that an earlier node attached. */
function separateWindows(node: WindowAggregateNode, context: OperatorContext): Processor {
  const { windowing } = node;
  const { window } = windowing;
  // The end of a session does not tell its start, so that joins the key.
  const startColumns =
    window.type === "SessionWindow" && "windowStart" in windowing ? [windowing.windowStart] : [];
  const aggregation = Aggregation.of(node, context);
  const resultOf = aggregation.compileResult(1 + startColumns.length);
  const time = new WindowTime(context, windowing);
  const emit = windowEmitter(node, time, context);
  const windows = time.schedule(
    "windows",
    [...startColumns.map(() => BIGINT), ...aggregation.keyTypes],
    aggregation.fields,
    emitResult,
  );

  function emitResult(entry: Entry): void {
    if (rowCount(entry) === 0) return;
    const end = entry.k0 as number;
    emit(
      resultOf(entry),
      window.type === "SessionWindow" ? (entry.k1 as number) : windowStart(window, end),
      end,
    );
  }

  return {
    ...time.drive(),
    consume({ kind, columns }, code) {
      const add = (end: Js): void =>
        time.unlessClosed(end, code, () => {
          const key = [
            end,
            ...startColumns.map((index) => columns[index]!.code),
            ...aggregation.keyOf(columns),
          ];
          aggregation.update(code.local("window", code.call(windows.open, ...key)), kind, columns, code);
        });
      const column = columns[windowColumn(windowing)]!;
      if (windowing.strategy !== "TimeAttribute") add(column.code);
      else if (window.type === "CalendarWindow")
        time.withLocalTime(column, code, (local) =>
          add(code.local("windowEnd", code.call(calendarEnds(window), local))),
        );
      else if (window.type === "TumblingWindow") {
        time.withLocalTime(column, code, (local) => {
          add(
            code.local(
              "windowEnd",
              js`${code.call(alignedStart, local, window.size, window.offset ?? 0)} + ${window.size}`,
            ),
          );
        });
      }
    },
  };
}
