// Whether an operator's state can grow without limit.

import { connectorName, isFollowed, isTransactional, traitsOf } from "../connectors/index.js";
import { isScan, isSink } from "../graph.js";
import type { PlanNode } from "../nodes/index.js";
import type { TableSource } from "../nodes/table-nodes.js";
import { printDuration } from "../options/units.js";
import type { StateDescription } from "./description.js";

export interface Growth {
  readonly bounded: boolean;
  readonly reason: string;
}

/** How long a node keeps an idle key, in milliseconds. Zero is for ever. */
export function retentionOf(node: PlanNode, input = 0): number {
  return "state" in node ? (node.state.find(({ index }) => index === input)?.ttl ?? 0) : 0;
}

/** For the operators that keep rows only for a time. */
function releaseOf(node: PlanNode, state: StateDescription): string | undefined {
  if (state.kind.startsWith("batch-")) return "its input is bounded";
  if (state.kind.startsWith("window") || state.kind === "sessions") return "a window is freed when it closes";
  if (state.kind === "interval-join" || state.kind === "temporal-sort")
    return "a row is freed when its time has passed";
  if (node.type === "stream-exec-match_1" && node.matchSpec.interval)
    return "a match is given up when its time has passed";
  return undefined;
}

const POSITIONS: Readonly<Record<string, string>> = {
  kafka: "an offset for each partition",
  jdbc: "the last key that was read",
  custom: "the position that the source last gave",
};

export function growthOf(node: PlanNode, state: StateDescription): Growth {
  if (state.connector === "postgres-cdc")
    return { bounded: true, reason: "a copy of the table's declared columns" };
  if (state.kind === "source") {
    const own = state.path === undefined ? "a count of rows" : "a position for each file";
    return { bounded: true, reason: POSITIONS[state.connector ?? ""] ?? own };
  }
  if (state.kind === "sink")
    return { bounded: true, reason: `the ${state.connector ? "transactions" : "files"} not yet committed` };
  const release = releaseOf(node, state);
  if (release) return { bounded: true, reason: release };
  if (node.type === "stream-exec-match_1")
    return { bounded: false, reason: "a partial match is kept until it fails" };
  if (state.kind === "process")
    return { bounded: false, reason: "a key is kept until its function clears it" };
  if (node.type === "stream-exec-join_1") {
    const [left, right] = [retentionOf(node, 0), retentionOf(node, 1)];
    if (left === 0 || right === 0) return { bounded: false, reason: "every row is kept for ever" };
    return { bounded: true, reason: `a row is freed after ${printDuration(Math.max(left, right))}` };
  }
  const keepsValues = state.metrics.some(({ layout }) => /DISTINCT|^(MIN|MAX) RETRACT/.test(layout));
  if (state.keys.length === 0 && state.operation === undefined) {
    return { bounded: !keepsValues, reason: keepsValues ? "every distinct value is kept" : "one row" };
  }
  const retention = retentionOf(node);
  if (retention === 0) return { bounded: false, reason: "every key is kept for ever" };
  const freed = keepsValues ? "a key and its distinct values are" : "a key is";
  return { bounded: true, reason: `${freed} freed when idle for ${printDuration(retention)}` };
}

function neverEnds({ table, abilities }: TableSource): boolean {
  const hasLimit = abilities.some(({ type }) => type === "LimitPushDown");
  return traitsOf(table).source?.isEndless?.(table, hasLimit) ?? isFollowed(table);
}

/** Whether rows may keep reaching a node for ever. */
export function isEndless(nodes: readonly PlanNode[]): boolean {
  return nodes.some((node) => isScan(node) && neverEnds(node.scanTableSource));
}

/** Whether any sink puts its rows elsewhere than in the terminal. */
export function writesOut(nodes: readonly PlanNode[]): boolean {
  return nodes.some(
    (node) => isSink(node) && !/^(print|blackhole)$/.test(connectorName(node.dynamicTableSink.table)),
  );
}

export function hasTransactions(nodes: readonly PlanNode[]): boolean {
  return nodes.some((node) => isSink(node) && isTransactional(node.dynamicTableSink.table));
}

/** Between the checkpoints of a job that needs them and sets none. */
export const USUAL_INTERVAL = "10 s";
