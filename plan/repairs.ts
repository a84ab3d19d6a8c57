// Plans that Flink 2.2 gets wrong, mended so that they give the answer that SQL defines.
import { refuse } from "./diagnostics.js";
import { consumersOf, inOrder, type Plan, transformPlan } from "./graph.js";
import type { PlanNode } from "./nodes/index.js";
import { isProcessingTime, isTimeAttribute } from "./types.js";

const PASS_CHANGES_ON = /-(calc|exchange|union|expand|correlate|mini-batch-assigner)_/;

function replacesSilently(node: PlanNode): boolean {
  if (node.type !== "stream-exec-rank_1" || node.generateUpdateBefore || node.outputRowNumber) return false;
  const columns = node.outputType.fields;
  const canReplace = node.orderBy.some(({ index }) => !isProcessingTime(columns[index]!.type));
  return canReplace && node.rankRange.type === "Constant" && node.rankRange.end === 1;
}

function expectsOnlyInserts(node: PlanNode): boolean {
  if (node.type === "stream-exec-sink_1") return node.inputChangelogMode.every((kind) => kind === "INSERT");
  if (node.type === "stream-exec-rank_1") return node.rankStrategy.type === "AppendFast";
  return "needRetraction" in node && !node.needRetraction;
}

export function repairPlan(plan: Plan): Plan {
  return repairTopOne(repairMiniBatches(plan));
}

/** Mini-batches by the clock replace the watermark with the clock, after which a sort by time would find every row late. */
function repairMiniBatches(plan: Plan): Plan {
  const sorted = new Set(inOrder(plan.nodes.filter(({ type }) => type === "stream-exec-temporal-sort_1")));
  return transformPlan(plan, (node, original) => {
    const hasEventTime = node.outputType.fields.some(
      ({ type }) => isTimeAttribute(type) && !isProcessingTime(type),
    );
    if (node.type !== "stream-exec-mini-batch-assigner_1" || !sorted.has(original) || !hasEventTime)
      return node;
    return { ...node, miniBatchInterval: { ...node.miniBatchInterval, mode: "RowTime" } };
  });
}

/**
 * A top-1 can be planned as if it only appended. This makes it take its old rows back.
 * What reads it is told so where that is enough, and is otherwise refused.
 */
function repairTopOne(plan: Plan): Plan {
  const consumers = consumersOf(plan.nodes);
  const readersOf = (node: PlanNode): PlanNode[] =>
    consumers.get(node)!.flatMap((next) => (PASS_CHANGES_ON.test(next.type) ? readersOf(next) : [next]));
  const misled = new Set<PlanNode>();
  for (const node of plan.nodes.filter(replacesSilently)) {
    const readers = readersOf(node);
    const isJoined = readers.some((reader) => reader.type === "stream-exec-join_1");
    if (!readers.some(expectsOnlyInserts) && !isJoined) continue;
    for (const reader of [node, ...readers]) misled.add(reader);
    if (isJoined)
      for (const reader of readers.flatMap(readersOf)) if (expectsOnlyInserts(reader)) unrepairable(reader);
  }
  if (misled.size === 0) return plan;
  return transformPlan(plan, (node, original) => {
    if (!misled.has(original)) return node;
    if (replacesSilently(node)) return { ...node, generateUpdateBefore: true } as PlanNode;
    if (!expectsOnlyInserts(node)) return node;
    if (node.type !== "stream-exec-sink_1") return unrepairable(node);
    return { ...node, inputChangelogMode: ["INSERT", "UPDATE_BEFORE", "UPDATE_AFTER"] };
  });
}

function unrepairable({ id, type }: PlanNode): never {
  return refuse(
    "unsupported",
    `node ${id} (${type}) is planned as if a top-1 before it never changed, which is not supported.`,
    {
      hint: "This is a fault of Flink's planner, and gives wrong rows there. Compile the job with mini-batches on.",
    },
  );
}
