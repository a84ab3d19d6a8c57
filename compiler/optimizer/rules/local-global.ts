// Aggregates before the exchange too, so that a cluster moves one row for each key. The runtime joins the phases again.
import type { Diagnostic } from "../../../plan/diagnostics.js";
import { columnsOf, transformPlan } from "../../../plan/graph.js";
import type { AggregateCall } from "../../../plan/nodes/aggregate-calls.js";
import type { GroupAggregateNode, NodeOf, PlanNode } from "../../../plan/nodes/index.js";
import { parallelismOf } from "../../../plan/options/registry.js";
import { UID_FORMAT } from "../../../plan/state-names.js";
import {
  BIGINT,
  type DataType,
  decimal,
  type Field,
  isFloat,
  MAX_PRECISION,
  rowOf,
  withNullability,
} from "../../../plan/types.js";
import { byKey } from "../batch/nodes.js";
import type { PlanRule } from "./rule.js";

type HashAggregateNode = NodeOf<"batch-exec-hash-aggregate_1">;

/** The columns in which Flink passes a call's accumulator on. Undefined for one that we do not split. */
function accumulatorOf(
  { function: name, distinct, argList, type }: AggregateCall,
  input: readonly Field[],
): DataType[] | undefined {
  const argument = input[argList[0]!]?.type;
  // A float's sum depends on the order of its terms.
  if (distinct || (/SUM|AVG/.test(name) && isFloat(argument!))) return undefined;
  if (name === "AVG")
    return [argument!.kind === "DECIMAL" ? decimal(MAX_PRECISION, argument!.scale) : BIGINT, BIGINT];
  return /^(COUNT|SUM|MIN|MAX)$/.test(name) ? [type] : undefined;
}

/** The input of the final phase, or undefined. `own` is what tells the local node from the whole one. */
function localPhase(node: GroupAggregateNode | HashAggregateNode, own: object): PlanNode | undefined {
  const [exchange] = node.inputs;
  const input = columnsOf(exchange!);
  const accumulators = node.aggCalls.map((call) => accumulatorOf(call, input));
  if (exchange!.type !== "stream-exec-exchange_1" || accumulators.includes(undefined)) return undefined;
  const outputType = rowOf([
    ...node.grouping.map((index) => input[index]!),
    ...accumulators
      .flat()
      .map((type, index) => ({ name: `$acc${index}`, type: withNullability(type!, true) })),
  ]);
  const configuration = new Map([...node.configuration].filter(([key]) => key !== UID_FORMAT));
  const local = { ...node, ...own, inputs: exchange!.inputs, outputType, configuration } as PlanNode;
  return byKey(local, [...node.grouping.keys()]);
}

function splitInStream(node: GroupAggregateNode): PlanNode {
  const local = node.needRetraction
    ? undefined
    : localPhase(node, { type: "stream-exec-local-group-aggregate_1" });
  if (!local) return node;
  return {
    ...node,
    type: "stream-exec-global-group-aggregate_1",
    inputs: [local],
    grouping: [...node.grouping.keys()],
    localAggInputRowType: node.inputs[0]!.outputType,
  };
}

function splitInBatch(node: HashAggregateNode): PlanNode {
  const local = localPhase(node, { isFinal: false });
  return local && node.aggCalls.length > 0
    ? { ...node, inputs: [local], grouping: [...node.grouping.keys()], isMerge: true }
    : node;
}

const NEEDS_MINI_BATCHES: Diagnostic = {
  severity: "warning",
  code: "idle-option",
  message: "in a stream, TWO_PHASE has no effect without table.exec.mini-batch.enabled.",
};

export const localGlobal: PlanRule = {
  name: "local-global",
  option: "table.optimizer.agg-phase-strategy",
  off: "ONE_PHASE",
  apply(plan, { options, isBatch, warnings }) {
    // On Flink a stream's two phases have other state than its one, so that is never left to the parallelism.
    const isWanted =
      options.get("table.optimizer.agg-phase-strategy") === "TWO_PHASE" ||
      (isBatch && parallelismOf(options) > 1);
    const isPossible = isBatch || options.get("table.exec.mini-batch.enabled");
    if (isWanted && !isPossible) warnings.push(NEEDS_MINI_BATCHES);
    if (!isWanted || !isPossible) return plan;
    return transformPlan(plan, (node) => {
      if (node.type === "stream-exec-group-aggregate_1") return splitInStream(node);
      return node.type === "batch-exec-hash-aggregate_1" ? splitInBatch(node) : node;
    });
  },
};
