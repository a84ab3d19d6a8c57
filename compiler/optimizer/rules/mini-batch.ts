// Marks the ends of mini-batches after each source that feeds an operator which works in them.

import { refuse } from "../../../plan/diagnostics.js";
import { columnsOf, consumersOf, feeding, type Plan, transformPlan } from "../../../plan/graph.js";
import { draftNode } from "../../relations/relation.js";
import type { OptimizerContext } from "../context.js";
import type { PlanRule } from "./rule.js";

export const miniBatch: PlanRule = {
  name: "mini-batch",
  option: "table.exec.mini-batch.enabled",
  off: "false",
  apply: addMiniBatches,
};

/** The nodes that go by the watermark, which mini-batches by the clock would replace. */
const NEEDS_WATERMARKS = /-(window-|interval-join|temporal-|over-aggregate|match|deduplicate)/;

function addMiniBatches(plan: Plan, { options }: OptimizerContext): Plan {
  const interval = options.get("table.exec.mini-batch.allow-latency");
  if (interval <= 0 || options.get("table.exec.mini-batch.size") <= 0) {
    refuse("bad-option", "mini-batches need a latency and a size.", {
      hint: "Set table.exec.mini-batch.allow-latency and table.exec.mini-batch.size above zero.",
    });
  }
  const consumers = consumersOf(plan.nodes);
  const beforeAggregate = feeding(
    plan,
    ({ configuration }) => configuration.get("table.exec.mini-batch.enabled") === "true",
  );
  const beforeWindow = feeding(plan, ({ type }) => NEEDS_WATERMARKS.test(type));
  const beforeWatermark = feeding(plan, ({ type }) => type === "stream-exec-watermark-assigner_1");
  return transformPlan(plan, (node, original) => {
    // It goes after the last node that belongs to the table itself.
    const isHeaderNext = consumers.get(original)!.some((consumer) => consumer.dropsHeader);
    const isRead =
      (node.type === "stream-exec-table-source-scan_1" && !isHeaderNext) || node.dropsHeader === true;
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
