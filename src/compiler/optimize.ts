import { Refusal } from "../plan/diagnostics.js";
import type { Plan } from "../plan/graph.js";
import type { JobOptions } from "../plan/options/registry.js";
import { checkNode } from "../plan/plan-json.js";
import type { StateDescription } from "../plan/state/description.js";
import { addExchanges, addMiniBatches } from "./passes/distribute.js";
import { mergeCalcs } from "./passes/merge-calcs.js";
import { mergeIdentical } from "./passes/merge-identical.js";
import { nameState } from "./passes/name-state.js";
import { numberNodes } from "./passes/number-nodes.js";
import { pinTimeZone } from "./passes/pin-time-zone.js";
import { pruneColumns } from "./passes/prune-columns.js";

type Pass = (plan: Plan, options: JobOptions) => Plan;

/** Merging and pruning each give the other more to do, so merging comes again after. */
const PASSES: readonly Pass[] = [
  mergeIdentical,
  mergeCalcs,
  pruneColumns,
  mergeCalcs,
  mergeIdentical,
  mergeCalcs,
  addMiniBatches,
  addExchanges,
  pinTimeZone,
];

/** Takes the planner's nodes to the plan that is written. */
export function optimize(draft: Plan, options: JobOptions, previous: readonly StateDescription[]): Plan {
  let plan = checked(draft, "the planner");
  for (const pass of PASSES) plan = checked(pass(plan, options), pass.name);
  return numberNodes(nameState(plan, previous));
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
