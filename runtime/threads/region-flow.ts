// One thread's copy of a region: the usual operators, between stand-ins for the rest of the plan.
import type { PlanNode } from "../../plan/nodes/index.js";
import { Dataflow, newCounters } from "../dataflow/dataflow.js";
import type { RunnableJob } from "../dataflow/runnable-job.js";
import type { UserFunctions } from "../functions/user/callers.js";
import type { Host, OperatorContext } from "../operators/context.js";
import type { Operator } from "../operators/roles.js";
import type { LateHandler } from "../operators/time/late-handler.js";
import { backendOf } from "../state/backend.js";

export interface Workplace {
  readonly job: RunnableJob;
  readonly functions: UserFunctions;
}

type StandIn = (context: OperatorContext, input: number) => Operator;

/** No region has an operator that prints or has anything to say. */
const SILENT: Host = { print() {}, note() {}, now: Date.now };

/** `feed` stands in for each of `feeders`, which are the inputs of the first of `nodes`, and `drain` for the consumers of the last. */
export function regionFlow(
  { job, functions }: Workplace,
  feeders: readonly PlanNode[],
  nodes: readonly PlanNode[],
  feed: StandIn,
  drain: StandIn,
  late?: LateHandler,
  // Partial groups are few, and must keep their order.
  backend = backendOf(job.options.with([["state.backend.type", "hashmap"]])),
): Dataflow {
  const heads = feeders.map((node): PlanNode => ({ ...node, inputs: [] }));
  const copies = [...heads];
  for (const node of [...nodes, nodes.at(-1) ?? feeders[0]!])
    copies.push({ ...node, inputs: copies.length === heads.length ? heads : copies.slice(-1) });
  return new Dataflow(
    { ...job, plan: { ...job.plan, nodes: copies } },
    {
      host: SILENT,
      backend,
      counters: newCounters(),
      isRestored: false,
      functions,
      late,
      ownerOf: () => undefined,
      standIn(node, context) {
        if (heads.includes(node)) return feed(context, heads.indexOf(node));
        return node === copies.at(-1) ? drain(context, 0) : undefined;
      },
    },
  );
}

/** The rows that have left each node since the last call, except for the stand-ins at the end. */
export function takeRowCounts({ stages }: Dataflow): number[] {
  return stages.slice(0, -1).map(({ gauge }) => {
    const { rows } = gauge;
    gauge.rows = 0;
    return rows;
  });
}
