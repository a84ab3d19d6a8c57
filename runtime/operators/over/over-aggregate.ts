// OVER on a stream, in the order of a time: each row is emitted once, with the results of the frame that ends at it.

import { inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import { isTimeAttribute } from "../../../plan/types.js";
import { js } from "../../codegen/js.js";
import { keyCodes, keyTypes, ownedRow } from "../../codegen/rows.js";
import type { Queue } from "../../state/queue.js";
import { queueField } from "../../state/row-fields.js";
import { type Entry, held, plainField } from "../../state/state.js";
import { START_OF_TIME } from "../../values/time.js";
import { INSERT, type Row } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { Timeline } from "../timeline.js";
import { boundDistance, frameAggregation } from "./frames.js";
import { updatingOver } from "./updating-over.js";

export function overAggregate(
  node: NodeOf<"stream-exec-over-aggregate_1">,
  context: OperatorContext,
): Processor {
  const { overSpec: spec } = node;
  const group = spec.groups[0]!;
  const fields = inputColumns(node);
  const timeColumn = group.orderBy[0]!.index;
  if (!isTimeAttribute(fields[timeColumn]!.type)) return updatingOver(node, context);

  const reach = -boundDistance(spec, group.lowerBound);
  const slides = Number.isFinite(reach);
  const slidesInTime = slides && !group.isRows;
  const aggregation = frameAggregation(spec, group, fields, slides, context);
  const add = aggregation.compileStep("add");
  const retract = slides ? aggregation.compileStep("retract") : undefined;
  const resultOf = aggregation.compileResult();
  const emit = context.output.byPair(fields.length);
  const key = keyTypes(fields, spec.partition);
  const timeline = new Timeline(context, fields[timeColumn]!.type);
  const partitions = context.state.keyed({
    name: "partitions",
    key,
    fields: [...aggregation.fields, queueField(js`frame`), plainField(js`time`, START_OF_TIME)],
    retention: slidesInTime ? 0 : context.options.get("table.exec.state.ttl"),
  });
  const waiting = timeline.schedule("waiting", key, [plainField(js`rows`, () => [])], (due) => {
    advance(partitions.open(...waiting.keyOf(due).slice(1)), due.k0 as number, due.rows as Row[]);
  });
  const cleanups = timeline.schedule("cleanups", key, [], cleanUp);

  /** A stored row has its time after its columns. */
  const timeOf = (row: Row): number => row[fields.length] as number;
  /** As in Flink, a frame in time is kept for half as long again as it reaches. */
  const expiryOf = (time: number): number => time + Math.floor(reach * 1.5) + 1;

  /** Takes the rows of one key that have one time. */
  function advance(entry: Entry, time: number, peers: readonly Row[]): void {
    const frame = held<Queue<Row>>(entry.frame);
    if (slidesInTime && frame.size === 0) cleanups.open(expiryOf(time), ...partitions.keyOf(entry));
    entry.time = time;
    while (slidesInTime && frame.size > 0 && timeOf(frame.at(0)!) < time - reach)
      retract!(entry, frame.shift()!);
    for (const row of peers) {
      if (group.isRows && frame.size > reach) retract!(entry, frame.shift()!);
      if (slides) frame.push(row);
      add(entry, row);
      if (group.isRows) emit(INSERT, row, resultOf(entry));
    }
    if (group.isRows) return;
    const result = resultOf(entry);
    for (const row of peers) emit(INSERT, row, result);
  }

  function cleanUp(timer: Entry): void {
    const [, ...partition] = cleanups.keyOf(timer);
    const entry = partitions.open(...partition);
    const expiry = expiryOf(entry.time as number);
    if (timeline.isPast(expiry)) partitions.remove(entry);
    else cleanups.open(expiry, ...partition);
  }

  return {
    ...timeline.drive(),
    consume({ columns }, code) {
      const time = timeline.timeOf(columns[timeColumn]!, code);
      const [partition, row] = [keyCodes(columns, spec.partition), ownedRow(columns, code, time)];
      if (!timeline.isEventTime) {
        code.line(js`${code.call(advance, code.call(partitions.open, ...partition), time, js`[${row}]`)};`);
        return;
      }
      // A bounded frame still takes a row behind the watermark, if its own key has not passed that time.
      const passed = slides
        ? js`(${code.call(partitions.peek, ...partition)}?.time ?? ${START_OF_TIME})`
        : js`${code.constant(timeline)}.now`;
      // The rows that its frame would have had may have been freed.
      if (slidesInTime)
        timeline.reportLate(
          js`${time} <= ${code.constant(timeline)}.now && ${passed} === ${START_OF_TIME}`,
          code,
        );
      code.line(js`if (${time} <= ${passed}) ${timeline.dropLate(code)}`);
      code.line(js`else ${code.call(waiting.open, time, ...partition)}.rows.push(${row});`);
    },
  };
}
