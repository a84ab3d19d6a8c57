import { inputColumns } from "../../../plan/graph.js";
import { groupingOf } from "../../../plan/nodes/aggregates.js";
import type { BatchAggregateNode } from "../../../plan/nodes/index.js";
import { ascending } from "../../../plan/nodes/specs.js";
import { js } from "../../codegen/js.js";
import { compileByKey, compileComparator, ownedRow } from "../../codegen/rows.js";
import { heapBytes } from "../../state/heap-size.js";
import type { Entry } from "../../state/state.js";
import { INSERT, type Row, type Value } from "../../values/value.js";
import { Aggregation } from "../aggregates/aggregation.js";
import type { OperatorContext } from "../context.js";
import type { PartialAggregate } from "../roles.js";
import { atEnd, Groups } from "./groups.js";

/** About what an entry takes on the heap, and each of its fields. */
const ENTRY_BYTES = 64;
const FIELD_BYTES = 32;

function groupsOf(aggregation: Aggregation, context: OperatorContext): Groups {
  const [resultOf, emit] = [aggregation.compileResult(1), context.output.byRow()];
  return new Groups(
    aggregation.keyTypes,
    aggregation.fields,
    (entry) => emit(INSERT, resultOf(entry)),
    context,
  );
}

/** Holds one group at a time. Without keys there is one group, even of no rows. */
export function sortAggregate(node: BatchAggregateNode, context: OperatorContext): PartialAggregate {
  const aggregation = Aggregation.of(node, context);
  const groups = groupsOf(aggregation, context);
  const progress = context.state.record({ isDone: false as boolean });
  return {
    consume: ({ kind, columns }, code) =>
      aggregation.update(groups.current(aggregation.keyOf(columns), code), kind, columns, code),
    mergePartial: (partial, code) =>
      aggregation.mergePartial(partial, code, (key) => groups.current(key, code)),
    watermark: atEnd(context, () => {
      if (aggregation.keyTypes.length === 0 && node.isFinal && !progress.isDone) groups.table.open(0);
      progress.isDone = true;
      groups.finish();
    }),
  };
}

/** Holds groups until they fill its memory. The rows of any later key are put aside, and sorted at the end. */
export function hashAggregate(node: BatchAggregateNode, context: OperatorContext): PartialAggregate {
  const grouping = groupingOf(node);
  if (grouping.length === 0) return sortAggregate(node, context);
  const aggregation = Aggregation.of(node, context);
  const groups = groupsOf(aggregation, context);
  const order = compileComparator(grouping.map(ascending), inputColumns(node));
  const overflow = context.state.spool({ name: "overflow", order });
  const used = context.state.record({ bytes: 0 });
  const add = aggregation.compileStep("add");
  const groupOf = compileByKey((...key) => groups.table.open(0, ...key), grouping);

  const hasRoom = (): boolean => overflow.size === 0 && used.bytes <= overflow.capacity();

  function admit(...key: Value[]): Entry {
    used.bytes += ENTRY_BYTES + FIELD_BYTES * aggregation.fields.length + heapBytes(key);
    return groups.table.open(0, ...key);
  }

  /** Other threads cannot know when the memory is full, so a partial group may bring in a key whose rows were put aside. */
  let isMixed = false;
  function admitPartial(...key: Value[]): Entry {
    isMixed ||= overflow.size > 0;
    return admit(...key);
  }

  function finish(): void {
    let previous: Row | undefined;
    for (const row of overflow.rows()) {
      if (!isMixed && (!previous || order(previous, row) !== 0)) groups.finish();
      add(groupOf(row), row);
      previous = row;
    }
    groups.finish();
    overflow.clear();
  }

  return {
    consume({ kind, columns }, code) {
      const key = aggregation.keyOf(columns);
      const entry = code.local(
        "group",
        js`${groups.find(key, code)} ?? (${code.call(hasRoom)} ? ${code.call(admit, ...key)} : undefined)`,
      );
      code.line(js`if (${entry} === undefined) ${code.constant(overflow)}.add(${ownedRow(columns, code)});`);
      code.block(js`else`, () => aggregation.update(entry, kind, columns, code));
    },
    mergePartial: (partial, code) =>
      aggregation.mergePartial(partial, code, (key) =>
        code.local("group", js`${groups.find(key, code)} ?? ${code.call(admitPartial, ...key)}`),
      ),
    canMergePartial: hasRoom,
    watermark: atEnd(context, finish),
  };
}
