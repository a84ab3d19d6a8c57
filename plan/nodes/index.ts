import { type Decoded, type DecodedShape, indices, variants } from "../codec.js";
import type { SourceLocation } from "../diagnostics.js";
import type { RowType } from "../types.js";
import {
  globalGroupAggregate,
  groupAggregate,
  incrementalGroupAggregate,
  localGroupAggregate,
} from "./aggregate-nodes.js";
import {
  batchLimit,
  batchRank,
  batchSortLimit,
  hashAggregate,
  hashJoin,
  nestedLoopJoin,
  sort,
  sortAggregate,
} from "./batch-nodes.js";
import { intervalJoin, join, temporalJoin, windowJoin } from "./join-nodes.js";
import { lookupJoin } from "./lookup-nodes.js";
import { match } from "./match-nodes.js";
import { batchOverAggregate, overAggregate } from "./over-nodes.js";
import { process } from "./process-nodes.js";
import {
  changelogNormalize,
  deduplicate,
  limit,
  rank,
  sortLimit,
  temporalSort,
  windowDeduplicate,
  windowRank,
} from "./rank-nodes.js";
import {
  asyncCalc,
  calc,
  correlate,
  dropUpdateBefore,
  exchange,
  expand,
  miniBatchAssigner,
  union,
  watermarkAssigner,
} from "./row-nodes.js";
import { batchSink, scan, sink, values } from "./table-nodes.js";
import {
  globalWindowAggregate,
  groupWindowAggregate,
  localWindowAggregate,
  windowAggregate,
  windowTableFunction,
} from "./window-nodes.js";

/** Every node that a plan may hold, under Flink's name and version for it. */
export const nodeDeclarations = {
  "stream-exec-table-source-scan_1": scan,
  "stream-exec-values_1": values,
  "stream-exec-sink_1": sink,
  "stream-exec-calc_1": calc,
  "stream-exec-async-calc_1": asyncCalc,
  "stream-exec-exchange_1": exchange,
  "stream-exec-union_1": union,
  "stream-exec-watermark-assigner_1": watermarkAssigner,
  "stream-exec-mini-batch-assigner_1": miniBatchAssigner,
  "stream-exec-group-aggregate_1": groupAggregate,
  "stream-exec-local-group-aggregate_1": localGroupAggregate,
  "stream-exec-global-group-aggregate_1": globalGroupAggregate,
  "stream-exec-window-aggregate_1": windowAggregate,
  "stream-exec-local-window-aggregate_1": localWindowAggregate,
  "stream-exec-global-window-aggregate_1": globalWindowAggregate,
  "stream-exec-incremental-group-aggregate_1": incrementalGroupAggregate,
  "stream-exec-group-window-aggregate_1": groupWindowAggregate,
  "stream-exec-window-table-function_1": windowTableFunction,
  "stream-exec-window-rank_1": windowRank,
  "stream-exec-window-deduplicate_1": windowDeduplicate,
  "stream-exec-window-join_1": windowJoin,
  "stream-exec-join_1": join,
  "stream-exec-interval-join_1": intervalJoin,
  "stream-exec-temporal-join_1": temporalJoin,
  "stream-exec-lookup-join_1": lookupJoin,
  "stream-exec-rank_1": rank,
  "stream-exec-limit_1": limit,
  "stream-exec-sort-limit_1": sortLimit,
  "stream-exec-deduplicate_1": deduplicate,
  "stream-exec-changelog-normalize_1": changelogNormalize,
  "stream-exec-drop-update-before_1": dropUpdateBefore,
  "stream-exec-temporal-sort_1": temporalSort,
  "stream-exec-over-aggregate_1": overAggregate,
  "stream-exec-match_1": match,
  "stream-exec-process-table-function_1": process,
  "stream-exec-expand_1": expand,
  "stream-exec-correlate_1": correlate,

  "batch-exec-table-source-scan_1": scan,
  "batch-exec-values_1": values,
  "batch-exec-sink_1": batchSink,
  "batch-exec-calc_1": calc,
  "batch-exec-exchange_1": exchange,
  "batch-exec-union_1": union,
  "batch-exec-expand_1": expand,
  "batch-exec-correlate_1": correlate,
  "batch-exec-window-table-function_1": windowTableFunction,
  "batch-exec-match_1": match,
  "batch-exec-hash-aggregate_1": hashAggregate,
  "batch-exec-sort-aggregate_1": sortAggregate,
  "batch-exec-join_1": hashJoin,
  "batch-exec-nested-loop-join_1": nestedLoopJoin,
  "batch-exec-lookup-join_1": lookupJoin,
  "batch-exec-sort_1": sort,
  "batch-exec-limit_1": batchLimit,
  "batch-exec-sort-limit_1": batchSortLimit,
  "batch-exec-rank_1": batchRank,
  "batch-exec-over-aggregate_1": batchOverAggregate,
} as const;

export type NodeType = keyof typeof nodeDeclarations;

export const distribution = variants("type", {
  UNKNOWN: {},
  ANY: {},
  SINGLETON: {},
  BROADCAST: {},
  HASH: { keys: indices },
  KEEP_INPUT_AS_IS: {},
});
export type Distribution = Decoded<typeof distribution>;

export interface NodeBase {
  readonly id: number;
  /** In the order of the plan's edges, which is what tells left from right. */
  readonly inputs: readonly PlanNode[];
  /** How an exchange spreads its input over a cluster. */
  readonly distribution?: Distribution | undefined;
  readonly outputType: RowType;
  /** Options pinned when the plan was compiled. They win over the job's. */
  readonly configuration: ReadonlyMap<string, string>;
  readonly description: string;
  /** The compiler's mark on the calc that stands in for a CSV header. It does not go into the plan. */
  readonly dropsHeader?: true | undefined;
  /** The source that the compiler made it from. It goes into the manifest, not the plan. */
  readonly origin?: readonly SourceLocation[] | undefined;
}

export type NodeFields<Type extends NodeType> = DecodedShape<(typeof nodeDeclarations)[Type]["fields"]>;

export type NodeOf<Type extends NodeType> = Type extends NodeType
  ? NodeBase & { readonly type: Type } & NodeFields<Type>
  : never;

export type PlanNode = NodeOf<NodeType>;

export type ScanNode = NodeOf<"stream-exec-table-source-scan_1">;
export type SinkNode = NodeOf<"stream-exec-sink_1">;
export type LookupNode = NodeOf<"stream-exec-lookup-join_1">;
export type CalcNode = NodeOf<"stream-exec-calc_1">;
export type WatermarkNode = NodeOf<"stream-exec-watermark-assigner_1">;
export type GroupAggregateNode = NodeOf<"stream-exec-group-aggregate_1">;
export type WindowAggregateNode = NodeOf<"stream-exec-window-aggregate_1">;
export type RankNode = NodeOf<"stream-exec-rank_1">;
export type BatchAggregateNode = NodeOf<"batch-exec-hash-aggregate_1" | "batch-exec-sort-aggregate_1">;
