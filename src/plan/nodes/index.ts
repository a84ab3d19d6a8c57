import { type Decoded, type DecodedShape, indices, optional, variants } from "../codec.js";
import type { SourceLocation } from "../diagnostics.js";
import type { RowType } from "../types.js";
import { globalGroupAggregate, groupAggregate, localGroupAggregate } from "./aggregate-nodes.js";
import { calc, exchange, miniBatchAssigner, union, watermarkAssigner } from "./row-nodes.js";
import { scan, sink, values } from "./table-nodes.js";
import { globalWindowAggregate, localWindowAggregate, windowAggregate } from "./window-nodes.js";

/** Every node that a plan may hold, under Flink's name and version for it. */
export const nodeDeclarations = {
  "stream-exec-table-source-scan_1": scan,
  "stream-exec-values_1": values,
  "stream-exec-sink_1": sink,
  "stream-exec-calc_1": calc,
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
} as const;

export type NodeType = keyof typeof nodeDeclarations;

export const distribution = variants("type", {
  UNKNOWN: {},
  ANY: {},
  SINGLETON: {},
  BROADCAST: {},
  HASH: { keys: indices },
  KEEP_INPUT_AS_IS: { keys: optional(indices) },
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
export type CalcNode = NodeOf<"stream-exec-calc_1">;
export type WatermarkNode = NodeOf<"stream-exec-watermark-assigner_1">;
export type GroupAggregateNode = NodeOf<"stream-exec-group-aggregate_1">;
export type WindowAggregateNode = NodeOf<"stream-exec-window-aggregate_1">;
