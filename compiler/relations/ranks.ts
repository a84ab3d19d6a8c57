// Top-N, limits, deduplication and sorting by time.

import { refuse, type SourceLocation } from "../../plan/diagnostics.js";
import { columnsOf } from "../../plan/graph.js";
import type { PlanNode, RankNode } from "../../plan/nodes/index.js";
import { checkSort, type SortField } from "../../plan/nodes/specs.js";
import { BIGINT, isProcessingTime, isTimeAttribute } from "../../plan/types.js";
import { type Pins, type PlanningContext, pinnedName, retainedState } from "./context.js";
import { allColumns, draftNode, pinned, pinnedIfGiven, project, type Relation } from "./relation.js";
import { checkNewName, columnRefs, StoredColumns } from "./stored-columns.js";
import { attachedWindowing, checkAppends, timeColumn, windowBounds } from "./time.js";

interface Partitioned {
  readonly partition: readonly number[];
  /** Whether each window that the rows are in is a partition too. */
  readonly perWindow: boolean;
  readonly at: SourceLocation | undefined;
}

export interface TopN extends Partitioned {
  readonly orderBy: readonly SortField[];
  readonly count: number;
  readonly offset: number;
  /** A column that holds the count, in place of `count`. */
  readonly countColumn?: number | undefined;
  /** The name of a column to add, with each row's rank. */
  readonly rankAs: string | undefined;
}

export interface Deduplication extends Partitioned {
  readonly orderBy: number;
  readonly keepsLast: boolean;
}

const COMPACT_CHANGES = "table.exec.deduplicate.mini-batch.compact-changes-enabled";

function storedOrder(keys: readonly SortField[], stored: StoredColumns): SortField[] {
  const fields = keys.map(({ index, isAscending, nullIsLast }) => ({
    index: stored.positionOfColumn(index),
    isAscending,
    nullIsLast,
  }));
  checkSort(fields, stored.fields);
  return fields;
}

/** Rows that leave when their window closes keep the window's time. */
function storedPerWindow(input: Relation, at: SourceLocation | undefined): StoredColumns {
  windowBounds(input);
  return StoredColumns.all(
    input,
    columnRefs(input).filter(({ type }) => isTimeAttribute(type)),
    at,
  );
}

/** Leaves out the first half of each update. */
export function withoutOldRows(input: PlanNode): PlanNode {
  return draftNode("stream-exec-drop-update-before_1", [input], columnsOf(input), {}, undefined);
}

/** Where each update can only move its row up, the rows below the top need not be kept. */
function strategyFor(
  { updates, uniqueKey, trends }: Relation,
  partition: readonly number[],
  orderBy: readonly SortField[],
): RankNode["rankStrategy"] {
  if (!updates) return { type: "AppendFast" };
  const movesUp = ({ index, isAscending }: SortField): boolean =>
    [isAscending ? "falling" : "rising", "fixed"].includes(trends?.[index] ?? "");
  const staysInPartition = partition.every((index) => uniqueKey?.includes(index));
  return uniqueKey && staysInPartition && orderBy.length > 0 && orderBy.every(movesUp)
    ? { type: "UpdateFast", primaryKeys: uniqueKey }
    : { type: "Retract" };
}

export function topN(input: Relation, step: TopN, pins: Pins, context: PlanningContext): Relation {
  const { at, rankAs } = step;
  if (rankAs !== undefined) checkNewName(input, rankAs);
  const stored = step.perWindow ? storedPerWindow(input, at) : StoredColumns.all(input, [], at);
  const [partition, orderBy] = [stored.keyPositions(step.partition), storedOrder(step.orderBy, stored)];
  const columns = [...stored.fields, ...(rankAs === undefined ? [] : [{ name: rankAs, type: BIGINT }])];
  const common = {
    rankType: "ROW_NUMBER",
    rankRange: { type: "Constant", start: step.offset + 1, end: step.offset + step.count },
    outputRowNumber: rankAs !== undefined,
  } as const;
  const [inputs, configuration] = [[stored.relation.node], new Map(pinnedName(pins))];
  const added = rankAs === undefined ? [] : [{ isPresent: true }];
  let result: Relation;
  if (step.perWindow) {
    const fields = {
      ...common,
      partitionSpec: partition,
      sortSpec: orderBy,
      windowing: attachedWindowing(stored.relation),
    };
    result = stored.through(
      draftNode("stream-exec-window-rank_1", inputs, columns, fields, at, configuration),
      added,
      {},
    );
  } else {
    // Flink takes back rows that it never gave.
    if (step.offset > 0 && rankAs === undefined) checkAppends(input, "an offset without rankAs");
    const rankStrategy = strategyFor(stored.relation, partition, orderBy);
    const fields = {
      ...common,
      ...(step.countColumn !== undefined && {
        rankRange: { type: "Variable", endIndex: stored.positionOfColumn(step.countColumn) } as const,
      }),
      partition,
      orderBy,
      rankStrategy,
      generateUpdateBefore: true,
      state: retainedState(pins, context, "rankState"),
    };
    const isFinal = !input.updates && orderBy.length === 0;
    result = stored.through(
      draftNode(
        "stream-exec-rank_1",
        rankStrategy.type === "UpdateFast" ? inputs.map(withoutOldRows) : inputs,
        columns,
        fields,
        at,
        configuration,
      ),
      added,
      {
        updates: isFinal ? undefined : { step: "top-N", at, deletes: true },
        uniqueKey:
          rankAs !== undefined
            ? [...partition, stored.fields.length]
            : step.count === 1 && partition.length > 0
              ? partition
              : undefined,
        window: undefined,
      },
    );
  }
  return project(
    result,
    [...stored.originals(result), ...allColumns(result).slice(stored.fields.length)],
    at,
  );
}

export function deduplicate(
  input: Relation,
  step: Deduplication,
  pins: Pins,
  context: PlanningContext,
): Relation {
  const { at, keepsLast } = step;
  if (step.perWindow || input.isBatch) {
    const orderBy = [{ index: step.orderBy, isAscending: !keepsLast, nullIsLast: true }];
    return topN(input, { ...step, count: 1, offset: 0, orderBy, rankAs: undefined }, pins, context);
  }
  const time = timeColumn(input, step.orderBy, "deduplicate");
  const stored = StoredColumns.all(input, [time], at);
  const isRowtime = !isProcessingTime(time.type);
  const uniqueKeys = stored.keyPositions(step.partition);
  const fields = {
    uniqueKeys,
    isRowtime,
    keepLastRow: keepsLast,
    outputInsertOnly: isRowtime && !keepsLast,
    generateUpdateBefore: keepsLast,
    state: retainedState(pins, context, "deduplicateState"),
  };
  const { options } = context;
  const compacts =
    isRowtime && keepsLast && options.get("table.exec.mini-batch.enabled") && options.get(COMPACT_CHANGES);
  const configuration = new Map([
    // Unasked, there is no mini-batch: in one, Flink would update a first row, or skip a version that a temporal join needs.
    ...(compacts
      ? pinned(options, "table.exec.mini-batch.enabled", "table.exec.mini-batch.size", COMPACT_CHANGES)
      : [["table.exec.mini-batch.enabled", "false"] as const]),
    ...pinnedIfGiven(options, "table.exec.deduplicate.insert-update-after-sensitive-enabled"),
    ...pinnedName(pins),
  ]);
  const node = draftNode(
    "stream-exec-deduplicate_1",
    [stored.relation.node],
    stored.fields,
    fields,
    at,
    configuration,
  );
  const key = uniqueKeys.length > 0 ? uniqueKeys : undefined;
  const updates = keepsLast ? { step: "deduplication", at, deletes: false } : undefined;
  const result = stored.through(node, [], { updates, uniqueKey: key, versionKey: key, window: undefined });
  return project(result, stored.originals(result), at);
}

export function sortByTime(
  input: Relation,
  keys: readonly SortField[],
  at: SourceLocation | undefined,
  pins: Pins,
): Relation {
  const { index, isAscending } = keys[0]!;
  const first = columnRefs(input)[index]!;
  if (!input.isBatch && !(isAscending && isTimeAttribute(first.type))) {
    refuse("endless-sort", "a stream can be sorted whole only by its time attribute, going up.", {
      hint: "Follow orderBy with limit, use topN, or use batch mode.",
    });
  }
  checkAppends(input, "orderBy");
  const stored = StoredColumns.all(input, [first], at);
  const fields = { orderBy: storedOrder(keys, stored) };
  const node = draftNode(
    "stream-exec-temporal-sort_1",
    [stored.relation.node],
    stored.fields,
    fields,
    at,
    new Map(pinnedName(pins)),
  );
  const result = stored.through(node, [], {});
  return project(result, stored.originals(result), at);
}
