import type { JobOptions } from "../../plan/options/registry.js";
import type { CheckpointStore } from "../checkpoints/checkpoint-store.js";
import type { Recovery } from "../checkpoints/recovery.js";
import type { Dataflow } from "../dataflow/dataflow.js";
import { awaitIo, JobFailure, LockLost } from "../errors.js";
import type { Host } from "../operators/context.js";
import type { CheckpointFigures } from "./monitor.js";

/**
 * Takes checkpoints, one at a time: prepare the sinks, publish the state, record that output is about to be
 * committed, commit. A crash between any two steps is put right by the next restore.
 */
export class Checkpointer {
  private readonly interval: number;
  private dueAt = Number.POSITIVE_INFINITY;
  private inFlight: Promise<void> | undefined;
  private failure: { error: unknown } | undefined;
  private failuresInARow = 0;

  constructor(
    private readonly dataflow: Dataflow,
    private readonly recovery: Recovery,
    private readonly store: CheckpointStore,
    private readonly options: JobOptions,
    private readonly host: Host,
    private readonly figures: CheckpointFigures,
    /** Whether the job is bound to fail, so that nothing more may be committed. */
    private readonly isDoomed: () => boolean,
  ) {
    this.interval = options.get("execution.checkpointing.interval") ?? Number.POSITIVE_INFINITY;
    if (Number.isFinite(this.interval)) this.schedule(host.now() + this.interval);
  }

  /** Starts a checkpoint if one is due. The job goes on while it is synced. */
  async poll(): Promise<void> {
    if (this.failure) throw this.failure.error;
    if (this.store.lock.isInDoubt) await awaitIo(`write to ${this.store.folder}`, this.store.lock.confirm!());
    if (this.inFlight || this.host.now() < this.dueAt || this.dataflow.isMidway || this.isDoomed()) return;
    const [startedAt, pausedAt] = [this.host.now(), performance.now()];
    await this.dataflow.drain();
    if (this.isDoomed()) return;
    await this.dataflow.fetchState();
    this.inFlight = this.periodic(await this.dataflow.prepare("checkpoint"), startedAt)
      .catch((error) => {
        this.failure = { error };
      })
      .finally(() => {
        const pause = this.options.get("execution.checkpointing.min-pause");
        this.schedule(Math.max(startedAt + this.interval, this.host.now() + pause));
        this.inFlight = undefined;
      });
    this.figures.pauseMillis = performance.now() - pausedAt;
  }

  /** Waits for the checkpoint in flight. */
  async awaitInFlight(): Promise<void> {
    await this.inFlight;
  }

  /** Makes a savepoint's state the folder's own, so that no older checkpoint is ever resumed from. */
  async adoptSavepoint(): Promise<void> {
    await this.dataflow.fetchState();
    await this.store.publish(this.recovery.writer(this.dataflow, false));
    await this.store.markCommitted();
    await this.store.prune();
  }

  async beforeLast(): Promise<void> {
    await this.awaitInFlight();
    if (this.failure) throw this.failure.error;
  }

  async commit(hasOutput: boolean): Promise<void> {
    if (hasOutput) await this.store.markCommitted();
    await this.dataflow.commit();
    if (hasOutput) await this.store.acknowledge();
    await this.store.prune();
  }

  private schedule(at: number): void {
    this.dueAt = at;
    this.figures.dueAt = at;
  }

  private async periodic(hasOutput: boolean, startedAt: number): Promise<void> {
    try {
      const timeout = this.options.get("execution.checkpointing.timeout");
      const path = await this.store.publish(this.recovery.writer(this.dataflow, false), timeout);
      const at = this.host.now();

      this.figures.last = { at, millis: at - startedAt, bytes: this.store.writtenBytes, path };
      this.figures.completed++;
      this.failuresInARow = 0;
    } catch (error) {
      this.figures.failed++;
      const tolerated = this.options.get("execution.checkpointing.tolerable-failed-checkpoints");
      if (!(error instanceof JobFailure) || error instanceof LockLost || ++this.failuresInARow > tolerated)
        throw error;
      this.host.note(`a checkpoint failed, and its output waits for the next: ${error.message}`);
      return;
    }
    await this.commit(hasOutput);
  }
}
