import type { PlanningContext } from "../relations/context.js";
import type { Estimates } from "./estimates.js";

export interface OptimizerContext extends PlanningContext {
  readonly estimates: Estimates;
  /** A test moves the watermarks itself. */
  readonly isTest?: boolean | undefined;
}
