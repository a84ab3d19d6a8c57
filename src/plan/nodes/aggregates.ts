// What the one-phase aggregates, with a window and without, have in common.
import type { GroupAggregateNode, WindowAggregateNode } from "./index.js";

export type AggregateNode = GroupAggregateNode | WindowAggregateNode;

/** Whether a call must take values back. Flink spares one whose input only moves one way. */
export function callRetracts(node: AggregateNode, index: number): boolean {
  return (
    node.needRetraction && ("aggCallNeedRetractions" in node ? node.aggCallNeedRetractions[index]! : true)
  );
}
