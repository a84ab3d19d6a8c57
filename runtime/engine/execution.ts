// One attempt at running a job: from a restore to its end, a stop or a failure.

import { setImmediate as nextTurn } from "node:timers/promises";
import { traitsOf } from "../../plan/connectors/index.js";
import { isSink, tablesOf } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { isEndless, writesOut } from "../../plan/state/growth.js";
import { ZONE } from "../../plan/zones.js";
import type { Recovery } from "../checkpoints/recovery.js";
import type { Snapshot } from "../checkpoints/snapshot-format.js";
import { Dataflow, newCounters, type Stage } from "../dataflow/dataflow.js";
import { LateRows } from "../dataflow/late-rows.js";
import type { RunnableJob } from "../dataflow/runnable-job.js";
import type { UserFunctions } from "../functions/user/callers.js";
import type { Counters, Host, OperatorContext, Restored } from "../operators/context.js";
import type { Source } from "../operators/roles.js";
import { Stalls } from "../operators/stalls.js";
import type { Backend } from "../state/backend.js";
import { Ledger } from "../storage/ledger.js";
import { Threads } from "../threads/threads.js";
import { END_OF_TIME } from "../values/time.js";
import type { Views } from "../views/views.js";
import { Checkpointer } from "./checkpointer.js";
import type { Monitor } from "./monitor.js";
import { SourceTurns } from "./source-turns.js";
import type { StopSignal } from "./stop-signal.js";

const TICK_MILLIS = 20;
const NO_LIMIT = 2 ** 30;

export interface Outcome {
  /** `already-finished`: the checkpoint or savepoint was of a job that had read all its input. */
  readonly status: "finished" | "stopped" | "cancelled" | "already-finished";
  /** The counts of the last attempt, from its checkpoint on. */
  readonly counters: Readonly<Counters>;
  readonly checkpoint?: string | undefined;
  readonly savepoint?: string | undefined;
}

export interface Environment {
  readonly host: Host;
  readonly backend: Backend;
  readonly functions: UserFunctions;
  readonly stop: StopSignal;
  readonly monitor: Monitor;
  readonly once: boolean;
  readonly mayRescan: boolean;
  readonly views: Views;
  readonly custom: OperatorContext["custom"];
  /** Loaded only for a job that has a use for it, which keeps the others quick to start. */
  recovery: Recovery | undefined;
  /** Stops after about this many records, so that a job can be stepped through. */
  readonly recordLimit: number | undefined;
  /** What a helper thread runs. Undefined for a job on one thread. */
  readonly helperScript: string | URL | undefined;
  readonly splitBytes: number | undefined;
}

/** The sources. Those that a batch join holds come before those that probe it, whose rows then need not wait. */
function inReadingOrder({ stages, sources }: Dataflow): Stage<Source>[] {
  const visited = new Set<PlanNode>();
  const visit = (node: PlanNode): void => {
    if (visited.has(node)) return;
    visited.add(node);
    const holdsRight = "leftIsBuild" in node && !node.leftIsBuild;
    (holdsRight ? node.inputs.toReversed() : node.inputs).forEach(visit);
  };
  const hasJoins = stages.some(({ node }) => "leftIsBuild" in node);
  for (const { node } of stages) if (isSink(node) || !hasJoins) visit(node);
  const order = [...visited];
  return sources.toSorted((a, b) => order.indexOf(a.node) - order.indexOf(b.node));
}

export class Execution {
  private readonly counters = newCounters();
  private hasPaused = false;
  private readonly isBatch: boolean;
  private readonly threads: Threads | undefined;
  private readonly late: LateRows;
  private readonly canReadAgain: boolean;
  private readonly dataflow: Dataflow;
  private readonly checkpointer: Checkpointer | undefined;

  /** Restores the state, and refuses whatever cannot run. No source or sink is opened yet. */
  static async restore(job: RunnableJob, environment: Environment): Promise<Execution> {
    const { recovery, monitor } = environment;
    const snapshot = await recovery?.choose();
    const execution = new Execution(
      job,
      environment,
      snapshot,
      snapshot && (await recovery!.commitsOf(snapshot)),
    );
    await execution.dataflow.check();
    await recovery?.restore(snapshot, execution.dataflow);
    monitor.beginAttempt(execution.dataflow, execution.counters, snapshot?.folder);
    return execution;
  }

  private constructor(
    given: RunnableJob,
    private readonly environment: Environment,
    private readonly snapshot: Snapshot | undefined,
    restored: Restored | undefined,
  ) {
    const { host, backend, functions, recovery, stop, custom, helperScript, splitBytes } = environment;
    this.isBatch = given.isBatch;
    const job = recovery ? { ...given, options: given.options.with([[ZONE, recovery.zone]]) } : given;
    const { nodes } = job.plan;
    this.canReadAgain = !tablesOf(job.plan)
      .map(traitsOf)
      .some(({ source, isSupplied }) => source?.streamName && !isSupplied);
    const { once } = environment;
    this.late = new LateRows({
      ledger: recovery?.ledger ?? new Ledger(),
      restored,
      options: job.options,
      host,
      clock: {
        get now() {
          return host.now();
        },
      },
      owner: recovery?.store?.ownerOf("late rows"),
      isRestored: this.snapshot !== undefined,
      inputWatermark: () => END_OF_TIME,
      counters: this.counters,
      isEndless: isEndless(nodes) || once,
      writesOut: writesOut(nodes),
      checkpointFolder: job.options.get("execution.checkpointing.dir") && recovery?.store?.folder,
    });
    this.late.restore(this.snapshot?.lateRows);
    this.threads =
      helperScript === undefined ? undefined : new Threads(job, functions, helperScript, stop.nudge);
    this.dataflow = new Dataflow(job, {
      threads: this.threads,
      views: environment.views,
      mayRescan: environment.mayRescan,
      restored,
      once: once ? (isEndless(nodes) ? "endless" : "all") : undefined,
      lateRows: this.late,
      splitBytes,
      host,
      backend,
      functions,
      custom,
      wake: stop.nudge,
      stalls: new Stalls(host.note, () => stop.request !== undefined),
      ledger: recovery?.ledger,
      counters: this.counters,
      isRestored: this.snapshot !== undefined,
      ownerOf: (node) => recovery?.ownerOf(node),
    });
    this.checkpointer =
      recovery?.store &&
      new Checkpointer(
        this.dataflow,
        recovery,
        recovery.store,
        job.options,
        host,
        environment.monitor.checkpoints,
        () => this.canReadAgain && this.late.failure !== undefined,
      );
  }

  async run(): Promise<Outcome> {
    const { dataflow, snapshot, counters } = this;
    try {
      await this.environment.recovery?.readyFolder(snapshot, dataflow);
      await dataflow.open();
      if (snapshot) await this.environment.recovery!.acknowledge(snapshot.folder, "resumed");
      if (snapshot?.isFinished) {
        await dataflow.checkInputIsSame(snapshot.folder);
        if (dataflow.hasViews) await dataflow.show();
        this.environment.views.keepLast();
        return { status: "already-finished", counters, checkpoint: snapshot.folder };
      }
      if (snapshot?.owed)
        await (await import("./backfill/owed-rows.js")).writeOwed(snapshot, dataflow, this.environment.host);
      else if (this.environment.recovery?.isSavepoint(snapshot)) await this.checkpointer?.adoptSavepoint();
      const isFinished = await this.process();
      if (!isFinished && this.environment.stop.request?.discards) return { status: "cancelled", counters };
      const places = await this.conclude(isFinished);
      if (this.late.failure) throw this.late.failure;
      if (isFinished || !this.environment.stop.request) this.environment.views.keepLast();
      return { status: isFinished ? "finished" : "stopped", counters, ...places };
    } finally {
      this.environment.monitor.endAttempt();
      // A checkpoint may still be copying the threads' runs.
      await this.checkpointer?.awaitInFlight();
      this.threads?.close();
      await dataflow.close();
    }
  }

  /** Gives the sources their turns, round and round, or in a batch job reads one after another. True when all have ended, and false when asked to stop or some have paused. */
  private async process(): Promise<boolean> {
    const { dataflow, counters } = this;
    const { host, stop, recordLimit } = this.environment;
    const sources = new Set(inReadingOrder(dataflow));
    const limit = Math.min(recordLimit ?? NO_LIMIT, dataflow.maxInFlight);
    const turns = new SourceTurns(dataflow.stages);
    const { waits, writesLater, hasViews } = dataflow;
    // Restoring and opening may have taken a while.
    dataflow.clock.now = host.now();
    let tickedAt = dataflow.clock.now;
    while (sources.size > 0) {
      if (this.mayStop() || counters.read >= (recordLimit ?? Number.POSITIVE_INFINITY)) {
        if (stop.request && !stop.request.discards) await this.useUpTaken(sources, limit);
        return false;
      }
      const isBusy = await this.pollEach(sources, turns, limit);
      if (waits) await dataflow.awaitResults();
      if (hasViews) await dataflow.show();
      if (writesLater) await dataflow.waitForRoom();
      dataflow.clock.now = host.now();
      if (isBusy && Math.abs(dataflow.clock.now - tickedAt) < TICK_MILLIS) continue;
      tickedAt = dataflow.clock.now;
      dataflow.tick();
      if (waits) await dataflow.awaitResults();
      if (hasViews) await dataflow.show();
      await this.checkpointer?.poll();
      if (isBusy) await nextTurn();
      else {
        dataflow.flush();
        if (writesLater) await dataflow.waitForRoom();
        await stop.rest(TICK_MILLIS);
        dataflow.clock.now = host.now();
      }
    }
    return !this.hasPaused;
  }

  /** A job whose state is to be kept goes on to a place that it can come back to. */
  private mayStop(): boolean {
    const { stop, recovery } = this.environment;
    return stop.request !== undefined && (stop.request.discards || !recovery || !this.dataflow.isMidway);
  }

  /** No later run would be given the rows that a source has taken ahead. */
  private async useUpTaken(sources: Iterable<Stage<Source>>, limit: number): Promise<void> {
    for (const { operator } of [...sources].filter((source) => source.operator.stopTaking?.()))
      while ((await operator.poll(limit)) === "busy") await this.dataflow.awaitResults();
  }

  private async pollEach(sources: Set<Stage<Source>>, turns: SourceTurns, limit: number): Promise<boolean> {
    const poll = async (source: Stage<Source>): Promise<boolean> => {
      this.late.reading = source.origin;
      const status = await source.operator.poll(limit);
      this.late.reading = undefined;
      if (status === "ended") {
        sources.delete(source);
        source.output.watermark(END_OF_TIME);
        // A join on other threads must hold its rows before it can filter the next source.
        if (this.isBatch) await this.dataflow.awaitResults(true);
      }
      if (status === "paused") {
        sources.delete(source);
        this.hasPaused = true;
        for (const maker of source.origin.makers) maker.rest();
      }
      return status !== "idle";
    };
    return this.isBatch ? poll([...sources][0]!) : turns.round(sources, poll);
  }

  /** The last checkpoint, a savepoint if one was asked for, and the last commit. */
  private async conclude(isFinished: boolean): Promise<Pick<Outcome, "checkpoint" | "savepoint">> {
    const { dataflow, checkpointer } = this;
    await checkpointer?.beforeLast();
    await dataflow.drain();
    // The answer is wrong, and a run with a longer delay can still give the right one.
    if (this.canReadAgain && this.late.failure) throw this.late.failure;
    const { recovery, stop } = this.environment;
    if (recovery) await dataflow.fetchState();
    const hasOutput = await dataflow.prepare(isFinished ? "end" : "stop");
    const write = recovery?.writer(dataflow, isFinished);
    const checkpoint = write && (await recovery?.store?.publish(write));
    const savepoint = write && stop.request?.savepoint;
    if (write && savepoint !== undefined) await recovery?.writeSavepoint(savepoint, write);
    await (checkpointer ? checkpointer.commit(hasOutput) : dataflow.commit());
    if (write && savepoint !== undefined) await recovery?.acknowledge(savepoint, "committed");
    return { checkpoint, savepoint };
  }
}
