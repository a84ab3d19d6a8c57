// Flink takes a hop whose size is no multiple of its slide only as its older kind of node. The runtime turns that back.

import { inputColumns, type Plan, transformPlan } from "../../../plan/graph.js";
import { groupWindowFor } from "../../../plan/nodes/windows.js";

export function asGroupWindows(plan: Plan): Plan {
  return transformPlan(plan, (node) => {
    if (node.type !== "stream-exec-window-aggregate_1") return node;
    const { windowing, ...rest } = node;
    const window = groupWindowFor(windowing, inputColumns(node));
    return window ? { ...rest, type: "stream-exec-group-window-aggregate_1", window } : node;
  });
}
