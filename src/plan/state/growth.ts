// Whether an operator's state can grow without limit.
import type { PlanNode } from "../nodes/index.js";
import { printDuration } from "../options/units.js";
import type { StateDescription } from "./description.js";

export interface Growth {
  readonly bounded: boolean;
  readonly reason: string;
}

/** How long a node keeps an idle key, in milliseconds. Zero is for ever. */
export function retentionOf(node: PlanNode): number {
  return "state" in node ? (node.state[0]?.ttl ?? 0) : 0;
}

export function growthOf(node: PlanNode, state: StateDescription): Growth {
  if (state.kind === "source") return { bounded: true, reason: "a position for each file" };
  if (state.kind === "sink") return { bounded: true, reason: "the files not yet committed" };
  if (state.kind === "window") return { bounded: true, reason: "a window is freed when it closes" };
  const keepsValues = state.metrics.some(({ layout }) => /DISTINCT|^(MIN|MAX) RETRACT/.test(layout));
  if (state.keys.length === 0) {
    return { bounded: !keepsValues, reason: keepsValues ? "every distinct value is kept" : "one row" };
  }
  const retention = retentionOf(node);
  if (retention === 0) return { bounded: false, reason: "every key is kept for ever" };
  const freed = keepsValues ? "a key and its distinct values are" : "a key is";
  return { bounded: true, reason: `${freed} freed when idle for ${printDuration(retention)}` };
}

/** Whether rows may keep reaching a node for ever. */
export function isEndless(nodes: readonly PlanNode[]): boolean {
  return nodes.some(
    (node) => "scanTableSource" in node && node.scanTableSource.table.options.has("source.monitor-interval"),
  );
}
