// Gives a job's operators their threads.

import type { PlanNode } from "../../plan/nodes/index.js";
import type { Stage } from "../dataflow/dataflow.js";
import type { RunnableJob } from "../dataflow/runnable-job.js";
import type { UserFunctions } from "../functions/user/callers.js";
import type { OperatorContext } from "../operators/context.js";
import type { Operator } from "../operators/roles.js";
import type { SplitSource } from "../operators/splits.js";
import { type OperatorState, workingFolders } from "../state/backend.js";
import { builtFile } from "../storage/package-root.js";
import { Crew } from "./crew.js";
import { exchange } from "./exchange.js";
import { PagePool } from "./pages.js";
import { ReadAhead } from "./read-ahead.js";
import { Regions } from "./regions.js";

/** Undefined where no thread can be started. */
export function helperScript(own: URL | undefined): string | URL | undefined {
  const { permission } = process as { permission?: { has(scope: string): boolean } };
  return permission?.has("worker") === false ? undefined : (own ?? builtFile("runtime.cjs"));
}

export class Threads {
  private readonly regions: Regions;
  private readonly crew: Crew;

  constructor(job: RunnableJob, functions: UserFunctions, script: string | URL, wake: () => void) {
    const workplace = { job, functions, pages: new PagePool(workingFolders(job.options)[0]!) };
    this.regions = new Regions(job);
    const { threads, isAsked } = this.regions;
    this.crew = new Crew(workplace, { size: threads - 1, script, isAsked, wake });
  }

  splitsFor(
    node: PlanNode,
    context: OperatorContext,
    stageOf: (node: PlanNode) => Stage,
  ): SplitSource | undefined {
    return this.regions.isSplit(node)
      ? new ReadAhead(node, this.regions, this.crew, context, stageOf)
      : undefined;
  }

  /** What runs in the place of a node's usual operator, which has just been made. */
  standInFor(
    node: PlanNode,
    context: OperatorContext,
    state: OperatorState,
    stageOf: (node: PlanNode) => Stage,
  ): Operator | undefined {
    const region = this.regions.keyed(node);
    return region && exchange(region, this.crew, state, stageOf, context);
  }

  close(): void {
    this.crew.close();
  }
}
