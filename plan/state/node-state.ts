// The state that each kind of node keeps, and its keys. A node that is missing here is a type error.

import { holdsTable, sinkHasState } from "../connectors/index.js";
import { groupingOf } from "../nodes/aggregates.js";
import type { NodeOf, PlanNode } from "../nodes/index.js";
import type { JoinSpec } from "../nodes/specs.js";
import type { NormalType } from "../normalize.js";

export type StateKind =
  | "source"
  | "sink"
  | "upsert"
  | "aggregate"
  | "window"
  | "sessions"
  | "join"
  | "interval-join"
  | "temporal-join"
  | "window-join"
  | "rank"
  | "window-rank"
  | "deduplicate"
  | "window-deduplicate"
  | "normalize"
  | "temporal-sort"
  | "over"
  | "match"
  | "process"
  | `batch-${"hash-aggregate" | "sort-aggregate" | "join" | "sort" | "limit" | "sort-limit" | "rank" | "over"}`;

/** For each input, the columns of the key. */
export type InputKeys = readonly (readonly number[])[];

interface NodeState<Node> {
  /** What checkpoints call its state. Null if it keeps none. */
  readonly kind: StateKind | null | ((node: Node) => StateKind | null);
  /** The keys by which all its state can be divided among threads. Null if it must stay on one. */
  readonly keys: ((node: Node) => InputKeys) | null;
}

const STATELESS = { kind: null, keys: null };
const undivided = (kind: StateKind): NodeState<unknown> => ({ kind, keys: null });
const joinKeys = ({ joinSpec }: { readonly joinSpec: JoinSpec }): InputKeys => [
  joinSpec.leftKeys,
  joinSpec.rightKeys,
];

const NODE_STATE: { readonly [Type in NormalType]: NodeState<NodeOf<Type>> } = {
  "stream-exec-table-source-scan_1": undivided("source"),
  "stream-exec-sink_1": {
    kind: (node) =>
      node.requireUpsertMaterialize || holdsTable(node.dynamicTableSink.table)
        ? "upsert"
        : sinkHasState(node.dynamicTableSink.table)
          ? "sink"
          : null,
    keys: null,
  },
  "stream-exec-values_1": STATELESS,
  "stream-exec-calc_1": STATELESS,
  "stream-exec-async-calc_1": STATELESS,
  "stream-exec-exchange_1": STATELESS,
  "stream-exec-union_1": STATELESS,
  "stream-exec-watermark-assigner_1": STATELESS,
  "stream-exec-mini-batch-assigner_1": STATELESS,
  "stream-exec-drop-update-before_1": STATELESS,
  "stream-exec-expand_1": STATELESS,
  "stream-exec-correlate_1": STATELESS,
  "stream-exec-lookup-join_1": STATELESS,
  "stream-exec-group-aggregate_1": { kind: "aggregate", keys: (node) => [groupingOf(node)] },
  "stream-exec-window-aggregate_1": { kind: "window", keys: (node) => [groupingOf(node)] },
  "stream-exec-window-table-function_1": {
    kind: (node) => (node.windowing.window.type === "SessionWindow" ? "sessions" : null),
    keys: null,
  },
  "stream-exec-join_1": { kind: "join", keys: joinKeys },
  "stream-exec-window-join_1": { kind: "window-join", keys: joinKeys },
  "stream-exec-interval-join_1": { kind: "interval-join", keys: (node) => joinKeys(node.intervalJoinSpec) },
  "stream-exec-temporal-join_1": undivided("temporal-join"),
  "stream-exec-rank_1": { kind: "rank", keys: (node) => [node.partition] },
  "stream-exec-window-rank_1": { kind: "window-rank", keys: (node) => [node.partitionSpec] },
  "stream-exec-deduplicate_1": { kind: "deduplicate", keys: (node) => [node.uniqueKeys] },
  "stream-exec-window-deduplicate_1": { kind: "window-deduplicate", keys: (node) => [node.partitionKeys] },
  "stream-exec-changelog-normalize_1": { kind: "normalize", keys: (node) => [node.uniqueKeys] },
  "stream-exec-temporal-sort_1": undivided("temporal-sort"),
  "stream-exec-over-aggregate_1": { kind: "over", keys: (node) => [node.overSpec.partition] },
  "stream-exec-match_1": { kind: "match", keys: (node) => [node.matchSpec.partition] },
  "stream-exec-process-table-function_1": {
    kind: "process",
    keys: (node) => [[...Array(node.functionCall.keyCount).keys()]],
  },
  "batch-exec-hash-aggregate_1": { kind: "batch-hash-aggregate", keys: (node) => [groupingOf(node)] },
  "batch-exec-sort-aggregate_1": undivided("batch-sort-aggregate"),
  "batch-exec-join_1": { kind: "batch-join", keys: joinKeys },
  "batch-exec-nested-loop-join_1": undivided("batch-join"),
  "batch-exec-sort_1": undivided("batch-sort"),
  "batch-exec-limit_1": undivided("batch-limit"),
  "batch-exec-sort-limit_1": undivided("batch-sort-limit"),
  "batch-exec-rank_1": undivided("batch-rank"),
  "batch-exec-over-aggregate_1": undivided("batch-over"),
};

const declared = ({ type }: PlanNode): NodeState<PlanNode> =>
  NODE_STATE[type as NormalType] as NodeState<PlanNode>;

/** Takes a node of a normalised plan. Null if it keeps no state. */
export function stateKindOf(node: PlanNode): StateKind | null {
  const { kind } = declared(node);
  return typeof kind === "function" ? kind(node) : kind;
}

/** Takes a node of a normalised plan. Undefined if its state cannot be divided. */
export function partitionKeysOf(node: PlanNode): InputKeys | undefined {
  const keys = declared(node).keys?.(node);
  return keys?.[0]?.length ? keys : undefined;
}
