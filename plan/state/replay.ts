// Whether reading a job's old input again would give the state that a fresh run has.

import { traitsOf } from "../connectors/index.js";
import { visit } from "../expressions.js";
import { inOrder, isBatch, isScan, type Plan } from "../graph.js";
import { expressionsIn } from "../node-expressions.js";
import type { PlanNode } from "../nodes/index.js";
import { normalize } from "../normalize.js";
import { overwrites, sinkModeOf } from "../sink-modes.js";
import { tableName } from "../tables.js";
import { isProcessingTime } from "../types.js";
import { describeState } from "./description.js";
import { retentionOf } from "./growth.js";
import { READS_CLOCK } from "./remembered.js";
import type { Verdict } from "./verdicts.js";

const BY_CHANCE = /^(RAND|RAND_INTEGER|UUID)$/;

function dependenceOf(node: PlanNode): string | undefined {
  if (node.type === "stream-exec-lookup-join_1") return "a lookup";
  if (node.type === "stream-exec-process-table-function_1")
    return "the order and time in which its rows arrive";
  // Going by processing time is going by arrival, except where it is measured.
  if ("windowing" in node && isProcessingTime(node.windowing.timeAttributeType)) return "the clock";
  if (
    /-(interval-join|over-aggregate|match)_/.test(node.type) &&
    node.inputs[0]!.outputType.fields.some(({ type }) => isProcessingTime(type))
  )
    return "the clock";
  if (node.inputs.some((_, input) => retentionOf(node, input) > 0)) return "the clock, through a ttl";
  const names: string[] = [];
  for (const expression of expressionsIn(node))
    visit(expression, (part) => void (part.kind === "CALL" && names.push(part.name)));
  return names.some((name) => READS_CLOCK.test(name))
    ? "the clock"
    : names.some((name) => BY_CHANCE.test(name))
      ? "chance"
      : undefined;
}

/** What of a plan, and of its sources' verdicts, rules a backfill out. Whether the input is still there is not known yet. */
export function replayObstacle(written: Plan, verdicts: readonly Verdict[]): string | undefined {
  if (isBatch(written)) return "it is a batch job";
  const plan = normalize(written);
  const states = describeState(plan);
  const moved = verdicts.find(
    ({ before, after }) => after?.kind === "source" && before && before.connector !== after.connector,
  );
  if (moved) return `the position in ${moved.after!.name} is lost`;
  for (const node of plan.nodes) {
    if (node.type === "stream-exec-sink_1") {
      const { table } = node.dynamicTableSink;
      if (overwrites(sinkModeOf(node)) || table.options.get("sink.single-file") === "true")
        return `table ${tableName(table)} is written whole, which --fresh does`;
    }
    if (!isScan(node)) continue;
    const { table } = node.scanTableSource;
    if (!traitsOf(table).source?.isReplayable) return `table ${tableName(table)} cannot be read again`;
  }
  const isUpdated = (node: PlanNode): boolean =>
    node.type === "stream-exec-sink_1" && node.inputChangelogMode.length > 1;
  for (const holder of plan.nodes.filter(
    (node) => isUpdated(node) || !/^(sink|source)$/.test(states.get(node)?.kind ?? "sink"),
  )) {
    const dependence = inOrder<PlanNode>([holder]).map(dependenceOf).find(Boolean);
    const name =
      holder.type === "stream-exec-sink_1"
        ? tableName(holder.dynamicTableSink.table)
        : states.get(holder)!.name;
    if (dependence) return `what ${name} holds depends on ${dependence}`;
  }
  return undefined;
}
