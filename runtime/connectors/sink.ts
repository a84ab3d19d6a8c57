import type { SinkNode } from "../../plan/nodes/index.js";
import type { OperatorContext } from "../operators/context.js";
import type { Sink, SinkWriter } from "../operators/roles.js";
import { upsertMaterializer } from "../operators/upsert-materializer.js";
import type { ChangeKind, Row } from "../values/value.js";
import { writerOf } from "./index.js";
import { RecentRows } from "./recent-rows.js";
import { withConstraints } from "./sink-constraints.js";

/** Enforces the table's constraints, and hands rows to its connector. */
export function sink(node: SinkNode, context: OperatorContext): Sink {
  const { table } = node.dynamicTableSink;
  const { counters } = context;
  const {
    write: writeRow,
    awaits,
    ...lifecycle
  }: SinkWriter = context.replay?.write ? { write: context.replay.write } : writerOf(node, context);
  const materializer = node.requireUpsertMaterialize
    ? upsertMaterializer(node, context.state, writeRow)
    : undefined;
  const write = materializer?.write ?? writeRow;

  const recent = new RecentRows(table.columns);

  function take(kind: ChangeKind, row: Row): void {
    recent.add(kind, row);
    write(kind, row);
    counters.written++;
  }

  return {
    ...lifecycle,
    ...(materializer?.settle && {
      watermark: materializer.settle,
      inputEnded: materializer.settle,
      open() {
        materializer.open?.();
        return lifecycle.open?.();
      },
      flush() {
        materializer.flush?.();
        lifecycle.flush?.();
      },
    }),
    writeOwed(kind, row) {
      writeRow(kind, row);
      counters.written++;
    },
    writeEncoded(...encoded) {
      lifecycle.writeEncoded!(...encoded);
      counters.written++;
    },
    noteRecent: (lines) => recent.addLines(lines),
    report: () => ({ awaits: awaits?.(), recent: recent.lines }),
    consume: withConstraints(node, context, take),
  };
}
