// What `pipeline check` asks of the runtime. No sink is opened, and no row is read.
import type { BuiltJob } from "../../plan/built-job.js";
import type { Verdict } from "../../plan/state/verdicts.js";
import { Dataflow, newCounters } from "../dataflow/dataflow.js";
import { functionsOf, runnableJob } from "../dataflow/runnable-job.js";
import type { Host } from "../operators/context.js";
import { backendOf } from "../state/backend.js";
import { setBuckets } from "../storage/bucket-settings.js";
import { JobState, zoneFor } from "./job-state.js";
import { readSavepoint } from "./snapshot-folder.js";

export interface Rehearsal {
  readonly verdicts: readonly Verdict[];
  readonly entries: number;
}

/** Generates the job's code and, given a savepoint, loads into it all the state that the verdicts keep. */
export async function rehearse(built: BuiltJob, host: Host, savepoint?: string): Promise<Rehearsal> {
  const job = runnableJob(built, {}, host);
  if (savepoint?.startsWith("s3")) setBuckets(job.options);
  const snapshot = savepoint === undefined ? undefined : await readSavepoint(savepoint);
  const backend = backendOf(job.options);
  const dataflow = new Dataflow(job, {
    host,
    backend,
    functions: await functionsOf(built, job.options),
    counters: newCounters(),
    isRestored: true,
    ownerOf: () => "",
  });
  try {
    if (!snapshot) return { verdicts: [], entries: 0 };
    const state = new JobState(job, zoneFor(job.options, snapshot));
    const entries = await state.restore(snapshot, dataflow.states, true);
    if (snapshot.isFinished) await dataflow.checkInputIsSame(snapshot.folder);
    return { verdicts: state.judge(snapshot), entries };
  } finally {
    await dataflow.close();
  }
}
