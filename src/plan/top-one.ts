// Flink 2.2 can plan a top-1 as if it only appended, and then changes its rows without taking the old ones back.
import { refuse } from "./diagnostics.js";
import { consumersOf, type Plan, transformPlan } from "./graph.js";
import type { PlanNode } from "./nodes/index.js";
import { isProcessingTime } from "./types.js";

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

/** Makes such a top-1 take its rows back. What reads it is told so where that is enough, and is otherwise refused. */
export function repairTopOne(plan: Plan): Plan {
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
      hint: "This is a fault of Flink's planner, and gives wrong rows there. Select the row number too, and compile again.",
    },
  );
}
