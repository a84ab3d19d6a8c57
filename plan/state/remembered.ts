// Finds the steps that must remember what they gave: those after an updating table whose result may differ when a row
// is taken back.
import { connectorName, traitsOf } from "../connectors/index.js";
import { type Expression, operandsOf } from "../expressions.js";
import { isRandom } from "../functions/index.js";
import { consumersOf, isScan, type Plan } from "../graph.js";
import { expressionsIn } from "../node-expressions.js";
import type { PlanNode } from "../nodes/index.js";
import { columnIndices } from "../tables.js";
import { retentionOf } from "./growth.js";
import { makesUpdates, passingInputs } from "./update-origins.js";

export const READS_CLOCK =
  /^(NOW|CURRENT_(ROW_)?TIMESTAMP|CURRENT_(DATE|TIME)|LOCALTIME(STAMP)?|PROCTIME_MATERIALIZE)$/;

function mayDiffer(expression: Expression): boolean {
  if (expression.kind === "CALL") {
    const { user, name } = expression;
    if (user || READS_CLOCK.test(name) || name === "CURRENT_WATERMARK") return true;
  }
  return operandsOf(expression).some(mayDiffer) || isRandom(expression);
}

/** These sinks take a row back by its key alone. */
function ignores(consumer: PlanNode, columns: readonly number[]): boolean {
  if (consumer.type !== "stream-exec-sink_1" || consumer.requireUpsertMaterialize) return false;
  const { table } = consumer.dynamicTableSink;
  const key = columnIndices(table, table.primaryKey);
  return traitsOf(table).sink?.deletesByKey === true && !key.some((index) => columns.includes(index));
}

function mustRemember(node: PlanNode, consumers: readonly PlanNode[]): boolean {
  if (node.type === "stream-exec-lookup-join_1") return true;
  if (node.type === "stream-exec-correlate_1") return expressionsIn(node).some(mayDiffer);
  if (node.type !== "stream-exec-calc_1" && node.type !== "stream-exec-async-calc_1") return false;
  if ("condition" in node && node.condition && mayDiffer(node.condition)) return true;
  const columns = node.projection.flatMap((value, index) => (mayDiffer(value) ? index : []));
  return columns.length > 0 && !consumers.every((consumer) => ignores(consumer, columns));
}

const found = new WeakMap<Plan, ReadonlyMap<PlanNode, number>>();

/** Takes a normalised plan. Gives those steps, each with the time for which its input remembers a row, or zero. */
export function retentionOfResults(plan: Plan): ReadonlyMap<PlanNode, number> {
  if (found.has(plan)) return found.get(plan)!;
  const consumers = consumersOf(plan.nodes);
  /** For each node whose rows update: the nodes that make them do so. */
  const origins = new Map<PlanNode, PlanNode[]>();
  const retentions = new Map<PlanNode, number>();
  for (const node of plan.nodes) {
    const fed = passingInputs(node).flatMap((input) => origins.get(input) ?? []);
    const isOrigin = makesUpdates(node, fed.length > 0) || node.type === "stream-exec-drop-update-before_1";
    origins.set(node, isOrigin ? [node] : fed);
    if (fed.length === 0 || !fed.every(sendsOldRows) || !mustRemember(node, consumers.get(node)!)) continue;
    const times = fed.flatMap((origin) =>
      [0, origin.inputs.length - 1].map((side) => retentionOf(origin, side)),
    );
    retentions.set(node, times.includes(0) ? 0 : Math.max(...times));
  }
  return found.set(plan, retentions).get(plan)!;
}

/** An upsert does not say what it replaces, and what reads it goes by the key. */
function sendsOldRows(origin: PlanNode): boolean {
  if (origin.type === "stream-exec-drop-update-before_1") return false;
  if (isScan(origin)) return !connectorName(origin.scanTableSource.table).startsWith("upsert-");
  return !("generateUpdateBefore" in origin) || origin.generateUpdateBefore;
}
