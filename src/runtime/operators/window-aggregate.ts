import { refuse } from "../../plan/diagnostics.js";
import type { WindowAggregateNode } from "../../plan/nodes/index.js";
import { BIGINT } from "../../plan/types.js";
import { Aggregation, rowCount } from "../codegen/aggregation.js";
import type { Entry } from "../state/state.js";
import { floorMod, isFine, START_OF_TIME } from "../values/time.js";
import { INSERT } from "../values/value.js";
import type { Operator, OperatorContext } from "./operator.js";

/** Tumbling windows in event time. A window is known by its end, on the wall clock if its column has a zone. */
export function windowAggregate(node: WindowAggregateNode, context: OperatorContext): Operator {
  const { windowing } = node;
  if (!windowing.isRowtime || windowing.strategy !== "TimeAttribute" || isFine(windowing.timeAttributeType)) {
    return refuse("unsupported", "a window is supported only on an event time of precision 3 or less.");
  }
  const { output, counters } = context;
  const { size, offset = 0 } = windowing.window;
  const zone = windowing.timeAttributeType.kind === "TIMESTAMP_LTZ" ? context.zone : undefined;
  const aggregation = new Aggregation(node, context.zone);
  const resultOf = aggregation.compileResult(1);
  const emit = output.byRow();
  const progress = context.state.record({ watermark: START_OF_TIME });
  const windows = context.state.keyed({
    name: "windows",
    key: [BIGINT, ...aggregation.keyTypes],
    fields: aggregation.fields,
    timed: true,
  });

  function windowEnd(time: number): number {
    const local = zone ? zone.toLocal(time) : time;
    return local - floorMod(local - offset, size) + size;
  }

  function isClosed(end: number): boolean {
    return (zone ? zone.lastInstantAt(end - 1) : end - 1) <= progress.watermark;
  }

  const properties = node.namedWindowProperties.map(({ property: { kind } }): ((end: number) => number) => {
    if (kind === "WindowStart") return (end) => end - size;
    if (kind === "WindowEnd") return (end) => end;
    return (end) => (zone ? zone.toInstant(end - 1) : end - 1);
  });

  function emitResult(entry: Entry): void {
    if (rowCount(entry) === 0) return;
    const row = resultOf(entry);
    for (const property of properties) row.push(property(entry.k0 as number));
    emit(INSERT, row);
  }

  return {
    consume({ kind, columns }, code) {
      const end = code.local("windowEnd", code.call(windowEnd, columns[windowing.timeAttributeIndex]!.code));
      code.line(`if (${code.call(isClosed, end)}) ${code.constant(counters)}.late++;`);
      code.block("else", () => {
        const entry = code.local("window", code.call(windows.open, end, ...aggregation.keyOf(columns)));
        aggregation.update(entry, kind, columns, code);
      });
    },
    watermark(time) {
      progress.watermark = Math.max(progress.watermark, time);
      for (let end = windows.earliest(); end !== undefined && isClosed(end); end = windows.earliest()) {
        windows.drain(emitResult);
      }
      output.watermark(time);
    },
  };
}
