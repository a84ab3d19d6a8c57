// Aggregates in batch mode, which has no DISTINCT and no windows of its own.

import { refuse } from "../../../plan/diagnostics.js";
import { inputRef, literal } from "../../../plan/expressions.js";
import { call, castTo, typedCall } from "../../../plan/functions/index.js";
import { columnsOf } from "../../../plan/graph.js";
import type { AggregateCall } from "../../../plan/nodes/aggregate-calls.js";
import type { PlanNode, WindowAggregateNode } from "../../../plan/nodes/index.js";
import { BIGINT, type Field, INTERVAL, isText, rowOf } from "../../../plan/types.js";
import { and, isTrue, TRUE } from "../../expressions/conditions.js";
import { windowFields } from "../../relations/aggregate-nodes.js";
import { draftNode } from "../../relations/relation.js";
import { columnRefs } from "../../relations/stored-columns.js";
import type { OptimizerContext } from "../context.js";
import { disabled, isAllowed } from "./joins.js";
import { byKey, calculated, numbered, partitioned } from "./nodes.js";

/** A distinct call becomes one that admits only the first row of each value. */
function withoutDistinct(
  input: PlanNode,
  grouping: readonly number[],
  calls: readonly AggregateCall[],
): [PlanNode, AggregateCall[]] {
  let node = input;
  const marks = new Map<string, number>();
  const plainCalls = calls.map((aggregate) => {
    const { distinct, argList, filterArg } = aggregate;
    if (!distinct) return aggregate;
    const partition = [...new Set([...grouping, argList[0]!, filterArg].filter((index) => index >= 0))];
    const key = `${argList[0]} ${filterArg}`;
    if (!marks.has(key)) {
      node = numbered(node, partition, []);
      const columns = columnRefs({ node });
      const isFirst = call("=", columns.at(-1)!, literal("1", BIGINT));
      node = calculated(
        node,
        columns.with(-1, filterArg < 0 ? isFirst : and(isFirst, isTrue(columns[filterArg]!))),
      );
      marks.set(key, columns.length - 1);
    }
    return { ...aggregate, distinct: false, filterArg: marks.get(key)! };
  });
  return [node, plainCalls];
}

/** Flink's hash table holds only accumulators of a fixed size. */
function fitsHashTable({ function: name, type }: AggregateCall): boolean {
  return /^(COUNT|SUM|AVG|MIN|MAX)$/.test(name) && !isText(type);
}

export function batchAggregate(
  input: PlanNode,
  grouping: readonly number[],
  calls: readonly AggregateCall[],
  columns: readonly Field[],
  context: OptimizerContext,
): PlanNode {
  // Flink has no rows without columns.
  const filled = columnsOf(input).length > 0 ? input : calculated(input, [TRUE]);
  const [rows, aggCalls] = withoutDistinct(filled, grouping, calls);
  const fields = {
    grouping,
    auxGrouping: [],
    aggCalls,
    aggInputRowType: rowOf(columnsOf(rows)),
    isMerge: false,
    isFinal: true,
  };
  if (aggCalls.every(fitsHashTable) && isAllowed("HashAgg", context))
    return draftNode("batch-exec-hash-aggregate_1", [byKey(rows, grouping)], columns, fields, undefined);
  if (!isAllowed("SortAgg", context)) disabled("SortAgg");
  return draftNode("batch-exec-sort-aggregate_1", [partitioned(rows, grouping)], columns, fields, undefined);
}

/** The bounds of the window are two more keys. */
export function batchWindowAggregate(node: WindowAggregateNode, context: OptimizerContext): PlanNode {
  const { windowing, grouping, aggCalls } = node;
  if (windowing.window.type === "SessionWindow") {
    refuse("unsupported", "session windows are not supported in batch mode.", {
      hint: "Run the job as a stream.",
    });
  }
  const own = columnsOf(node.inputs[0]!);
  const isAttached = windowing.strategy === "WindowAttached";
  const rows = isAttached
    ? node.inputs[0]!
    : draftNode(
        "stream-exec-window-table-function_1",
        node.inputs,
        [
          ...own,
          ...windowFields(windowing.timeAttributeType).map(({ name, type }) => ({ name: `$${name}`, type })),
        ],
        { windowing },
        undefined,
      );
  const bounds = isAttached ? [windowing.windowStart, windowing.windowEnd] : [own.length, own.length + 1];
  const output = columnsOf(node);
  const [keys, results] = [output.slice(0, grouping.length), output.slice(grouping.length, -3)];
  const columns = [...keys, ...output.slice(-3, -1), ...results];
  const grouped = batchAggregate(rows, [...grouping, ...bounds], aggCalls, columns, context);
  const refs = columns.map((_, index) => inputRef(columns, index));
  const [start, end] = refs.splice(keys.length, 2);
  const last = castTo(output.at(-1)!.type, typedCall("-", end!.type, end!, literal("1", INTERVAL)));
  return calculated(grouped, [...refs, start!, end!, last]);
}
