// Adds what a cluster needs: an exchange that brings each key to one place.

import { type Plan, transformPlan } from "../../../plan/graph.js";
import type { PlanNode } from "../../../plan/nodes/index.js";
import { operationOf } from "../../../plan/operation-text.js";
import { byKey } from "../batch/nodes.js";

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
  if (node.type === "stream-exec-window-table-function_1" && node.windowing.window.type === "SessionWindow")
    return [node.windowing.window.partition_key_indices];
  const isStateless = /-(expand|correlate|lookup-join|window-table-function)_/.test(node.type);
  const operation = isStateless ? undefined : operationOf(node, String);
  return operation && [operation.keys];
}

export function addExchanges(plan: Plan): Plan {
  return transformPlan(plan, (node) => {
    const inputs = stateKeys(node)?.map((keys, side) => byKey(node.inputs[side]!, keys));
    return inputs ? { ...node, inputs } : node;
  });
}
