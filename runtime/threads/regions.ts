// Decides how many threads a job has, and which runs of its nodes they take on.
import { availableParallelism } from "node:os";
import { traitsOf } from "../../plan/connectors/index.js";
import { refuse } from "../../plan/diagnostics.js";
import { consumersOf, inOrder, inputColumns, isScan } from "../../plan/graph.js";
import type { AggregateCall } from "../../plan/nodes/aggregate-calls.js";
import { groupingOf, takesRetractions } from "../../plan/nodes/aggregates.js";
import type { BatchAggregateNode, GroupAggregateNode, PlanNode } from "../../plan/nodes/index.js";
import { givenParallelism, type JobOptions, nodeOptions } from "../../plan/options/registry.js";
import { type InputKeys, partitionKeysOf } from "../../plan/state/node-state.js";
import { retentionOfResults } from "../../plan/state/remembered.js";
import { isFloat } from "../../plan/types.js";
import { isRepeatable } from "../codegen/generators/volatile.js";
import type { RunnableJob } from "../dataflow/runnable-job.js";

/** Past this, the threads that read only wait for the one that keeps the order. */
const MOST_BY_DEFAULT = 8;
const DEFAULT_KEY_GROUPS = 128;
/** With fewer, one helper would have all the keys. */
export const FEWEST_FOR_KEYS = 3;

/** The steps that can find a row late. */
export const GOES_BY_TIME = /-(window-|interval-join|temporal-|over-aggregate|match|deduplicate)/;

export function keyGroupCount(options: JobOptions): number {
  const given = options.get("pipeline.max-parallelism");
  return given > 0 ? given : DEFAULT_KEY_GROUPS;
}

/** The job's own thread is one of them. A parallelism that is meant for a cluster does not swamp the machine. */
export function threadCount(options: JobOptions): number {
  const [given, limit] = [givenParallelism(options), options.get("pipeline.max-parallelism")];
  if (given !== undefined && limit > 0 && given > limit)
    refuse("bad-option", `a parallelism of ${given} is above pipeline.max-parallelism, which is ${limit}.`, {
      hint: "Raise that, or lower the parallelism.",
    });
  const cores = availableParallelism();
  const wanted = given ?? Math.min(cores, MOST_BY_DEFAULT);
  return Math.min(wanted, Math.max(cores, MOST_BY_DEFAULT), keyGroupCount(options));
}

export type LocalAggregate = GroupAggregateNode | BatchAggregateNode;

/** A source, and what the thread that reads a split also does with its rows. */
export interface ReadingRegion {
  readonly nodes: readonly PlanNode[];
  /** The consumer of the last node, if rows can be added up before they are handed to it. */
  readonly aggregate: LocalAggregate | undefined;
  readonly isAsked: boolean;
}

/** An operator whose keys are divided among threads, and the steps after it that keep nothing. */
export interface KeyedRegion {
  readonly nodes: readonly PlanNode[];
  /** For each input. Every table of the operator has these as the last parts of its key. */
  readonly keys: InputKeys;
}

function isByClock(node: PlanNode | undefined): boolean {
  return node?.type === "stream-exec-mini-batch-assigner_1" && node.miniBatchInterval.mode === "ProcTime";
}

export class Regions {
  private readonly consumers: ReadonlyMap<PlanNode, readonly PlanNode[]>;
  /** Whether the job asks for threads. If not, they do only what cannot change its output. */
  readonly isAsked: boolean;
  readonly threads: number;

  constructor(private readonly job: RunnableJob) {
    this.consumers = consumersOf(job.plan.nodes);
    this.isAsked = givenParallelism(job.options) !== undefined;
    this.threads = threadCount(job.options);
  }

  get isAnyShared(): boolean {
    return this.job.plan.nodes.some((node) => readsFiles(node) || this.keyed(node));
  }

  reading(source: PlanNode): ReadingRegion {
    const nodes = this.runFrom(source, (node) => this.keepsNothing(node) || this.isUnheard(node));
    const next = this.after(nodes.at(-1)!);
    return { nodes, isAsked: this.isAsked, aggregate: next && this.addsUpInParts(next) ? next : undefined };
  }

  keyed(node: PlanNode): KeyedRegion | undefined {
    const { plan, isBatch } = this.job;
    const keys = partitionKeysOf(node);

    if (!this.isAsked || this.threads < FEWEST_FOR_KEYS || isBatch || !keys) return undefined;
    if (this.meetsOthersInTime(node)) return undefined;
    const isAddedUp = plan.nodes.some((own) => readsFiles(own) && this.reading(own).aggregate === node);
    return isAddedUp ? undefined : { keys, nodes: this.runFrom(node, (next) => this.keepsNothing(next)) };
  }

  /** Rows come back from other threads with a delay, which would change what is late where they meet another input. */
  private meetsOthersInTime(node: PlanNode): boolean {
    const { nodes } = this.job.plan;
    const below = (top: PlanNode): PlanNode[] =>
      nodes.filter((own) => inOrder<PlanNode>([own]).includes(top));
    return below(node).some(
      (own) =>
        own !== node && own.inputs.length > 1 && below(own).some(({ type }) => GOES_BY_TIME.test(type)),
    );
  }

  private after(node: PlanNode): PlanNode | undefined {
    const consumers = this.consumers.get(node)!;
    return consumers.length === 1 ? consumers[0] : undefined;
  }

  private runFrom(first: PlanNode, goesOn: (node: PlanNode) => boolean): PlanNode[] {
    const nodes = [first];
    for (let next = this.after(first); next && goesOn(next); next = this.after(next)) nodes.push(next);
    return nodes;
  }

  private keepsNothing(node: PlanNode): boolean {
    if (node.type === "stream-exec-exchange_1") return true;
    if (node.type !== "stream-exec-calc_1" || retentionOfResults(this.job.plan).has(node)) return false;
    return [...node.projection, node.condition].every((own) => !own || isRepeatable(own, this.isAsked));
  }

  /** Mini-batches by the clock swallow the watermarks before them, so those are not made. */
  private isUnheard(node: PlanNode): boolean {
    if (node.type !== "stream-exec-watermark-assigner_1") return isByClock(node);
    return isByClock(this.after(node));
  }

  /** In a stream this moves the ends of mini-batches, and a sum of floats depends on its order. */
  private addsUpInParts(node: PlanNode): node is LocalAggregate {
    const isSimple = ({ function: name, user, distinct, argList }: AggregateCall): boolean =>
      !user &&
      !distinct &&
      /^(COUNT|\$?SUM0?|AVG|MIN|MAX)$/.test(name) &&
      (this.isAsked || !argList.some((index) => isFloat(inputColumns(node)[index]!.type)));
    switch (node.type) {
      case "stream-exec-group-aggregate_1": {
        const isBatched = nodeOptions(this.job.options, node.configuration).get(
          "table.exec.mini-batch.enabled",
        );
        return this.isAsked && isBatched && !takesRetractions(node) && node.aggCalls.every(isSimple);
      }
      case "batch-exec-hash-aggregate_1":
        return node.aggCalls.every(isSimple);
      case "batch-exec-sort-aggregate_1":
        return groupingOf(node).length === 0 && node.aggCalls.every(isSimple);
      default:
        return false;
    }
  }
}

export function readsFiles(node: PlanNode): boolean {
  return isScan(node) && traitsOf(node.scanTableSource.table).isFiles === true;
}
