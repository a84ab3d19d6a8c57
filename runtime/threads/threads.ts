// Gives a job's operators their threads.

import type { PlanNode } from "../../plan/nodes/index.js";
import type { Stage } from "../dataflow/dataflow.js";
import type { OperatorContext } from "../operators/context.js";
import type { Operator } from "../operators/roles.js";
import type { SplitSource } from "../operators/splits.js";
import type { OperatorState } from "../state/backend.js";
import { builtFile } from "../storage/package-root.js";
import { Crew } from "./crew.js";
import { ReadAhead } from "./read-ahead.js";
import type { Workplace } from "./region-flow.js";
import { Regions, readsFiles } from "./regions.js";
import { spread } from "./spread.js";

/** Undefined where no thread can be started. */
export function helperScript(own: URL | undefined): string | URL | undefined {
  const { permission } = process as { permission?: { has(scope: string): boolean } };
  return permission?.has("worker") === false ? undefined : (own ?? builtFile("runtime.cjs"));
}

export class Threads {
  private readonly regions: Regions;
  private readonly crew: Crew;
  private readonly isBatch: boolean;

  constructor(workplace: Workplace, script: string | URL, wake: () => void) {
    this.regions = new Regions(workplace.job);
    this.isBatch = workplace.job.isBatch;
    const { threads, isAsked } = this.regions;
    this.crew = new Crew(workplace, { size: threads - 1, script, isAsked, wake });
  }

  splitsFor(
    node: PlanNode,
    context: OperatorContext,
    stageOf: (node: PlanNode) => Stage,
  ): SplitSource | undefined {
    return readsFiles(node)
      ? new ReadAhead(this.regions.reading(node), this.crew, this.isBatch, context, stageOf)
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
    return region && spread(region, this.crew, state, stageOf, context);
  }

  close(): void {
    this.crew.close();
  }
}
