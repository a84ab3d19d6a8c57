// Decides what a run starts from, restores it, and writes the snapshots that follow.

import { randomUUID } from "node:crypto";
import type { BuiltJob } from "../../plan/built-job.js";
import { type Diagnostic, Refusal, refuse } from "../../plan/diagnostics.js";
import { locationsOf } from "../../plan/manifest.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import type { Consent } from "../../plan/state/consent.js";
import { isAcceptable, stateTitle, type Verdict } from "../../plan/state/verdicts.js";
import type { Dataflow } from "../dataflow/dataflow.js";
import type { RunnableJob } from "../dataflow/runnable-job.js";
import type { Host, Receipt, Restored } from "../operators/context.js";
import { Ledger } from "../storage/ledger.js";
import { join } from "../storage/paths.js";
import { storagePath } from "../storage/storage.js";
import { CheckpointStore } from "./checkpoint-store.js";
import { JobState, zoneFor } from "./job-state.js";
import { type FormerPlan, packPlan } from "./plan-history.js";
import { receiptIn, writeReceipt } from "./receipts.js";
import { copySnapshot, prepareSavepointFolder, publishSnapshot, readSavepoint } from "./snapshot-folder.js";
import {
  type Snapshot,
  type SnapshotContent,
  type Stretch,
  type WriteSnapshot,
  writeSnapshot,
} from "./snapshot-format.js";
import type { BlockSink } from "./state-writer.js";

export interface RecoverySettings {
  /** Discards the checkpoints in the folder. */
  readonly fresh?: boolean | undefined;
  /** Waits for a checkpoint folder that another process has. */
  readonly standby?: boolean | undefined;
  readonly allow?: readonly Consent[] | undefined;
  /** The job with its variables unfilled, which checkpoints keep for a backfill. */
  readonly written?: BuiltJob | undefined;
}

export class Recovery {
  /** The time zone of the nodes that name none. `choose` sets it. */
  zone: string;
  private state: JobState;
  private readonly allowed: readonly Consent[];
  private origin: string | undefined;
  private mustClear: boolean;
  private readonly written: BuiltJob | undefined;
  private formerPlans: readonly FormerPlan[] = [];
  private packed: string | undefined;

  private constructor(
    private readonly job: RunnableJob,
    readonly store: CheckpointStore | undefined,
    private readonly savepoint: Snapshot | undefined,
    readonly ledger: Ledger,
    private readonly host: Host,
    { fresh = false, allow = [], written }: RecoverySettings,
  ) {
    this.written = written;
    this.zone = zoneFor(job.options, undefined);
    this.state = new JobState(job, this.zone);
    this.allowed = job.options.get("execution.state-recovery.ignore-unclaimed-state")
      ? [...allow, "dropped"]
      : allow;
    this.mustClear = fresh;
  }

  static async open(job: RunnableJob, host: Host, settings: RecoverySettings): Promise<Recovery> {
    const store = await openStore(
      job,
      settings.standby ? (holder) => host.note(`standing by, while ${holder} runs the job.`) : undefined,
    );
    try {
      const from = job.options.get("execution.state-recovery.path");
      const savepoint = from === undefined ? undefined : await readSavepoint(from);
      const lasts = job.options.get("execution.checkpointing.dir") !== undefined;
      const ledger = lasts
        ? await Ledger.open(store!.folder, async () => store!.lock.confirm?.())
        : new Ledger();
      return new Recovery(job, store, savepoint, ledger, host, settings);
    } catch (error) {
      await store?.lock.release();
      throw error;
    }
  }

  ownerOf(node: PlanNode): string | undefined {
    return this.store?.ownerOf(this.state.descriptions.get(node)?.name ?? "");
  }

  async latest(): Promise<Snapshot | undefined> {
    const snapshot = await (this.savepoint
      ? this.savepointOrSuccessor(this.savepoint)
      : this.newestCheckpoint());
    this.origin = this.savepoint?.token ?? snapshot?.origin;
    return snapshot;
  }

  /** Publishes what a backfill has made of `snapshot`, as the next checkpoint. */
  async replace(
    snapshot: Snapshot,
    state: JobState,
    dataflow: Dataflow,
    saveOwed: (blocks: BlockSink) => Stretch,
  ): Promise<void> {
    const receipt = (await receiptIn(snapshot.folder)) ?? (snapshot.version === 1 ? "committed" : undefined);
    this.state = state;
    const head = {
      ...this.head(false),
      zone: zoneFor(this.job.options, snapshot),
      lateRows: snapshot.lateRows,
    };
    await this.store!.publish(async (folder, shared) => {
      const bytes = await writeSnapshot(
        folder,
        (blocks) => ({ ...head, ...state.capture(dataflow.states, blocks), owed: saveOwed(blocks) }),
        shared,
        this.compresses,
      );
      if (receipt) await writeReceipt(folder, receipt);
      return bytes;
    });
    // Its rows are about to be written, after which no older checkpoint is right.
    await this.store!.markCommitted();
    this.mustClear = false;
  }

  /** The snapshot to start from, if any. Refuses one that this job must not read. */
  async choose(): Promise<Snapshot | undefined> {
    const snapshot = await this.latest();
    if (!snapshot) return undefined;
    this.formerPlans = snapshot.plans ?? [];
    this.zone = zoneFor(this.job.options, snapshot);
    this.state = new JobState(this.job, this.zone);
    const verdicts = this.state.judge(snapshot);
    const refused = verdicts.filter((verdict) => !isAcceptable(verdict, this.allowed));
    if (snapshot.owed && snapshot.plans?.[0]?.signature !== this.state.signature)
      refuse(
        "state-incompatible",
        `${snapshot.folder} is from a backfill that has rows to write. Run its plan first.`,
      );
    if (refused.length > 0) throw new Refusal(refused.map((verdict) => this.diagnose(verdict, snapshot)));
    if (!snapshot.isFinished) this.host.note(`resuming from ${snapshot.folder}.`);
    for (const verdict of verdicts.filter((found) => found.verdict !== "kept"))
      this.host.note(summarize(verdict));
    return snapshot;
  }

  async restore(snapshot: Snapshot | undefined, dataflow: Dataflow): Promise<void> {
    if (snapshot) await this.state.restore(snapshot, dataflow.states, !snapshot.isFinished);
  }

  /** Comes after everything that could refuse the job, since it may delete checkpoints, and before the sinks open. */
  async readyFolder(snapshot: Snapshot | undefined, dataflow: Dataflow): Promise<void> {
    const isCheckpoint = snapshot !== undefined && snapshot !== this.savepoint;
    // Opening the sinks completes the checkpoint's commits.
    if (isCheckpoint && dataflow.commits) await this.store!.markCommitted();
    if (this.mustClear) await this.store?.clear();
    this.mustClear = false;
  }

  async commitsOf(snapshot: Snapshot): Promise<Restored> {
    return {
      receipt: await receiptIn(snapshot.folder),
      hasReceipts: snapshot.version > 1,
      isSavepoint: this.isSavepoint(snapshot),
    };
  }

  acknowledge(snapshot: string, receipt: Receipt): Promise<void> {
    return writeReceipt(snapshot, receipt);
  }

  isSavepoint(snapshot: Snapshot | undefined): boolean {
    return snapshot !== undefined && snapshot === this.savepoint;
  }

  /** Gives a function that writes the job's state, as it then is, into a folder. */
  writer(dataflow: Dataflow, isFinished: boolean): WriteSnapshot {
    const head = { ...this.head(isFinished), lateRows: dataflow.lateRows?.record };
    return (folder, shared) =>
      writeSnapshot(
        folder,
        (blocks) => ({ ...head, ...this.state.capture(dataflow.states, blocks) }),
        shared,
        this.compresses,
      );
  }

  prepareSavepoint(folder: string): Promise<void> {
    return prepareSavepointFolder(folder);
  }

  async writeSavepoint(folder: string, write: WriteSnapshot): Promise<void> {
    await prepareSavepointFolder(folder);
    await publishSnapshot(folder, write);
  }

  /** For a job that ended before it could be stopped. */
  copyToSavepoint(checkpoint: string, folder: string): Promise<void> {
    return this.writeSavepoint(folder, (draft) => copySnapshot(checkpoint, draft));
  }

  private get compresses(): boolean {
    return this.job.options.get("execution.checkpointing.snapshot-compression");
  }

  private head(isFinished: boolean): Omit<SnapshotContent, "operators" | "progress"> {
    const { signature } = this.state;
    this.packed ??= this.written && packPlan(this.written, this.job.options);
    const plans = this.packed
      ? [...this.formerPlans.filter((plan) => plan.signature !== signature), { signature, job: this.packed }]
      : [];
    return {
      job: this.job.name,
      token: randomUUID(),
      origin: this.origin,
      isFinished,
      zone: this.zone,
      plans,
    };
  }

  private async newestCheckpoint(): Promise<Snapshot | undefined> {
    return this.mustClear ? undefined : this.store?.latest(this.host.note);
  }

  /** A supervisor restarts a job with the same command line, and that must not rewind it each time. */
  private async savepointOrSuccessor(savepoint: Snapshot): Promise<Snapshot> {
    let checkpoint: Snapshot | undefined;
    try {
      checkpoint = await this.newestCheckpoint();
    } catch (error) {
      // Starting from a savepoint is the way out of damaged checkpoints.
      if (!(error instanceof Refusal)) throw error;
      this.host.note(error.diagnostics[0]!.message);
    }
    if (checkpoint?.origin !== savepoint.token) return savepoint;
    this.host.note(`the job has gone on since ${savepoint.folder}. To go back there, add --fresh.`);
    return checkpoint;
  }

  private diagnose(verdict: Verdict, snapshot: Snapshot): Diagnostic {
    const [node] =
      [...this.state.descriptions].find(([, description]) => description === verdict.after) ?? [];
    return {
      severity: "error",
      code: `state-${verdict.verdict}`,
      message: `cannot restore ${snapshot.folder}: ${summarize(verdict)}`,
      location: node && locationsOf(this.job.manifest, node.id)[0],
      hint: verdict.remedy,
    };
  }
}

function summarize({ verdict, before, after, reason }: Verdict): string {
  const state = after ?? before!;
  return `the state ${state.name}, ${stateTitle(state)}, is ${verdict}: ${reason}`;
}

async function openStore(
  { name, options }: RunnableJob,
  onWait?: (holder: string) => void,
): Promise<CheckpointStore | undefined> {
  const folder = options.get("execution.checkpointing.dir");
  if (folder !== undefined) {
    const parent = storagePath(folder, "execution.checkpointing.dir");
    const subfolder = name.replace(/[^\w.-]|^\./g, "_");
    return CheckpointStore.open(
      options.get("execution.checkpointing.create-subdir") ? join(parent, subfolder) : parent,
      options,
      onWait,
    );
  }
  return options.get("execution.checkpointing.interval") === undefined
    ? undefined
    : CheckpointStore.temporary();
}
