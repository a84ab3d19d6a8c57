import type { GroupAggregateNode } from "../../plan/nodes/index.js";
import { retentionOf } from "../../plan/state/growth.js";
import type { Code } from "../codegen/code.js";
import { type Js, js } from "../codegen/js.js";
import type { Entry } from "../state/state.js";
import { DELETE, INSERT, type Row, sameRow, UPDATE_AFTER, UPDATE_BEFORE } from "../values/value.js";
import { Aggregation, rowCount } from "./aggregates/aggregation.js";
import type { OperatorContext } from "./context.js";
import type { PartialAggregate } from "./roles.js";

/** Emits one change for each group that a batch touched. Without mini-batches, a batch is one row. */
export function groupAggregate(node: GroupAggregateNode, context: OperatorContext): PartialAggregate {
  const { options, output } = context;
  const isBatched = options.get("table.exec.mini-batch.enabled");
  const batchSize = isBatched ? Math.max(1, options.get("table.exec.mini-batch.size")) : 1;
  const retention = retentionOf(node);
  const aggregation = Aggregation.of(node, context);
  const resultOf = aggregation.compileResult();
  const emit = output.byRow();
  const groups = aggregation.newTable({ name: "groups", retention, beforeEviction: flush }, context.state);

  const batch = { rows: 0 };
  const touched: Entry[] = [];
  const previousRows: (Row | undefined)[] = [];
  let touchedCount = 0;

  function touch(entry: Entry): void {
    entry.marked = true;
    touched[touchedCount] = entry;
    previousRows[touchedCount++] = rowCount(entry) > 0 ? resultOf(entry) : undefined;
  }

  function flush(): void {
    for (let index = 0; index < touchedCount; index++) emitChange(touched[index]!, previousRows[index]);
    touchedCount = 0;
    batch.rows = 0;
  }

  function emitChange(entry: Entry, previous: Row | undefined): void {
    entry.marked = false;
    if (rowCount(entry) === 0) {
      groups.remove(entry);
      if (previous) emit(DELETE, previous);
      return;
    }
    const current = resultOf(entry);
    if (!previous) {
      emit(INSERT, current);
      return;
    }
    // With a retention, an unchanged result is repeated to keep the state after this operator alive.
    if (retention === 0 && sameRow(previous, current)) return;
    if (node.generateUpdateBefore) emit(UPDATE_BEFORE, previous);
    emit(UPDATE_AFTER, current);
  }

  function open(key: readonly Js[], code: Code): Js {
    const entry = code.local("group", code.call(groups.open, ...key));
    code.line(js`if (!${entry}.marked) ${code.call(touch, entry)};`);
    return entry;
  }

  function count(rows: Js, code: Code): void {
    code.line(js`if ((${code.constant(batch)}.rows += ${rows}) >= ${batchSize}) ${code.call(flush)};`);
  }

  return {
    consume({ kind, columns }, code) {
      aggregation.update(open(aggregation.keyOf(columns), code), kind, columns, code);
      count(js`1`, code);
    },
    mergePartial(partial, code) {
      aggregation.mergePartial(partial, code, (key) => open(key, code));
      count(js`Math.max(1, ${partial[aggregation.keyTypes.length]!.code})`, code);
    },
    flush,
    watermark(time) {
      flush();
      output.watermark(time);
    },
  };
}
