// Adds what a cluster needs: an exchange that brings each key to one place, and the ends of mini-batches.
import { refuse } from "../../plan/diagnostics.js";
import { columnsOf, consumersOf, type Plan, transformPlan } from "../../plan/graph.js";
import type { Distribution, PlanNode } from "../../plan/nodes/index.js";
import type { JobOptions } from "../../plan/options/registry.js";
import { draftNode } from "../relations/relation.js";

export function addExchanges(plan: Plan): Plan {
  return transformPlan(plan, (node) => {
    if (!("grouping" in node)) return node;
    const input = node.inputs[0]!;
    const distribution: Distribution =
      node.grouping.length > 0 ? { type: "HASH", keys: node.grouping } : { type: "SINGLETON" };
    const exchange = draftNode("stream-exec-exchange_1", [input], columnsOf(input), {}, undefined);
    return { ...node, inputs: [{ ...exchange, distribution }] };
  });
}

export function addMiniBatches(plan: Plan, options: JobOptions): Plan {
  if (!options.get("table.exec.mini-batch.enabled")) return plan;
  const interval = options.get("table.exec.mini-batch.allow-latency");
  if (interval <= 0 || options.get("table.exec.mini-batch.size") <= 0) {
    refuse("bad-option", "mini-batches need a latency and a size.", {
      hint: "Set table.exec.mini-batch.allow-latency and table.exec.mini-batch.size above zero.",
    });
  }
  const consumers = consumersOf(plan.nodes);
  const feeding = (type: PlanNode["type"]): Set<PlanNode> => {
    const found = new Set<PlanNode>();
    for (const node of plan.nodes.toReversed()) {
      if (consumers.get(node)!.some((consumer) => consumer.type === type || found.has(consumer)))
        found.add(node);
    }
    return found;
  };
  const [beforeAggregate, beforeWindow] = [
    feeding("stream-exec-group-aggregate_1"),
    feeding("stream-exec-window-aggregate_1"),
  ];
  const beforeWatermark = feeding("stream-exec-watermark-assigner_1");
  return transformPlan(plan, (node, original) => {
    // It goes after the last node that belongs to the table itself.
    const isHeaderNext = consumers.get(original)!.some((consumer) => isHeaderCalc(consumer));
    const isRead = (node.type === "stream-exec-table-source-scan_1" && !isHeaderNext) || isHeaderCalc(node);
    const endsSource =
      node.type === "stream-exec-watermark-assigner_1" || (isRead && !beforeWatermark.has(original));
    if (!endsSource || !beforeAggregate.has(original)) return node;
    const miniBatchInterval = {
      interval,
      mode: beforeWindow.has(original) ? "RowTime" : "ProcTime",
    } as const;
    return draftNode(
      "stream-exec-mini-batch-assigner_1",
      [node],
      columnsOf(node),
      { miniBatchInterval },
      undefined,
    );
  });
}

function isHeaderCalc(node: PlanNode): boolean {
  return node.type === "stream-exec-calc_1" && node.configuration.size > 0;
}
