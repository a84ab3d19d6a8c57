// What a job needs in order to be run a little at a time.
import { connectorName } from "../../plan/connectors/index.js";
import { refuse } from "../../plan/diagnostics.js";
import { isScan } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { overwrites, sinkModeOf } from "../../plan/sink-modes.js";
import { isEndless } from "../../plan/state/growth.js";
import { tableName } from "../../plan/tables.js";
import type { RunnableJob } from "../dataflow/runnable-job.js";

function obstacleIn(node: PlanNode): string | undefined {
  if (node.type === "stream-exec-sink_1") {
    const { table } = node.dynamicTableSink;
    const isWhole = overwrites(sinkModeOf(node)) || table.options.get("sink.single-file") === "true";
    return isWhole ? `table ${tableName(table)} is written only when the job ends` : undefined;
  }
  if (!isScan(node)) return undefined;
  const { table } = node.scanTableSource;
  const cannotTell = /^(custom|datagen)$/.test(connectorName(table)) && isEndless([node]);
  return cannotTell ? `table ${tableName(table)} cannot tell when it has no more for now` : undefined;
}

export function checkOnce({ plan, options, isBatch }: RunnableJob): void {
  if (options.get("execution.checkpointing.dir") === undefined)
    refuse("bad-argument", "once needs a checkpoint folder, from which the next run goes on.");
  const obstacle = isBatch
    ? "a batch job gives its rows only when it ends"
    : plan.nodes.map(obstacleIn).find(Boolean);
  if (obstacle) refuse("bad-argument", `the job cannot be run with --once: ${obstacle}.`);
}
