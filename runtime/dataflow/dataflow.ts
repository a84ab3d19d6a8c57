import { refuse } from "../../plan/diagnostics.js";
import { consumersOf, isScan } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { nodeOptions, zoneName } from "../../plan/options/registry.js";
import { tableName } from "../../plan/tables.js";
import { JobFailure } from "../errors.js";
import type { UserFunctions } from "../functions/user/callers.js";
import { KeyFilters } from "../operators/batch/key-filters.js";
import type { Counters, Host, OperatorContext, Output } from "../operators/context.js";
import {
  type Committer,
  isAsync,
  isParallel,
  isProcessor,
  isSource,
  isWriter,
  type Occasion,
  type Operator,
  type Processor,
  type Sink,
  type Source,
} from "../operators/roles.js";
import { SPLIT_BYTES, type SplitSource } from "../operators/splits.js";
import { Stalls } from "../operators/stalls.js";
import { type LateHandler, lateHandler } from "../operators/time/late-handler.js";
import { Origin } from "../operators/time/origin.js";
import { type Backend, OperatorState, Workspace } from "../state/backend.js";
import { Ledger } from "../storage/ledger.js";
import type { Clock } from "../values/time.js";
import { Zone } from "../values/zones.js";
import { createOperator } from "./create-operator.js";
import type { LateRows } from "./late-rows.js";
import type { RunnableJob } from "./runnable-job.js";
import { scanAndTake, taker } from "./side-table.js";
import { WatermarkValve } from "./watermark-valve.js";
import { type Gauge, newGauge, Wiring } from "./wiring.js";

/** How a job's other threads take work from its own. */
export interface Parallelism {
  splitsFor(
    node: PlanNode,
    context: OperatorContext,
    stageOf: (node: PlanNode) => Stage,
  ): SplitSource | undefined;
  /** The operator that hands a node's rows to them, if they are to have it. */
  standInFor(
    node: PlanNode,
    context: OperatorContext,
    state: OperatorState,
    stageOf: (node: PlanNode) => Stage,
  ): Operator | undefined;
}

export interface DataflowSettings extends Pick<OperatorContext, "restored" | "once"> {
  readonly host: Host;
  readonly backend: Backend;
  readonly counters: Counters;
  readonly isRestored: boolean;
  readonly functions: UserFunctions;
  readonly wake?: () => void;
  readonly stalls?: Stalls;
  readonly ledger?: Ledger | undefined;
  readonly custom?: OperatorContext["custom"];
  readonly threads?: Parallelism | undefined;
  readonly views?: OperatorContext["views"];
  readonly mayRescan?: boolean;
  readonly splitBytes?: number | undefined;
  /** A thread shares its own among the steps that it has lanes of. */
  readonly workspace?: Workspace;
  readonly keyFilters?: OperatorContext["keyFilters"];
  ownerOf(node: PlanNode): string | undefined;
  readonly replayOf?: (node: PlanNode) => OperatorContext["replay"];
  /** By default, late rows are dropped and counted. */
  readonly late?: LateHandler | undefined;
  /** What a whole job does with them, which has a part in its checkpoints. */
  readonly lateRows?: LateRows | undefined;
  /** Lets a test, or a thread, put its own operator in a node's place. */
  readonly standIn?: ((node: PlanNode, context: OperatorContext) => Operator | undefined) | undefined;
}

export function newCounters(): Counters {
  return { read: 0, written: 0, late: 0, skipped: 0 };
}

export interface Stage<Role extends Operator = Operator> {
  readonly gauge: Gauge;
  readonly origin: Origin;
  readonly node: PlanNode;
  readonly operator: Role;
  readonly output: Output;
  readonly state: OperatorState;
  readonly valve: WatermarkValve;
}

export class Dataflow {
  readonly skips: string[] = [];
  readonly clock: Clock;
  readonly states = new Map<PlanNode, OperatorState>();
  readonly lateRows: LateRows | undefined;
  readonly stalls: Stalls;
  /** From the sources to the sinks. */
  readonly stages: readonly Stage[];
  readonly sources: readonly Stage<Source>[];
  readonly sinks: readonly Stage<Sink>[];
  private readonly wiring: Wiring;

  /** Refuses whatever cannot run, and touches no source or sink. */
  constructor(
    job: RunnableJob,
    {
      host,
      backend,
      counters,
      isRestored,
      restored,
      once,
      functions,
      wake = () => {},
      stalls = new Stalls((message) => host.note(message)),
      ledger = new Ledger(),
      custom,
      threads,
      views,
      mayRescan = false,
      splitBytes = SPLIT_BYTES,
      workspace = new Workspace(job.options),
      keyFilters = new KeyFilters(job.plan),
      ownerOf,
      replayOf,
      standIn,
      lateRows,
      late = lateRows ??
        lateHandler(({ isDropped }) => {
          counters.late += Number(isDropped);
        }),
    }: DataflowSettings,
  ) {
    this.lateRows = lateRows;
    this.stalls = stalls;
    this.clock = { now: host.now() };
    this.wiring = new Wiring(job);
    const consumers = consumersOf(job.plan.nodes);
    const shared = new Map<string, unknown>();
    const stages = new Map<PlanNode, Stage>();
    const stageOf = (node: PlanNode): Stage => stages.get(node)!;
    const origins = new Map<PlanNode, Origin>();
    const all: Origin[] = [];
    for (const node of job.plan.nodes) {
      const table = isScan(node) ? tableName(node.scanTableSource.table) : "values";
      if (node.inputs.length === 0) all.push(new Origin(table, all, (message) => host.note(message)));
      origins.set(node, origins.get(node.inputs[0]!) ?? all.at(-1)!);
    }
    // An operator compiles its consumers into its own code, so they come first.
    for (const node of job.plan.nodes.toReversed()) {
      const downstream = [...new Set(consumers.get(node))].flatMap((consumer) =>
        consumer.inputs.flatMap((source, input) =>
          source === node ? [{ ...(stages.get(consumer) as Stage<Processor>), input }] : [],
        ),
      );
      const gauge = newGauge(node);
      const origin = origins.get(node)!;
      const output = this.wiring.outputTo(node, downstream, gauge);
      const state = new OperatorState(backend, workspace, this.clock, () => this.wiring.describe(node));
      const advance = (time: number): void =>
        isProcessor(operator) && operator.watermark ? operator.watermark(time) : output.watermark(time);
      const valve = new WatermarkValve(node.inputs.length, advance, output.setIdle);
      const operator: Operator = this.wiring.concerning(node, () => {
        const options = nodeOptions(job.options, node.configuration);
        const zone = Zone.named(zoneName(options));
        const owner = ownerOf(node);
        const context: OperatorContext = {
          functions,
          output,
          plan: job.plan,
          origin,
          late,
          lateCode: (code, isDropped) => this.wiring.lateCode(node, late, code, isDropped),
          state,
          keyFilters,
          options,
          zone,
          clock: this.clock,
          inputWatermark: () => valve.current,
          counters,
          skips: this.skips,
          host,
          stalls,
          ledger,
          owner,
          isRestored,
          restored,
          once,
          replay: replayOf?.(node),
          views,
          mayRescan,
          shared: <T>(name: string, make: () => T): T =>
            (shared.get(name) ?? shared.set(name, make()).get(name)) as T,
          wake,
          custom,
          splitBytes,
          readerOf: (source, take) => {
            const plan = { ...job.plan, nodes: scanAndTake(node, source) };
            const inner = new Dataflow(
              { ...job, plan },
              {
                host,
                backend,
                functions,
                stalls,
                counters: newCounters(),
                isRestored: false,
                ownerOf: () => undefined,
                standIn: (own) => (own.inputs.length > 0 ? taker(take) : undefined),
              },
            );
            return () => inner.readAll();
          },
          splits: () => threads?.splitsFor(node, context, stageOf),
        };
        const usual = standIn?.(node, context) ?? createOperator(node, context);
        return threads?.standInFor(node, context, state, stageOf) ?? usual;
      });
      stages.set(node, { node, operator, output, state, valve, gauge, origin });
      this.states.set(node, state);
    }
    this.stages = [...stages.values()].reverse();
    [this.sources, this.sinks] = [this.inRole(isSource), this.inRole(isWriter)];
  }

  /** The most records that a source should read before `awaitResults`. */
  get maxInFlight(): number {
    return Math.min(...this.inRole(isAsync).map(({ operator }) => operator.maxInFlight));
  }

  async check(): Promise<void> {
    for (const { node, operator } of this.sinks.toReversed())
      await operator.check?.().catch((error) =>
        this.wiring.concerning(node, () => {
          throw error;
        }),
      );
  }

  /** Whether any sink commits in two phases. */
  get commits(): boolean {
    return this.committers.some(({ commit }) => commit) || (this.lateRows?.commits ?? false);
  }

  async open(): Promise<void> {
    for (const { operator } of this.stages.toReversed()) await operator.open?.();
    await this.lateRows?.open(this.stages.map(({ origin }) => origin));
  }

  /** For a job that has finished: fails if it would give another answer now. */
  async checkInputIsSame(snapshot: string): Promise<void> {
    for (const { operator } of this.sources) {
      const news = await operator.findNews?.();
      if (news === undefined) continue;
      refuse("input-changed", `the job finished at ${snapshot}, and its input has changed since: ${news}`, {
        hint: "Start over with --fresh. To take new input at each run, add --once from that run on.",
      });
    }
  }

  tick(): void {
    for (const { node, operator } of this.stages) {
      this.wiring.inStep(node, () => {
        operator.tick?.();
        for (const table of this.states.get(node)!.tables) table.tick?.();
      });
    }
    this.lateRows?.tick();
  }

  flush(): void {
    for (const { node, operator } of this.inRole(isProcessor))
      this.wiring.inStep(node, () => operator.flush?.());
  }

  /** Whether any operator waits for answers. */
  get waits(): boolean {
    return this.inRole(isAsync).length > 0;
  }

  /** Sends every row as far as it can go on this thread, or with `isComplete` on any. */
  async awaitResults(isComplete = false): Promise<void> {
    for (const { node, operator } of this.inRole(isProcessor)) {
      if (isComplete && isParallel(operator)) await operator.awaitThreads();
      if (isAsync(operator))
        await operator.awaitResults().catch((error) => {
          if (error instanceof JobFailure) error.step ??= this.wiring.describe(node);
          throw error;
        });
      this.wiring.inStep(node, () => operator.flush?.());
    }
  }

  get hasViews(): boolean {
    return this.sinks.some(({ operator }) => operator.show);
  }

  /** Lets views show all that has been read, unless that is only a part of a transaction. */
  async show(): Promise<void> {
    if (this.sources.some(({ operator }) => operator.isTorn?.())) return;
    await this.awaitResults(true);
    for (const { operator } of this.sinks) operator.show?.();
  }

  /** Whether any operator works in the background. */
  get writesLater(): boolean {
    return this.stages.some(({ operator }) => "waitForRoom" in operator);
  }

  async waitForRoom(): Promise<void> {
    for (const { operator, gauge } of this.stages) {
      if (!("waitForRoom" in operator)) continue;
      const startedAt = performance.now();
      await operator.waitForRoom?.();
      gauge.waitedMillis += performance.now() - startedAt;
    }
  }

  /** Whether an operator is at a place that no checkpoint can hold. */
  get isMidway(): boolean {
    return this.stages.some(({ operator }) => "isMidway" in operator && operator.isMidway?.());
  }

  /** Takes every row that has been read to where it is kept. `prepare` comes next, with nothing read in between. */
  async drain(): Promise<void> {
    await this.awaitResults(true);
    if (this.hasViews) await this.show();
    for (const { operator } of this.sinks) await operator.drain?.();
    for (const { operator } of this.sinks) await operator.stage?.();
  }

  /** Brings the state that other threads hold within reach of a snapshot. It follows `drain`. */
  async fetchState(): Promise<void> {
    for (const { operator } of this.inRole(isParallel)) await operator.fetchState();
  }

  /** After this the state is consistent. Says whether any output awaits `commit`. */
  async prepare(occasion: Occasion): Promise<boolean> {
    let hasOutput = false;
    for (const part of [...this.committers, this.lateRows])
      if (await part?.prepare?.(occasion)) hasOutput = true;
    return hasOutput;
  }

  async commit(): Promise<void> {
    for (const operator of this.committers.toReversed()) await operator.commit?.();
    await this.lateRows?.commit();
  }

  /** Closes everything, even if closing something fails. */
  async close(): Promise<void> {
    const tables = [...this.states.values()].flatMap((state) => state.tables);
    const parts = [...this.stages.map(({ operator }) => operator), ...tables, this.lateRows];
    const results = await Promise.allSettled(parts.map(async (part) => part?.close?.()));
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  private async readAll(): Promise<void> {
    try {
      await this.open();
      for (const { operator } of this.sources)
        while ((await operator.poll(Number.MAX_SAFE_INTEGER)) !== "ended");
    } finally {
      await this.close();
    }
  }

  private get committers(): Committer[] {
    return [...this.sources, ...this.sinks].map(({ operator }) => operator);
  }

  private inRole<Role extends Operator>(hasRole: (operator: Operator) => operator is Role): Stage<Role>[] {
    return this.stages.filter((stage): stage is Stage<Role> => hasRole(stage.operator));
  }
}
