// MATCH_RECOGNIZE: puts each key's rows in order of time, and gives up matches that take too long.

import type { Literal } from "../../../plan/expressions.js";
import { columnsOf, inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import { js } from "../../codegen/js.js";
import { compileComparator, keyCodes, keyTypes, ownedRow } from "../../codegen/rows.js";
import { type Entry, plainField } from "../../state/state.js";
import { INSERT, type Row } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { Timeline } from "../timeline.js";
import { MATCH_FIELDS, Matcher } from "./matcher.js";

export function match(node: NodeOf<"stream-exec-match_1">, context: OperatorContext): Processor {
  const { matchSpec: spec } = node;
  const fields = inputColumns(node);
  const [timeField, ...tieBreaks] = spec.orderBy;
  const compare = compileComparator(tieBreaks, fields);
  const within = Number((spec.interval as Literal | undefined)?.value) || Number.POSITIVE_INFINITY;
  const measures = columnsOf(node)
    .slice(spec.partition.length)
    .map(({ name }) => spec.measures.get(name)!);
  const emit = context.output.byPair(spec.partition.length);
  const key = keyTypes(fields, spec.partition);
  const partitions = context.state.keyed({ name: "partitions", key, fields: MATCH_FIELDS });
  const matcher = new Matcher(spec, measures, fields, context, (entry, values) =>
    emit(INSERT, partitions.keyOf(entry), values),
  );
  const timeline = new Timeline(context, fields[timeField!.index]!.type);
  // An entry without rows is the timer for the oldest partial match.
  const waiting = timeline.schedule("waiting", key, [plainField(js`rows`, () => [])], (due) => {
    advance(
      partitions.open(...waiting.keyOf(due).slice(1)),
      due.k0 as number,
      (due.rows as Row[]).sort(compare),
    );
  });

  /** A stored row has its time after its columns. */
  const deadlineOf = (firstRow: Row): number => (firstRow[fields.length] as number) + within;

  function advance(entry: Entry, time: number, rows: readonly Row[]): void {
    const oldestBefore = matcher.oldestRow(entry);
    matcher.abandon(entry, (firstRow) => time < deadlineOf(firstRow), time);
    for (const row of rows) matcher.offer(entry, row, time);
    const oldest = matcher.oldestRow(entry);
    if (oldest && oldest !== oldestBefore && spec.interval)
      waiting.open(deadlineOf(oldest), ...partitions.keyOf(entry));
    if (matcher.isEmpty(entry)) partitions.remove(entry);
  }

  return {
    ...timeline.drive(),
    consume({ columns }, code) {
      const time = timeline.timeOf(columns[timeField!.index]!, code);
      const [partition, row] = [keyCodes(columns, spec.partition), ownedRow(columns, code, time)];
      if (!timeline.isEventTime) {
        code.line(js`${code.call(advance, code.call(partitions.open, ...partition), time, js`[${row}]`)};`);
        return;
      }
      code.line(js`if (${time} === null || ${code.call(timeline.isPast, time)}) ${timeline.dropLate(code)}`);
      code.line(js`else ${code.call(waiting.open, time, ...partition)}.rows.push(${row});`);
    },
  };
}
