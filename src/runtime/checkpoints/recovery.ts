// Decides what a run starts from, restores it, and writes the snapshots that follow.

import { randomUUID } from "node:crypto";
import { cp } from "node:fs/promises";
import { join } from "node:path";
import { type Diagnostic, Refusal } from "../../plan/diagnostics.js";
import { locationsOf } from "../../plan/manifest.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import type { Consent } from "../../plan/state/consent.js";
import { isAcceptable, stateTitle, type Verdict } from "../../plan/state/verdicts.js";
import type { Dataflow } from "../engine/dataflow.js";
import type { RunnableJob } from "../engine/runnable-job.js";
import { localPath } from "../files.js";
import type { Host, Restored } from "../operators/operator.js";
import { CheckpointStore } from "./checkpoint-store.js";
import { JobState, zoneFor } from "./job-state.js";
import { type Receipt, receiptIn, writeReceipt } from "./receipts.js";
import { prepareSavepointFolder, publishSnapshot, readSavepoint } from "./snapshot-folder.js";
import { type Snapshot, type WriteSnapshot, writeSnapshot } from "./snapshot-format.js";

export interface RecoverySettings {
  /** Discards the checkpoints in the folder. */
  readonly fresh?: boolean | undefined;
  readonly allow?: readonly Consent[] | undefined;
}

export class Recovery {
  /** That of the nodes which name none. `choose` settles it. */
  zone: string;
  private state: JobState;
  private readonly allowed: readonly Consent[];
  private readonly savepoint: Snapshot | undefined;
  private origin: string | undefined;
  private mustClear: boolean;

  private constructor(
    private readonly job: RunnableJob,
    readonly store: CheckpointStore | undefined,
    private readonly host: Host,
    { fresh = false, allow = [] }: RecoverySettings,
  ) {
    const from = job.options.get("execution.state-recovery.path");
    this.savepoint = from === undefined ? undefined : readSavepoint(from);
    this.zone = zoneFor(job.options, undefined);
    this.state = new JobState(job, this.zone);
    this.allowed = job.options.get("execution.state-recovery.ignore-unclaimed-state")
      ? [...allow, "dropped"]
      : allow;
    this.mustClear = fresh;
  }

  static async open(job: RunnableJob, host: Host, settings: RecoverySettings): Promise<Recovery> {
    const store = await openStore(job);
    try {
      return new Recovery(job, store, host, settings);
    } catch (error) {
      store?.release();
      throw error;
    }
  }

  ownerOf(node: PlanNode): string | undefined {
    return this.store?.ownerOf(this.state.descriptions.get(node)?.name ?? "");
  }

  /** The snapshot to start from, if any. Refuses one that this job must not read. */
  choose(): Snapshot | undefined {
    const snapshot = this.savepoint ? this.savepointOrSuccessor(this.savepoint) : this.newestCheckpoint();
    this.origin = this.savepoint?.token ?? snapshot?.origin;
    if (!snapshot) return undefined;
    this.zone = zoneFor(this.job.options, snapshot);
    this.state = new JobState(this.job, this.zone);
    const verdicts = this.state.judge(snapshot);
    const refused = verdicts.filter((verdict) => !isAcceptable(verdict, this.allowed));
    if (refused.length > 0) throw new Refusal(refused.map((verdict) => this.diagnose(verdict, snapshot)));
    if (!snapshot.isFinished) this.host.note(`resuming from ${snapshot.folder}.`);
    for (const verdict of verdicts.filter((found) => found.verdict !== "kept"))
      this.host.note(summarize(verdict));
    return snapshot;
  }

  restore(snapshot: Snapshot | undefined, dataflow: Dataflow): void {
    if (snapshot) this.state.restore(snapshot, dataflow.states, !snapshot.isFinished);
  }

  /** Comes after everything that could refuse the job, since it may delete checkpoints, and before the sinks open. */
  async readyFolder(snapshot: Snapshot | undefined, dataflow: Dataflow): Promise<void> {
    const isCheckpoint = snapshot !== undefined && snapshot !== this.savepoint;
    // Opening the sinks completes the checkpoint's commits.
    if (isCheckpoint && dataflow.commits) await this.store!.markCommitted();
    if (this.mustClear) await this.store?.clear();
    this.mustClear = false;
  }

  commitsOf(snapshot: Snapshot): Restored {
    return {
      receipt: receiptIn(snapshot.folder),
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
    const head = {
      job: this.job.name,
      token: randomUUID(),
      origin: this.origin,
      isFinished,
      zone: this.zone,
      lateRows: dataflow.lateRows?.record,
    };
    return (folder) =>
      writeSnapshot(folder, (blocks) => ({ ...head, ...this.state.capture(dataflow.states, blocks) }));
  }

  prepareSavepoint(folder: string): void {
    prepareSavepointFolder(folder);
  }

  async writeSavepoint(folder: string, write: WriteSnapshot): Promise<void> {
    prepareSavepointFolder(folder);
    await publishSnapshot(folder, write);
  }

  /** For a job that ended before it could be stopped. */
  copyToSavepoint(checkpoint: string, folder: string): Promise<void> {
    return this.writeSavepoint(folder, (draft) => cp(checkpoint, draft, { recursive: true }));
  }

  private newestCheckpoint(): Snapshot | undefined {
    return this.mustClear ? undefined : this.store?.latest(this.host.note);
  }

  /** A supervisor restarts a job with the same command line, and that must not rewind it each time. */
  private savepointOrSuccessor(savepoint: Snapshot): Snapshot {
    let checkpoint: Snapshot | undefined;
    try {
      checkpoint = this.newestCheckpoint();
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

async function openStore({ name, options }: RunnableJob): Promise<CheckpointStore | undefined> {
  const folder = options.get("execution.checkpointing.dir");
  if (folder !== undefined) {
    const retained = options.get("execution.checkpointing.num-retained");
    const parent = localPath(folder, "execution.checkpointing.dir");
    const subfolder = name.replace(/[^\w.-]|^\./g, "_");
    return CheckpointStore.open(
      options.get("execution.checkpointing.create-subdir") ? join(parent, subfolder) : parent,
      retained,
    );
  }
  return options.get("execution.checkpointing.interval") === undefined
    ? undefined
    : CheckpointStore.temporary();
}
