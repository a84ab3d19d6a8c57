import type { NodeOf, PlanNode } from "../../plan/nodes/index.js";
import type { NormalType } from "../../plan/normalize.js";
import { finderOf, sourceOf } from "../connectors/index.js";
import { sink } from "../connectors/sink.js";
import { asyncCalc } from "../operators/async-calc.js";
import { hashAggregate, sortAggregate } from "../operators/batch/aggregate.js";
import { hashJoin } from "../operators/batch/hash-join.js";
import { limit, sort, sortedRank } from "../operators/batch/ordering.js";
import type { OperatorContext } from "../operators/context.js";
import { correlate } from "../operators/correlate.js";
import { groupAggregate } from "../operators/group-aggregate.js";
import { intervalJoin } from "../operators/joins/interval-join.js";
import { join } from "../operators/joins/join.js";
import { lookupJoin } from "../operators/joins/lookup-join.js";
import { temporalJoin } from "../operators/joins/temporal-join.js";
import { windowJoin } from "../operators/joins/window-join.js";
import { match } from "../operators/match/match.js";
import { miniBatchAssigner } from "../operators/mini-batch-assigner.js";
import { batchOver } from "../operators/over/batch-over.js";
import { overAggregate } from "../operators/over/over-aggregate.js";
import { process } from "../operators/process.js";
import { changelogNormalize, deduplicate } from "../operators/ranks/deduplicate.js";
import { rank } from "../operators/ranks/rank.js";
import { temporalSort } from "../operators/ranks/temporal-sort.js";
import { remembering } from "../operators/remembered.js";
import type { Operator } from "../operators/roles.js";
import { calc, dropUpdateBefore, exchange, expand, union, values } from "../operators/row-operators.js";
import { watermarkAssigner } from "../operators/watermark-assigner.js";
import { windowAggregate } from "../operators/windows/window-aggregate.js";
import { windowFunction } from "../operators/windows/window-function.js";
import { windowDeduplicate, windowRank } from "../operators/windows/window-rank.js";

type Factory<Node> = (node: Node, context: OperatorContext) => Operator;

/** The type checker demands an operator for each node that `plan/` declares. */
const factories: { readonly [Type in NormalType]: Factory<NodeOf<Type>> } = {
  "stream-exec-table-source-scan_1": sourceOf,
  "stream-exec-values_1": values,
  "stream-exec-sink_1": sink,
  "stream-exec-calc_1": remembering(calc),
  "stream-exec-async-calc_1": asyncCalc,
  "stream-exec-exchange_1": exchange,
  "stream-exec-union_1": union,
  "stream-exec-watermark-assigner_1": watermarkAssigner,
  "stream-exec-mini-batch-assigner_1": miniBatchAssigner,
  "stream-exec-group-aggregate_1": groupAggregate,
  "stream-exec-window-aggregate_1": windowAggregate,
  "stream-exec-window-table-function_1": windowFunction,
  "stream-exec-window-rank_1": windowRank,
  "stream-exec-window-deduplicate_1": windowDeduplicate,
  "stream-exec-window-join_1": windowJoin,
  "stream-exec-join_1": join,
  "stream-exec-interval-join_1": intervalJoin,
  "stream-exec-temporal-join_1": temporalJoin,
  "stream-exec-lookup-join_1": (node, context) => lookupJoin(node, context, finderOf),
  "stream-exec-rank_1": rank,
  "stream-exec-deduplicate_1": deduplicate,
  "stream-exec-changelog-normalize_1": changelogNormalize,
  "stream-exec-drop-update-before_1": dropUpdateBefore,
  "stream-exec-temporal-sort_1": temporalSort,
  "stream-exec-over-aggregate_1": overAggregate,
  "stream-exec-match_1": match,
  "stream-exec-process-table-function_1": process,
  "stream-exec-expand_1": expand,
  "stream-exec-correlate_1": remembering(correlate),
  "batch-exec-hash-aggregate_1": hashAggregate,
  "batch-exec-sort-aggregate_1": sortAggregate,
  "batch-exec-join_1": hashJoin,
  "batch-exec-nested-loop-join_1": hashJoin,
  "batch-exec-sort_1": sort,
  "batch-exec-limit_1": limit,
  "batch-exec-sort-limit_1": sort,
  "batch-exec-rank_1": sortedRank,
  "batch-exec-over-aggregate_1": batchOver,
};

export function createOperator(node: PlanNode, context: OperatorContext): Operator {
  return (factories[node.type as NormalType] as Factory<PlanNode>)(node, context);
}
