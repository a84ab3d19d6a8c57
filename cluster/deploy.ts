// Starts a job and sees that it has really started, and replaces a running one.
import { type Diagnostic, Refusal, refuse } from "../plan/diagnostics.js";
import { readManifest } from "../plan/manifest.js";
import { masked } from "../plan/options/credentials.js";
import { printDuration } from "../plan/options/units.js";
import { readPlan } from "../plan/plan-json.js";
import { layoutHash, type StateDescription, stateOf } from "../plan/state/description.js";
import { judgeState, stateTitle, type Verdict } from "../plan/state/verdicts.js";
import { JobFailure } from "../runtime/errors.js";
import { type Cluster, hasEnded, type JobStatus, type ListedJob } from "./cluster.js";
import type { JobRecord } from "./job-record.js";
import { checkVersion } from "./portability.js";
import { filledSubmission, flinkOptions } from "./submission.js";

export interface Patience {
  /** How long a job may take to be under way. */
  readonly timeout: number;
  /** How long it must then run without failing, unless it completes a checkpoint first. */
  readonly trial: number;
}

/** A job that does not start is cancelled, since Flink would restart it for ever. */
export async function seeStarted(
  cluster: Cluster,
  id: string,
  { timeout, trial }: Patience,
): Promise<JobStatus> {
  const deadline = Date.now() + timeout;
  let trialEnd: number | undefined;
  const status = await cluster.watch(id, (now) => {
    if (now.isUnderWay) trialEnd ??= Date.now() + trial;
    return (
      now.failure !== undefined ||
      hasEnded(now) ||
      now.checkpoints > 0 ||
      Date.now() >= (trialEnd ?? deadline)
    );
  });
  // After a checkpoint it may have committed output, so it must not be taken back.
  if (status.checkpoints > 0 || (status.isUnderWay && !status.failure) || status.state === "FINISHED")
    return status;
  if (!hasEnded(status)) await cluster.cancel(id);
  if (status.failure) throw cluster.explain(`start ${status.name}`, status.failure);
  throw new JobFailure(
    `${status.name} was not under way ${hasEnded(status) ? "when it was cancelled" : `after ${printDuration(timeout)}, and has been cancelled`}.`,
    "See that the cluster has free slots, or give a longer --timeout.",
  );
}

/** Flink goes by a state's name and the places of its metrics alone. */
function obstacleOnFlink(
  { verdict, before, after, metrics, reason, remedy }: Verdict,
  dropsUnclaimed: boolean,
): [string, string | undefined] | undefined {
  if (verdict === "new" || (verdict === "dropped" && dropsUnclaimed)) return undefined;
  const startAnew = 'Undo the change, or give the operator a new .id("…") and pass --allow dropped.';
  if (verdict === "partial") return [`is partial, which Flink cannot restore: ${reason}`, startAnew];
  if (verdict !== "kept") return [`is ${verdict}: ${reason}`, remedy];
  if (layoutHash(before!) !== layoutHash(after!))
    return ["has other types or columns, which Flink cannot restore.", startAnew];
  if (before!.name !== after!.name)
    return [
      `had the name ${before!.name}, so Flink would not find it.`,
      `Claim it with .id("${before!.name}").`,
    ];
  return metrics.some((old, index) => old !== index)
    ? ["has its metrics in other places, and Flink would mix them up.", startAnew]
    : undefined;
}

function stateIn({ plan, manifest, options }: JobRecord): StateDescription[] {
  const config = new Map(Object.entries(options).filter(([key]) => key === "pipeline.global-job-parameters"));
  return stateOf({
    plan: readPlan(plan),
    manifest: manifest === undefined ? undefined : readManifest(manifest),
    config,
  });
}

function checkUpgrade(old: JobRecord, job: JobRecord, dropsUnclaimed: boolean): Verdict[] {
  const verdicts = judgeState(stateIn(old), stateIn(job));
  const nodes = job.manifest === undefined ? [] : readManifest(job.manifest).nodes;
  const obstacles = verdicts.flatMap((verdict): Diagnostic[] => {
    const [problem, hint] = obstacleOnFlink(verdict, dropsUnclaimed) ?? [];
    const state = verdict.after ?? verdict.before!;
    const location = verdict.after && nodes.find(({ name }) => name === state.name)?.at[0];
    const message = `${old.name} is left running, because the state ${state.name}, ${stateTitle(state)}, ${problem}`;
    return problem ? [{ severity: "error", code: `state-${verdict.verdict}`, message, location, hint }] : [];
  });
  if (obstacles.length > 0) throw new Refusal(obstacles);
  return verdicts;
}

export interface UpgradeSettings extends Patience {
  readonly savepointFolder: string | undefined;
  readonly dropsUnclaimed: boolean;
  say(line: string): void;
}

/** The running job's record, once it is known that it could be started again. */
export async function wayBack(cluster: Cluster, running: ListedJob, job: JobRecord): Promise<JobRecord> {
  if (hasEnded(running))
    refuse("no-job", `${running.name} is ${running.state}, so there is nothing to upgrade.`, {
      hint: "Submit with --from.",
    });
  const record =
    (await cluster.recordOf(running.id)) ??
    refuse("no-job", `${running.name} was not submitted by pipeline, so its plan is not known.`, {
      hint: "Take a savepoint with `pipeline stop`, and submit with --from.",
    });
  // The record has no credentials, so they are those that are given now.
  const credentials = Object.entries(job.options).filter(([key, text]) => masked(key, text) !== text);
  return { ...record, options: { ...record.options, ...Object.fromEntries(credentials) } };
}

/** If an answer was lost and not the request, the new job may be running, or may have committed output. */
async function obstacleToGoingBack(
  cluster: Cluster,
  job: JobRecord,
  known: ReadonlySet<string>,
): Promise<string | undefined> {
  try {
    const name = flinkOptions(job)["pipeline.name"];
    for (const own of (await cluster.jobs()).filter(({ id }) => !known.has(id))) {
      if (own.name !== name) continue;
      if (!hasEnded(own)) return `Yet ${own.id} is on the cluster`;
      if (own.state === "FINISHED" || (await cluster.status(own.id)).checkpoints > 0)
        return `Yet ${own.id} may have committed output`;
    }
    return undefined;
  } catch (error) {
    if (!(error instanceof JobFailure)) throw error;
    return "What became of the new job is not known";
  }
}

export async function upgrade(
  cluster: Cluster,
  running: ListedJob,
  old: JobRecord,
  job: JobRecord,
  settings: UpgradeSettings,
): Promise<JobStatus> {
  const { say, dropsUnclaimed } = settings;
  // Whatever could refuse either job comes before the stop.
  for (const own of [job, old]) {
    checkVersion(own, cluster.version);
    filledSubmission(own);
    flinkOptions(own);
  }
  for (const { verdict, before, after, reason } of checkUpgrade(old, job, dropsUnclaimed))
    if (verdict !== "kept") say(`note: the state ${(after ?? before)!.name} is ${verdict}: ${reason}`);
  return cluster.withRunner(async (start) => {
    const known = new Set((await cluster.jobs()).map(({ id }) => id));
    const savepoint = await cluster.stop(running, settings.savepointFolder, false);
    say(`Stopped ${running.name} at ${savepoint}`);
    try {
      return await seeStarted(cluster, await start(job, { savepoint, dropsUnclaimed }), settings);
    } catch (error) {
      if (!(error instanceof JobFailure)) throw error;
      const obstacle = await obstacleToGoingBack(cluster, job, known);
      if (obstacle)
        throw new JobFailure(
          `${error.message} ${obstacle}, so the old job was not started again.`,
          `${error.hint ?? ""} It was stopped at ${savepoint}.`.trim(),
        );
      const restored = await start(old, { savepoint, dropsUnclaimed: false })
        .then((id) => seeStarted(cluster, id, { ...settings, trial: 0 }))
        .catch((second) => {
          throw new JobFailure(
            `${error.message} Nor did the old job start again: ${second.message}`,
            `Nothing is running. Submit with --from ${savepoint}.`,
          );
        });
      throw new JobFailure(
        `${error.message} The old job is running again from that savepoint, as ${restored.id}.`,
        error.hint,
      );
    }
  });
}
