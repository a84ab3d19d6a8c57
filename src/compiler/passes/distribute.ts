// Adds what a cluster needs: an exchange that brings each key to one place, and the ends of mini-batches.

import { refuse } from "../../plan/diagnostics.js";
import { columnsOf, consumersOf, type Plan, transformPlan } from "../../plan/graph.js";
import type { Distribution, PlanNode } from "../../plan/nodes/index.js";
import { operationOf } from "../../plan/operation-text.js";
import type { PlanningContext } from "../relations/context.js";
import { draftNode } from "../relations/relation.js";

/** For each input of a node that keeps state, the columns by which that is keyed. */
function stateKeys(node: PlanNode): (readonly number[])[] | undefined {
  if ("grouping" in node) return [node.grouping];
  const joinSpec =
    "joinSpec" in node
      ? node.joinSpec
      : "intervalJoinSpec" in node
        ? node.intervalJoinSpec.joinSpec
        : undefined;
  if (joinSpec) return [joinSpec.leftKeys, joinSpec.rightKeys];
  const isStateless = /-(expand|correlate|window-table-function)_/.test(node.type);
  const operation = isStateless ? undefined : operationOf(node, String);
  return operation && [operation.keys];
}

export function addExchanges(plan: Plan): Plan {
  return transformPlan(plan, (node) => {
    const inputs = stateKeys(node)?.map((keys, side) => {
      const input = node.inputs[side]!;
      const distribution: Distribution = keys.length > 0 ? { type: "HASH", keys } : { type: "SINGLETON" };
      return {
        ...draftNode("stream-exec-exchange_1", [input], columnsOf(input), {}, undefined),
        distribution,
      };
    });
    return inputs ? { ...node, inputs } : node;
  });
}

/** The nodes that go by the watermark, which mini-batches by the clock would replace. */
const NEEDS_WATERMARKS = /-(window-|interval-join|temporal-|over-aggregate|match|deduplicate)/;

export function addMiniBatches(plan: Plan, { options }: PlanningContext): Plan {
  if (!options.get("table.exec.mini-batch.enabled")) return plan;
  const interval = options.get("table.exec.mini-batch.allow-latency");
  if (interval <= 0 || options.get("table.exec.mini-batch.size") <= 0) {
    refuse("bad-option", "mini-batches need a latency and a size.", {
      hint: "Set table.exec.mini-batch.allow-latency and table.exec.mini-batch.size above zero.",
    });
  }
  const consumers = consumersOf(plan.nodes);
  const feeding = (isWanted: (node: PlanNode) => boolean): Set<PlanNode> => {
    const found = new Set<PlanNode>();
    for (const node of plan.nodes.toReversed()) {
      if (consumers.get(node)!.some((consumer) => isWanted(consumer) || found.has(consumer))) found.add(node);
    }
    return found;
  };
  const beforeAggregate = feeding(
    ({ configuration }) => configuration.get("table.exec.mini-batch.enabled") === "true",
  );
  const beforeWindow = feeding(({ type }) => NEEDS_WATERMARKS.test(type));
  const beforeWatermark = feeding(({ type }) => type === "stream-exec-watermark-assigner_1");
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
