import type { Plan } from "../../../plan/graph.js";
import type { JobOptionKey } from "../../../plan/options/registry.js";
import type { OptimizerContext } from "../context.js";

/** A rewrite that changes no result, and that an option turns off. */
export interface Rule {
  readonly name: string;
  readonly option: JobOptionKey;
  /** The value of the option that turns it off. */
  readonly off: "false" | "ONE_PHASE";
}

export interface PlanRule extends Rule {
  apply(plan: Plan, context: OptimizerContext): Plan;
}

export function isEnabled({ option, off }: Rule, { options }: OptimizerContext): boolean {
  return String(options.get(option)) !== off;
}
