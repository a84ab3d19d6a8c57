// The order of the passes, which a plan needs, and of the rules, which an option can turn off.

import { Refusal } from "../../plan/diagnostics.js";
import type { Plan } from "../../plan/graph.js";
import { checkNode } from "../../plan/plan-json.js";
import type { StateDescription } from "../../plan/state/description.js";
import { SPLIT_DISTINCT } from "../relations/split-distinct.js";
import { breakDeadlocks } from "./batch/joins.js";
import { nameAsBatch, toBatch } from "./batch/to-batch.js";
import type { OptimizerContext } from "./context.js";
import { asGroupWindows } from "./passes/as-group-windows.js";
import { avoidFlinkFaults } from "./passes/avoid-flink-faults.js";
import { addExchanges } from "./passes/distribute.js";
import { pushUpdateDrops } from "./passes/drop-update-before.js";
import { forLongTermFlink } from "./passes/for-long-term-flink.js";
import { forNewestFlink } from "./passes/for-newest-flink.js";
import { mergeCalcs } from "./passes/merge-calcs.js";
import { mergeIdentical } from "./passes/merge-identical.js";
import { nameState } from "./passes/name-state.js";
import { numberNodes } from "./passes/number-nodes.js";
import { pinTimeZone } from "./passes/pin-time-zone.js";
import { pushLimits } from "./passes/push-limits.js";
import { pushWatermarks } from "./passes/push-watermarks.js";
import { splitAsync } from "./passes/split-async.js";
import { chooseJoins } from "./rules/choose-joins.js";
import { foldConstants } from "./rules/fold-constants.js";
import { localGlobal } from "./rules/local-global.js";
import { miniBatch } from "./rules/mini-batch.js";
import { prunePartitions } from "./rules/prune-partitions.js";
import { pushFilters } from "./rules/push-filters.js";
import { pushProjections } from "./rules/push-projections.js";
import { removeExchanges } from "./rules/remove-exchanges.js";
import { removeSorts } from "./rules/remove-sorts.js";
import { reorderJoins } from "./rules/reorder-joins.js";
import { copyWhatIsNotReused, reuseSources, reuseSubPlans } from "./rules/reuse.js";
import { rewriteDistinct } from "./rules/rewrite-distinct.js";
import { isEnabled, type PlanRule, type Rule } from "./rules/rule.js";

type Pass = PlanRule | ((plan: Plan, context: OptimizerContext) => Plan);

const MERGING: readonly Pass[] = [mergeIdentical, mergeCalcs];

/** Merging and pruning each give the other more to do, so merging comes again after. */
const PRUNING: readonly Pass[] = [pushProjections, mergeCalcs, ...MERGING, avoidFlinkFaults, prunePartitions];

const STREAM_PASSES: readonly Pass[] = [
  pushFilters,
  ...MERGING,
  foldConstants,
  ...PRUNING,
  forNewestFlink,
  forLongTermFlink,
  splitAsync,
  pushUpdateDrops,
  pushLimits,
  miniBatch,
  addExchanges,
  pinTimeZone,
  pushWatermarks,
  localGlobal,
  asGroupWindows,
];

/** These passes run while a batch job still has streaming nodes, so the plan cannot be checked yet. */
const BEFORE_BATCH: readonly Pass[] = [
  forNewestFlink,
  forLongTermFlink,
  mergeCalcs,
  foldConstants,
  pushFilters,
  mergeCalcs,
  ...MERGING,
  reorderJoins,
  rewriteDistinct,
  pushProjections,
];

const BATCH_PASSES: readonly Pass[] = [
  toBatch,
  chooseJoins,
  ...MERGING,
  ...PRUNING,
  removeExchanges,
  removeSorts,
  splitAsync,
  pinTimeZone,
  localGlobal,
];

/** Its rows change in other ways than one aggregate's, so the builder of aggregates applies it. */
const splitDistinct: Rule = {
  name: "split-distinct",
  option: SPLIT_DISTINCT,
  off: "false",
};

export const RULES: readonly Rule[] = [
  splitDistinct,
  ...new Set(
    [...BEFORE_BATCH, ...STREAM_PASSES, ...BATCH_PASSES].filter((pass) => typeof pass !== "function"),
  ),
  reuseSources,
  reuseSubPlans,
];

/** Takes the planner's nodes to the plan that is written. */
export function optimize(
  draft: Plan,
  context: OptimizerContext,
  previous: readonly StateDescription[],
): Plan {
  const { isBatch } = context;
  const applied = (plan: Plan, pass: Pass): Plan => {
    if (typeof pass === "function") return pass(plan, context);
    return isEnabled(pass, context) ? pass.apply(plan, context) : plan;
  };
  let plan = isBatch ? BEFORE_BATCH.reduce(applied, draft) : checked(draft, "the planner");
  for (const pass of isBatch ? BATCH_PASSES : STREAM_PASSES) plan = checked(applied(plan, pass), pass.name);
  const named = nameState(plan, previous, isBatch);
  plan = copyWhatIsNotReused(named, context);
  // Each copy of a scan may need fewer columns than all did together.
  if (isBatch && plan !== named) plan = checked(applied(plan, pushProjections), pushProjections.name);
  return isBatch ? nameAsBatch(numberNodes(breakDeadlocks(plan))) : numberNodes(plan);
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
