import type { NodeOf, NodeType, PlanNode } from "../../plan/nodes/index.js";
import { fileSource } from "../connectors/file-source.js";
import { groupAggregate } from "./group-aggregate.js";
import { miniBatchAssigner } from "./mini-batch-assigner.js";
import type { Operator, OperatorContext } from "./operator.js";
import { calc, exchange, union, values } from "./row-operators.js";
import { sink } from "./sink.js";
import { watermarkAssigner } from "./watermark-assigner.js";
import { windowAggregate } from "./window-aggregate.js";

/** `normalize` has joined the local and global phases of an aggregate by now. */
type RunnableType = Exclude<NodeType, `stream-exec-${"local" | "global"}-${string}`>;
type Factory<Node> = (node: Node, context: OperatorContext) => Operator;

/** The type checker demands an operator for each node that `plan/` declares. */
const factories: { readonly [Type in RunnableType]: Factory<NodeOf<Type>> } = {
  "stream-exec-table-source-scan_1": fileSource,
  "stream-exec-values_1": values,
  "stream-exec-sink_1": sink,
  "stream-exec-calc_1": calc,
  "stream-exec-exchange_1": exchange,
  "stream-exec-union_1": union,
  "stream-exec-watermark-assigner_1": watermarkAssigner,
  "stream-exec-mini-batch-assigner_1": miniBatchAssigner,
  "stream-exec-group-aggregate_1": groupAggregate,
  "stream-exec-window-aggregate_1": windowAggregate,
};

export function createOperator(node: PlanNode, context: OperatorContext): Operator {
  return (factories[node.type as RunnableType] as Factory<PlanNode>)(node, context);
}
