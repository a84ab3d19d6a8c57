// Starts a job and keeps it running, through restarts, until it ends or is stopped.

import type { BuiltJob } from "../../plan/built-job.js";
import { reasonOf, refuse } from "../../plan/diagnostics.js";
import { variablesOf } from "../../plan/graph.js";
import type { OuterOptions } from "../../plan/options/outer-options.js";
import { printDuration } from "../../plan/options/units.js";
import { isEndless } from "../../plan/state/growth.js";
import type { Recovery, RecoverySettings } from "../checkpoints/recovery.js";
import { functionsOf, type RunnableJob, runnableJob, usesSnapshots } from "../dataflow/runnable-job.js";
import { DataError, JobFailure } from "../errors.js";
import type { Host } from "../operators/context.js";
import type { CustomConnectors } from "../operators/custom-types.js";
import { backendOf } from "../state/backend.js";
import { useBuckets, usesBuckets } from "../storage/bucket-settings.js";
import { join } from "../storage/paths.js";
import { storagePath } from "../storage/storage.js";
import { threadCount } from "../threads/regions.js";
import { helperScript } from "../threads/threads.js";
import { Views } from "../views/views.js";
import { checkConnectors } from "./connector-checks.js";
import { type Environment, Execution, type Outcome } from "./execution.js";
import { type JobFigures, Monitor } from "./monitor.js";
import { checkOnce } from "./once.js";
import { noteIdleOptions } from "./option-notes.js";
import { restartStrategy } from "./restarts.js";
import { type StopRequest, StopSignal } from "./stop-signal.js";
import { Secrets, withVariables } from "./variables.js";

export interface LaunchSettings extends RecoverySettings, OuterOptions {
  readonly host: Host;
  /** Reads what there is now, and stops at a checkpoint. */
  readonly once?: boolean | undefined;
  /** After an edit, rebuilds the state from the old input before it goes on. */
  readonly backfill?: boolean | undefined;
  /** Has the figures say what each step's state takes in memory. */
  readonly measuresMemory?: boolean | undefined;
  /** Keeps the last rows of views when the job has read all its input. */
  readonly keepsViews?: boolean | undefined;
  readonly recordLimit?: number | undefined;
  readonly custom?: CustomConnectors | undefined;
  /** The script for worker threads. A standalone file gives its own path. */
  readonly helperScript?: URL | undefined;
  /** Lets a test divide a small file. */
  readonly splitBytes?: number | undefined;
}

export interface LaunchedJob {
  readonly done: Promise<Outcome>;
  /** False when stopping would leave half an answer that no later run can complete. */
  readonly canStop: boolean;
  stop(request?: StopRequest): Promise<Outcome>;
  figures(): JobFigures;
  readonly views: Views;
}

/** Resolves once the plan is checked and its state restored. A `Refusal` means that nothing was read. */
export async function launch(built: BuiltJob, settings: LaunchSettings): Promise<LaunchedJob> {
  const secrets = new Secrets(variablesOf(built.plan, "secret"));
  const hidden = (error: unknown): never => {
    throw secrets.hideInError(error);
  };
  const { host } = settings;
  const discreet: Host = {
    print: (text, stream) => host.print(text, stream),
    note: (message) => host.note(secrets.hideIn(message)),
    now: () => host.now(),
    display: host.display,
  };
  const filled = { ...built, plan: withVariables(built.plan) };
  const runnable = await (async () => runnableJob(filled, settings, discreet))().catch(hidden);
  const leave = usesBuckets(runnable.plan, runnable.options) ? useBuckets(runnable.options) : undefined;
  const job = await launchFilled(filled, runnable, { ...settings, host: discreet, written: built }).catch(
    (error) => {
      leave?.();
      return hidden(error);
    },
  );
  return {
    canStop: job.canStop,
    views: job.views,
    done: job.done.finally(leave).catch(hidden),
    stop: (request) => job.stop(request).catch(hidden),
    figures() {
      const figures = job.figures();
      const hideIn = (text: string | undefined): string | undefined => text && secrets.hideIn(text);
      return {
        ...figures,
        nodes: figures.nodes.map((node) => ({ ...node, holdsTime: hideIn(node.holdsTime) })),
        skips: figures.skips.map((text) => secrets.hideIn(text)),
        waitsTo: figures.waitsTo.map((doing) => secrets.hideIn(doing)),
        errors: figures.errors.map(({ at, message }) => ({ at, message: secrets.hideIn(message) })),
      };
    },
  };
}

async function launchFilled(
  built: BuiltJob,
  job: RunnableJob,
  settings: LaunchSettings,
): Promise<LaunchedJob> {
  const { host, recordLimit } = settings;

  const { options } = job;
  const savepointFolder = options.get("execution.checkpointing.savepoint-dir");
  const savepoints = savepointFolder && storagePath(savepointFolder, "execution.checkpointing.savepoint-dir");
  const hasFolder = options.get("execution.checkpointing.dir") !== undefined;
  if (settings.allow?.length && !hasFolder && options.get("execution.state-recovery.path") === undefined) {
    refuse("bad-argument", "--allow has no state to act on.", {
      hint: "Add --from, or set execution.checkpointing.dir.",
    });
  }
  if (settings.backfill && (!hasFolder || settings.fresh))
    refuse(
      "bad-argument",
      "--backfill goes on from a checkpoint folder, so it needs execution.checkpointing.dir, and no --fresh.",
    );
  if (settings.standby && (!hasFolder || settings.fresh))
    refuse(
      "bad-argument",
      "--standby takes over a checkpoint folder, so it needs execution.checkpointing.dir, and no --fresh.",
    );
  if (settings.once) checkOnce(job);
  await checkConnectors(job, settings.custom);
  const script = threadCount(options) > 1 ? helperScript(settings.helperScript) : undefined;
  noteIdleOptions(job, host, script !== undefined);
  const openRecovery = async (): Promise<Recovery> =>
    (await import("../checkpoints/recovery.js")).Recovery.open(job, host, settings);
  const backend = backendOf(options);
  const functions = await functionsOf(built, options);
  const recovery = usesSnapshots(options) ? await openRecovery() : undefined;
  const environment: Environment = {
    host,
    backend,
    functions,
    stop: new StopSignal(),
    monitor: new Monitor(() => host.now(), settings.measuresMemory),
    recovery,
    recordLimit,
    once: settings.once ?? false,
    mayRescan: settings.backfill ?? false,
    views: new Views(job.plan, settings.keepsViews),
    custom: settings.custom,
    helperScript: script,
    splitBytes: settings.splitBytes,
  };

  let first: Execution;
  try {
    if (settings.backfill)
      await (await import("./backfill/backfill.js")).backfill(job, settings.written!, environment);
    first = await Execution.restore(job, environment);
  } catch (error) {
    await recovery?.store?.lock.release();
    throw error;
  }
  const retention = options.get("execution.checkpointing.externalized-checkpoint-retention");
  const keepsCheckpoints = hasFolder && retention === "RETAIN_ON_CANCELLATION";
  const { monitor } = environment;
  const done = supervise(job, environment, first)
    .then(
      (outcome) => {
        monitor.end(outcome.status === "cancelled" ? "CANCELED" : "FINISHED");
        return outcome;
      },
      (error) => {
        monitor.end("FAILED");
        throw error;
      },
    )
    .finally(async () => {
      environment.views.end();
      const isKept = keepsCheckpoints || (monitor.hasFailed && retention === "DELETE_ON_CANCELLATION");
      try {
        if (hasFolder && !isKept) await recovery?.store?.clear();
      } finally {
        await recovery?.store?.lock.release();
      }
    });
  // Any other checkpoint is gone by the time that anyone hears of it.
  const reported = done.then((outcome) =>
    keepsCheckpoints || outcome.status === "already-finished"
      ? outcome
      : { ...outcome, checkpoint: undefined },
  );
  return {
    done: reported,
    views: environment.views,
    figures: () => monitor.figures(),
    canStop: keepsCheckpoints || savepoints !== undefined || isEndless(job.plan.nodes),
    async stop(request = {}) {
      const savepoint = request.savepoint ?? (savepoints && join(savepoints, savepointName()));
      if (savepoint !== undefined) environment.recovery ??= await openRecovery();
      // A caller who names a folder that cannot be used hears so while the job is still running.
      if (request.savepoint !== undefined) await environment.recovery!.prepareSavepoint(request.savepoint);
      environment.stop.raise({ ...request, savepoint });
      const outcome = await reported;
      if (request.savepoint === undefined || outcome.savepoint === request.savepoint) return outcome;
      if (outcome.checkpoint === undefined)
        throw new JobFailure("the job ended before the savepoint was asked for.");
      await environment.recovery!.copyToSavepoint(outcome.checkpoint, request.savepoint);
      return { ...outcome, savepoint: request.savepoint };
    },
  };
}

export function savepointName(): string {
  return `savepoint-${new Date().toISOString().replace(/[-:.]/g, "")}`;
}

async function supervise(job: RunnableJob, environment: Environment, first: Execution): Promise<Outcome> {
  const { host, stop } = environment;
  const delayAfter = restartStrategy(job.options);
  for (let attempt = 1; ; attempt++) {
    try {
      return await (attempt === 1 ? first : await Execution.restore(job, environment)).run();
    } catch (thrown) {
      const error = withStep(thrown);
      environment.monitor.noteFailure(reasonOf(error));
      const delay = stop.request ? undefined : delayAfter(error, host.now());
      if (delay === undefined) throw error;
      host.note(
        `attempt ${attempt} failed, restarting in ${printDuration(delay)}: ${(error as Error).message}`,
      );
      await stop.sleep(delay);
      if (stop.request) throw error;
    }
  }
}

export function withStep(error: unknown): unknown {
  if (!(error instanceof JobFailure) || error.step === undefined) return error;
  const Failure = error instanceof DataError ? DataError : JobFailure;
  return Object.assign(new Failure(`${error.message} The step is at ${error.step}.`, error.hint), {
    cause: error.cause,
  });
}
