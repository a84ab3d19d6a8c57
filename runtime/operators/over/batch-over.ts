// OVER in a batch job. Its input is sorted, and it keeps one partition at a time.

import { inputColumns } from "../../../plan/graph.js";
import type { NodeOf } from "../../../plan/nodes/index.js";
import type { OverGroup, OverSpec } from "../../../plan/nodes/over-nodes.js";
import { type Field, isFloat } from "../../../plan/types.js";
import type { Setting } from "../../codegen/expression-context.js";
import { js } from "../../codegen/js.js";
import { keyCodes, keyTypes, ownedRow } from "../../codegen/rows.js";
import type { Entry } from "../../state/state.js";
import { INSERT, type Value } from "../../values/value.js";
import { atEnd, Groups } from "../batch/groups.js";
import type { OperatorContext } from "../context.js";
import type { Processor } from "../roles.js";
import { frameEdge } from "./frame-edges.js";
import { frameAggregation } from "./frames.js";
import { type ColumnMaker, PartitionRows } from "./partition-rows.js";
import { placeFunction } from "./place-functions.js";

/** For a group with one call. Both edges of the frame only move forward. */
function framedAggregate(
  spec: OverSpec,
  group: OverGroup,
  fields: readonly Field[],
  setting: Setting,
): ColumnMaker {
  const [call] = group.aggCalls;
  // Subtracting a float does not undo adding it, so such a sum starts afresh for each frame.
  const isInexact = /SUM|AVG/.test(call!.function) && isFloat(call!.type);
  const slides = group.lowerBound.kind !== "UNBOUNDED_PRECEDING" && !isInexact;
  const aggregation = frameAggregation(spec, group, fields, slides, setting);
  const [blank, add, resultOf] = [
    aggregation.compileBlank(),
    aggregation.compileStep("add"),
    aggregation.compileResult(),
  ];
  const retract = slides ? aggregation.compileStep("retract") : undefined;
  const edges = [frameEdge(spec, group, "start", fields), frameEdge(spec, group, "end", fields)] as const;
  return (rows) => {
    const [startOf, endOf] = [edges[0](rows), edges[1](rows)];
    let [total, start, end] = [blank(), 0, 0];
    let result: Value | undefined;
    return (position) => {
      const from = startOf(position);
      const to = Math.max(from, endOf(position));
      if (result !== undefined && from === start && to === end) return result;
      if (from > start && (!retract || from >= end)) [total, start, end] = [blank(), from, from];
      for (; start < from; start++) retract!(total, rows.rowAt(start)!);
      for (; end < to; end++) add(total, rows.rowAt(end)!);
      result = resultOf(total)[0]!;
      return result;
    };
  };
}

export function batchOver(node: NodeOf<"batch-exec-over-aggregate_1">, context: OperatorContext): Processor {
  const { overSpec: spec } = node;
  const fields = inputColumns(node);
  const makers = spec.groups.flatMap((group) =>
    group.aggCalls.map((call) => {
      const single = { ...group, aggCalls: [call] };
      return placeFunction(spec, single, fields, context) ?? framedAggregate(spec, single, fields, context);
    }),
  );
  const emit = context.output.byPair(fields.length);
  const partitions = new Groups(keyTypes(fields, spec.partition), PartitionRows.fields, finish, context);
  const kept = new PartitionRows(context.state);

  function finish(entry: Entry): void {
    kept.useUp(entry, (rows) => {
      const columns = makers.map((make) => make(rows));
      for (let position = 0; position < rows.length; position++)
        emit(
          INSERT,
          rows.rowAt(position)!,
          columns.map((valueAt) => valueAt(position)),
        );
    });
  }

  return {
    consume({ columns }, code) {
      const entry = partitions.current(keyCodes(columns, spec.partition), code);
      code.line(js`${code.call(kept.add, entry, ownedRow(columns, code))};`);
    },
    watermark: atEnd(context, partitions.finish),
  };
}
