// OVER on a stream, in the order of a column that is no time. A change updates the results of all the rows after it.

import { refuse } from "../../../plan/diagnostics.js";
import { inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import { js } from "../../codegen/js.js";
import { compileComparator, keyCodes, keyTypes, ownedRow } from "../../codegen/rows.js";
import { compileReset } from "../../state/entry-code.js";
import { collectionField, firstColumns } from "../../state/row-fields.js";
import { type Entry, held } from "../../state/state.js";
import {
  type ChangeKind,
  DELETE,
  INSERT,
  isRetraction,
  type Row,
  sameRow,
  UPDATE_AFTER,
  UPDATE_BEFORE,
} from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import { Ranking } from "../ranks/ranking.js";
import type { Processor } from "../roles.js";
import { frameAggregation } from "./frames.js";

export function updatingOver(
  node: NodeOf<"stream-exec-over-aggregate_1">,
  context: OperatorContext,
): Processor {
  const { overSpec: spec } = node;
  const group = spec.groups[0]!;
  if (group.lowerBound.kind !== "UNBOUNDED_PRECEDING") {
    refuse(
      "unsupported",
      "on a stream, a bounded frame in the order of a column that is no time is not supported.",
    );
  }
  const fields = inputColumns(node);
  // After its columns a stored row has the number of its arrival, and the results that it was last emitted with.
  const [arrival, results] = [fields.length, fields.length + 1];
  const comparePeers = compileComparator(group.orderBy, fields);
  const compare = compileComparator(group.orderBy, fields, arrival);
  const aggregation = frameAggregation(spec, group, fields, false, context);
  const [add, resultOf] = [aggregation.compileStep("add"), aggregation.compileResult()];
  const reset = compileReset(aggregation.fields);
  const emit = context.output.byPair(fields.length);
  const arrivals = context.state.record({ count: 0 });
  const identity = firstColumns(fields.length);
  // The accumulators hold all the rows of the partition, so a row that comes last needs no others.
  const partitions = context.state.keyed({
    name: "partitions",
    key: keyTypes(fields, spec.partition),
    fields: [
      ...aggregation.fields,
      collectionField(
        js`sorted`,
        () => new Ranking(compare, identity),
        (ranking, row) => ranking.add(row),
      ),
    ],
    retention: context.options.get("table.exec.state.ttl"),
  });

  function report(row: Row, current: Row): void {
    const previous = row[results] as Row | null;
    if (previous && sameRow(previous, current)) return;
    row[results] = current;
    if (previous) emit(UPDATE_BEFORE, row, previous);
    emit(previous ? UPDATE_AFTER : INSERT, row, current);
  }

  function accumulate(entry: Entry, rows: readonly Row[]): void {
    let firstPeer = 0;
    rows.forEach((row, index) => {
      add(entry, row);
      if (!group.isRows && index + 1 < rows.length && comparePeers(row, rows[index + 1]!) === 0) return;
      const current = resultOf(entry);
      for (; firstPeer <= index; firstPeer++) report(rows[firstPeer]!, current);
    });
  }

  function step(entry: Entry, kind: ChangeKind, row: Row): void {
    const ranking = held<Ranking>(entry.sorted);
    const last = ranking.sorted.last();
    if (isRetraction(kind)) {
      const old = ranking.stored!.take(row);
      if (old) ranking.sorted.remove(old);
      if (old) emit(DELETE, old, old[results] as Row);
      if (ranking.sorted.size === 0) partitions.remove(entry);
    } else {
      row[arrival] = ++arrivals.count;
      ranking.add(row);
      if (!last || (group.isRows ? compare : comparePeers)(last, row) < 0) {
        accumulate(entry, [row]);
        return;
      }
    }
    reset(entry);
    accumulate(entry, ranking.toArray());
  }

  return {
    consume({ kind, columns }, code) {
      const entry = code.call(partitions.open, ...keyCodes(columns, spec.partition));
      code.line(js`${code.call(step, entry, kind, ownedRow(columns, code, js`0`, js`null`))};`);
    },
  };
}
