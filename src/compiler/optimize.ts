import { Refusal } from "../plan/diagnostics.js";
import type { Plan } from "../plan/graph.js";
import { checkNode } from "../plan/plan-json.js";
import type { StateDescription } from "../plan/state/description.js";
import { nameAsBatch, toBatch } from "./batch/to-batch.js";
import { avoidFlinkFaults } from "./passes/avoid-flink-faults.js";
import { addExchanges, addMiniBatches } from "./passes/distribute.js";
import { pushUpdateDrops } from "./passes/drop-update-before.js";
import { mergeCalcs } from "./passes/merge-calcs.js";
import { mergeIdentical } from "./passes/merge-identical.js";
import { nameState } from "./passes/name-state.js";
import { numberNodes } from "./passes/number-nodes.js";
import { pinTimeZone } from "./passes/pin-time-zone.js";
import { pruneColumns } from "./passes/prune-columns.js";
import { splitAsync } from "./passes/split-async.js";
import type { PlanningContext } from "./relations/context.js";

type Pass = (plan: Plan, context: PlanningContext) => Plan;

/** Merging and pruning each give the other more to do, so merging comes again after. */
const SIMPLIFICATIONS: readonly Pass[] = [
  mergeIdentical,
  mergeCalcs,
  pruneColumns,
  mergeCalcs,
  mergeIdentical,
  mergeCalcs,
  avoidFlinkFaults,
];

const STREAM_PASSES: readonly Pass[] = [
  ...SIMPLIFICATIONS,
  splitAsync,
  pushUpdateDrops,
  addMiniBatches,
  addExchanges,
  pinTimeZone,
];
const BATCH_PASSES: readonly Pass[] = [toBatch, ...SIMPLIFICATIONS, splitAsync, pinTimeZone];

/** Takes the planner's nodes to the plan that is written. */
export function optimize(draft: Plan, context: PlanningContext, previous: readonly StateDescription[]): Plan {
  const { isBatch } = context;
  let plan = isBatch ? draft : checked(draft, "the planner");
  for (const pass of isBatch ? BATCH_PASSES : STREAM_PASSES) plan = checked(pass(plan, context), pass.name);
  plan = numberNodes(nameState(plan, previous, isBatch));
  return isBatch ? nameAsBatch(plan) : plan;
}

function checked(plan: Plan, author: string): Plan {
  try {
    plan.nodes.forEach(checkNode);
    return plan;
  } catch (error) {
    throw error instanceof Refusal
      ? new Error(`${author} made a plan that is not valid: ${error.message}`)
      : error;
  }
}
