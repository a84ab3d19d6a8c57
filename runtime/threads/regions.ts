// Decides how many threads a job has, and which runs of its nodes they take on.
import { availableParallelism } from "node:os";
import { traitsOf } from "../../plan/connectors/index.js";
import { refuse } from "../../plan/diagnostics.js";
import { consumersOf, inOrder, inputColumns, isScan } from "../../plan/graph.js";
import type { AggregateCall } from "../../plan/nodes/aggregate-calls.js";
import { groupingOf, takesRetractions } from "../../plan/nodes/aggregates.js";
import type {
  BatchAggregateNode,
  GroupAggregateNode,
  PlanNode,
  ScanNode,
  SinkNode,
  WatermarkNode,
} from "../../plan/nodes/index.js";
import { pushedWatermark } from "../../plan/nodes/table-nodes.js";
import { givenParallelism, type JobOptions, nodeOptions } from "../../plan/options/registry.js";
import { retentionOf } from "../../plan/state/growth.js";
import { type InputKeys, partitionKeysOf } from "../../plan/state/node-state.js";
import { retentionOfResults } from "../../plan/state/remembered.js";
import { isFloat } from "../../plan/types.js";
import { isRepeatable } from "../codegen/generators/volatile.js";
import { encoderOf, hasSplits } from "../connectors/index.js";
import { type RunnableJob, usesSnapshots } from "../dataflow/runnable-job.js";

/** By default, state stays on the job's own thread, which more readers than this would only wait for. */
const MOST_BY_DEFAULT = 8;
const DEFAULT_KEY_GROUPS = 128;
/** With fewer, one helper would have all the keys. */
export const FEWEST_FOR_KEYS = 3;

/** The steps that can find a row late. */
export const GOES_BY_TIME = /-(window-|interval-join|temporal-|over-aggregate|match|deduplicate)/;

function keyGroupCount(options: JobOptions): number {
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

/** What the threads of a region do for the step after it. With none of these, its rows go to the job's own thread. */
export interface Exit {
  /** Rows are added up before they are handed over. */
  readonly aggregate?: LocalAggregate | undefined;
  /** Rows go straight to the lanes of that step. */
  readonly keyed?: { readonly region: KeyedRegion; readonly input: number } | undefined;
  /** Rows are encoded for it. */
  readonly sink?: SinkNode | undefined;
}

/** A run of nodes, of which several threads each have a copy. */
export interface Region {
  readonly nodes: readonly PlanNode[];
  readonly exit: Exit;
}

/** A source, and what the thread that reads a split also does with its rows. */
export interface ReadingRegion extends Region {
  /** The step that makes the source's watermarks, if the region goes past it. */
  readonly assigner: WatermarkNode | undefined;
}

/** An operator whose keys are divided among threads, and the steps after it that keep nothing. */
export interface KeyedRegion extends Region {
  /** For each input. Every table of the operator has these as the last parts of its key. */
  readonly keys: InputKeys;
  readonly groups: number;
  readonly lanes: number;
  readonly isBatch: boolean;
}

function isByClock(node: PlanNode | undefined): boolean {
  return node?.type === "stream-exec-mini-batch-assigner_1" && node.miniBatchInterval.mode === "ProcTime";
}

export class Regions {
  private readonly consumers: ReadonlyMap<PlanNode, readonly PlanNode[]>;
  /** For each source, the region that stops at its watermarks and the one that may not. */
  private readonly readings = new Map<PlanNode, readonly [ReadingRegion, ReadingRegion]>();
  private readonly divided = new Map<PlanNode, KeyedRegion | undefined>();
  /** Whether the job asks for threads. If not, they do only what cannot change its output. */
  readonly isAsked: boolean;
  readonly threads: number;

  constructor(private readonly job: RunnableJob) {
    this.consumers = consumersOf(job.plan.nodes);
    this.isAsked = givenParallelism(job.options) !== undefined;
    this.threads = threadCount(job.options);
  }

  get isAnyShared(): boolean {
    return this.job.plan.nodes.some((node) => this.isSplit(node) || this.keyed(node));
  }

  /** A split of a topic is a longer turn than one thread would take. */
  isSplit(node: PlanNode): boolean {
    if (!isScan(node)) return false;
    const { table } = node.scanTableSource;
    return hasSplits(table) && (this.isAsked || traitsOf(table).isFiles === true);
  }

  /** With `isTimed` it goes past the step that makes watermarks, if that spares the job's own thread any rows. */
  reading(source: PlanNode, isTimed: boolean): ReadingRegion {
    if (!this.readings.has(source)) {
      const near = this.runFrom(source, (node) => this.keepsNothing(node) || this.isUnheard(node));
      const plain = { nodes: near, exit: this.exitOf(near), assigner: undefined };
      this.readings.set(source, [plain, this.pastWatermarks(near) ?? plain]);
    }
    return this.readings.get(source)![Number(isTimed)]!;
  }

  keyed(node: PlanNode): KeyedRegion | undefined {
    if (!this.isAsked || this.threads < FEWEST_FOR_KEYS) return undefined;
    if (!this.divided.has(node)) this.divided.set(node, this.divide(node));
    return this.divided.get(node);
  }

  private pastWatermarks(near: readonly PlanNode[]): ReadingRegion | undefined {
    const assigner = this.after(near.at(-1)!);
    if (assigner?.type !== "stream-exec-watermark-assigner_1" || !isRepeatable(assigner.watermarkExpr, false))
      return undefined;
    if (pushedWatermark((near[0] as ScanNode).scanTableSource)) return undefined;
    const passes = (node: PlanNode): boolean => this.keepsNothing(node) || "miniBatchInterval" in node;
    const nodes = [...near, ...this.runFrom(assigner, passes)];
    const exit = this.exitOf(nodes);
    return (exit.aggregate ?? exit.keyed ?? exit.sink) && { nodes, exit, assigner };
  }

  private divide(node: PlanNode): KeyedRegion | undefined {
    const { options, isBatch } = this.job;
    const keys = partitionKeysOf(node);
    // The rows that a batch step holds are in no key group, so a snapshot could not take them from its lanes.
    const isSaved = usesSnapshots(options) || options.given.has("execution.checkpointing.savepoint-dir");
    if (!keys || (isBatch && isSaved) || this.meetsOthersInTime(node)) return undefined;
    const nodes = this.runFrom(node, (next) => this.keepsNothing(next));
    return {
      nodes,
      keys,
      isBatch,
      exit: this.exitOf(nodes),
      groups: keyGroupCount(options),
      lanes: this.threads - 1,
    };
  }

  private exitOf(nodes: readonly PlanNode[]): Exit {
    const next = this.after(nodes.at(-1)!);
    if (!next) return {};
    if (next.type === "stream-exec-sink_1") return encoderOf(next, this.job.options) ? { sink: next } : {};
    const region = this.keyed(next);
    return {
      aggregate: this.addsUpInParts(next) ? next : undefined,
      keyed: region && { region, input: next.inputs.indexOf(nodes.at(-1)!) },
    };
  }

  /** Rows come back from other threads with a delay, which would change what is late where they meet another input. */
  private meetsOthersInTime(node: PlanNode): boolean {
    const { nodes } = this.job.plan;
    const below = (top: PlanNode): PlanNode[] =>
      nodes.filter((own) => inOrder<PlanNode>([own]).includes(top));
    const bypassing = new Set<PlanNode>();
    for (const own of nodes)
      if (own !== node && (own.inputs.length === 0 || own.inputs.some((input) => bypassing.has(input))))
        bypassing.add(own);
    return below(node).some(
      (own) => bypassing.has(own) && below(own).some(({ type }) => GOES_BY_TIME.test(type)),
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
    if (/-(exchange|drop-update-before)_/.test(node.type)) return true;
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
        // An extreme of updates is all its values, and a group that has expired ignores what is taken back.
        const canTakeBack =
          !retentionOf(node) && node.aggCalls.every((call) => !/^M(IN|AX)$/.test(call.function));
        return (
          this.isAsked &&
          isBatched &&
          (canTakeBack || !takesRetractions(node)) &&
          node.aggCalls.every(isSimple)
        );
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
