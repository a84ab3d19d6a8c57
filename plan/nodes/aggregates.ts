// What the one-phase aggregates, with a window and without, have in common.
import type { BatchAggregateNode, GroupAggregateNode, WindowAggregateNode } from "./index.js";

export type AggregateNode = GroupAggregateNode | WindowAggregateNode | BatchAggregateNode;

/** The input columns that come first in the output. */
export function groupingOf(node: {
  grouping: readonly number[];
  auxGrouping?: readonly number[];
}): readonly number[] {
  return [...node.grouping, ...(node.auxGrouping ?? [])];
}

export function takesRetractions(node: AggregateNode): boolean {
  return "needRetraction" in node && node.needRetraction;
}

/** Whether a call must take values back. Flink spares one whose input only moves one way. */
export function callRetracts(node: AggregateNode, index: number): boolean {
  return (
    takesRetractions(node) && ("aggCallNeedRetractions" in node ? node.aggCallNeedRetractions[index]! : true)
  );
}
