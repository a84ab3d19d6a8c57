// Joins the phases of an aggregate into one node, since on one thread nothing lies between them.
import { damaged } from "./codec.js";
import type { BatchAggregateNode, GroupAggregateNode, NodeOf, NodeType, PlanNode } from "./nodes/index.js";
import { checkNode } from "./plan-json.js";

type GlobalNode = NodeOf<"stream-exec-global-group-aggregate_1">;

/** Whether a node gives accumulators, which only a later phase can read. */
export function isPartialPhase(node: PlanNode): boolean {
  // Without calls, a local phase only thins out repeated rows, as Flink has it do before a semi join.
  if ("isFinal" in node) return !node.isFinal && node.aggCalls.length > 0;
  return /^stream-exec-(local|incremental)-/.test(node.type);
}

/** Gives any other node back as it is. */
export function joinPhases(node: PlanNode): PlanNode {
  switch (node.type) {
    case "stream-exec-global-group-aggregate_1":
      return joinGroupPhases(node);
    case "stream-exec-global-window-aggregate_1": {
      const { inputs, grouping, windowing } = earlierPhase(node, "stream-exec-local-window-aggregate_1");
      return checked({ ...node, type: "stream-exec-window-aggregate_1", inputs, grouping, windowing });
    }
    case "batch-exec-hash-aggregate_1":
    case "batch-exec-sort-aggregate_1":
      return node.isMerge ? joinBatchPhases(node) : node;
    default:
      return node;
  }
}

function earlierPhase<Type extends NodeType>(later: PlanNode, ...types: Type[]): NodeOf<Type> {
  let input = later.inputs[0]!;
  while (input.type === "stream-exec-exchange_1" || input.type === "batch-exec-sort_1")
    input = input.inputs[0]!;
  return types.includes(input.type as Type)
    ? (input as NodeOf<Type>)
    : damaged(`its input is a ${input.type}, not a ${types[0]}.`);
}

function miniBatched(node: Omit<GroupAggregateNode, "type">): PlanNode {
  const configuration = new Map([...node.configuration, ["table.exec.mini-batch.enabled", "true"]]);
  return checked({ ...node, type: "stream-exec-group-aggregate_1", configuration });
}

function joinGroupPhases(global: GlobalNode): PlanNode {
  const earlier = earlierPhase(
    global,
    "stream-exec-local-group-aggregate_1",
    "stream-exec-incremental-group-aggregate_1",
  );
  if (earlier.type === "stream-exec-local-group-aggregate_1") {
    return miniBatched({ ...global, inputs: earlier.inputs, grouping: earlier.grouping });
  }
  // Three phases become two whole aggregates: one by key and bucket, and one of its changing results.
  const local = earlierPhase(earlier, "stream-exec-local-group-aggregate_1");
  const partial = miniBatched({
    ...local,
    id: earlier.id,
    configuration: earlier.configuration,
    state: earlier.state,
    outputType: global.localAggInputRowType,
    generateUpdateBefore: true,
  });
  return miniBatched({
    ...global,
    inputs: [partial],
    grouping: earlier.finalAggGrouping,
    needRetraction: true,
    aggCallNeedRetractions: global.aggCalls.map(() => true),
  });
}

function joinBatchPhases(final: BatchAggregateNode): PlanNode {
  const local = earlierPhase(final, "batch-exec-hash-aggregate_1", "batch-exec-sort-aggregate_1");
  if (local.isFinal) damaged("it merges an aggregate that is final.");
  const configuration = new Map([...local.configuration, ...final.configuration]);
  return checked({
    ...local,
    id: final.id,
    configuration,
    outputType: final.outputType,
    isFinal: final.isFinal,
  });
}

function checked(node: PlanNode): PlanNode {
  checkNode(node);
  return node;
}
