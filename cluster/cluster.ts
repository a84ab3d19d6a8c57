// The jobs on one Flink cluster: starting, watching and stopping them.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { quote, refuse, suggest } from "../plan/diagnostics.js";
import { targetOf } from "../plan/flink-releases.js";
import { JobFailure } from "../runtime/errors.js";
import { flinkFailure } from "./failures.js";
import { JOB_PARAMETER, type JobRecord, unpackJob } from "./job-record.js";
import { type ClusterAddress, FlinkError, FlinkRest, Unavailable } from "./rest.js";
import { filledSubmission, flinkOptions, RUNNER_CLASS, RUNNER_JAR, runnerJarPath } from "./submission.js";

const POLL_MILLIS = 200;
const ENDED = ["FINISHED", "FAILED", "CANCELED", "SUSPENDED"];

export interface ListedJob {
  readonly id: string;
  readonly name: string;
  readonly state: string;
  readonly startedAt: number;
}

export interface JobStatus extends ListedJob {
  readonly page: string;
  /** Every task has restored its state, and is at work or done. */
  readonly isUnderWay: boolean;
  readonly checkpoints: number;
  readonly lastCheckpoint?: { readonly at: number; readonly path: string } | undefined;
  /** The newest stack trace, which a restart may have got past. */
  readonly failure?: string | undefined;
}

export interface Restore {
  readonly savepoint: string;
  readonly dropsUnclaimed: boolean;
}

interface Config {
  readonly "flink-version"?: string;
  readonly engine?: string;
}

interface JobJson {
  readonly jid: string;
  readonly name: string;
  readonly state: string;
  readonly "start-time": number;
}

interface CheckpointsJson {
  readonly counts: { readonly completed: number };
  readonly latest: Partial<
    Record<
      "completed" | "savepoint",
      { readonly latest_ack_timestamp: number; readonly external_path: string }
    >
  >;
}

function listed({ jid, name, state, "start-time": startedAt }: JobJson): ListedJob {
  return { id: jid, name, state, startedAt };
}

export function hasEnded({ state }: ListedJob): boolean {
  return ENDED.includes(state);
}

export class Cluster {
  private constructor(
    private readonly rest: FlinkRest,
    readonly version: string,
    /** True when the server is `pipeline run --ui`, and not Flink. */
    readonly isLocalJob: boolean,
  ) {}

  static async connect(address: ClusterAddress): Promise<Cluster> {
    const rest = new FlinkRest(address);
    const config = await rest.get<Config>("/config").catch((error) => {
      if (error instanceof FlinkError) return {} as Config;
      throw error;
    });
    if (!config["flink-version"])
      throw new JobFailure(
        `${address.url} does not answer as Flink does.`,
        "Give the address of Flink's web page.",
      );
    return new Cluster(rest, config["flink-version"], config.engine === "millrace");
  }

  pageOf(id: string): string {
    return `${this.rest.address.url}/#/job/running/${id}`;
  }

  explain(doing: string, trace: string): JobFailure {
    return flinkFailure(doing, trace, targetOf(this.version));
  }

  /** The newest first. */
  async jobs(): Promise<ListedJob[]> {
    const { jobs } = await this.trying("list the jobs", this.rest.get<{ jobs: JobJson[] }>("/jobs/overview"));
    return jobs.map(listed).sort((a, b) => b.startedAt - a.startedAt);
  }

  /** By its id, or by its name: the one that is running, or else the newest. */
  async find(idOrName: string): Promise<ListedJob> {
    const jobs = await this.jobs();
    const named = jobs.filter(({ id, name }) => id === idOrName || name === idOrName);
    const running = named.filter((job) => !hasEnded(job));
    if (running.length > 1)
      refuse("bad-argument", `${running.length} running jobs are named ${quote(idOrName)}.`, {
        hint: `Give an id: ${running.map(({ id }) => id).join(", ")}.`,
      });
    const hint =
      jobs.length > 0 ? suggest(idOrName, [...new Set(jobs.map(({ name }) => name))]) : "It has none at all.";
    return running[0] ?? named[0] ?? refuse("no-job", `the cluster has no job ${quote(idOrName)}.`, { hint });
  }

  async status(id: string): Promise<JobStatus> {
    const ask = <T>(path: string): Promise<T> =>
      this.trying("ask after the job", this.rest.get<T>(`/jobs/${id}${path}`));
    const job = await ask<
      JobJson & { "job-type": string; vertices: { parallelism: number; tasks: Record<string, number> }[] }
    >("");
    const { exceptionHistory } = await ask<{ exceptionHistory?: { entries: { stacktrace: string }[] } }>(
      "/exceptions?maxExceptions=1",
    );
    // A job that takes none, or has not begun, has no such page.
    const asking = this.rest.get<CheckpointsJson>(`/jobs/${id}/checkpoints`).catch((error) => {
      if (error instanceof FlinkError && error.status === 404) return undefined;
      throw error;
    });
    const checkpoints = await this.trying("ask after the job", asking);
    const last = checkpoints?.latest.completed;
    const isAtWork = ({ parallelism, tasks }: (typeof job.vertices)[number]): boolean =>
      tasks.RUNNING! + tasks.FINISHED! >= parallelism;
    return {
      ...listed(job),
      page: this.pageOf(id),
      isUnderWay:
        job.state === "FINISHED" ||
        (job.state === "RUNNING" && (job["job-type"] === "BATCH" || job.vertices.every(isAtWork))),
      checkpoints: checkpoints?.counts.completed ?? 0,
      lastCheckpoint: last ? { at: last.latest_ack_timestamp, path: last.external_path } : undefined,
      failure: exceptionHistory?.entries[0]?.stacktrace,
    };
  }

  /** Asks again and again, until the job is as wanted. */
  async watch(id: string, isWanted: (status: JobStatus) => boolean): Promise<JobStatus> {
    for (;;) {
      const status = await this.status(id);
      if (isWanted(status)) return status;
      await sleep(POLL_MILLIS);
    }
  }

  /** Undefined for a job that `pipeline` did not submit. */
  async recordOf(id: string): Promise<JobRecord | undefined> {
    type JobConfig = { "execution-config"?: { "user-config": Record<string, string> } };
    const config = await this.trying(
      "ask for the job's plan",
      this.rest.get<JobConfig>(`/jobs/${id}/config`),
    );
    const packed = config["execution-config"]?.["user-config"][JOB_PARAMETER];
    return packed === undefined ? undefined : unpackJob(packed);
  }

  /** Uploads the runner for as long as the work takes. `work` is given a way to start a job, which gives its id. */
  async withRunner<T>(
    work: (start: (job: JobRecord, restore?: Restore) => Promise<string>) => Promise<T>,
  ): Promise<T> {
    const jar = readFileSync(runnerJarPath());
    const upload = this.rest
      .repeating(() => this.rest.upload<{ filename: string }>("/jars/upload", RUNNER_JAR, jar))
      .catch((error) => {
        if (!(error instanceof FlinkError) || error.status !== 404) throw error;
        throw new JobFailure(
          "the cluster takes no jars.",
          "Set web.submit.enable on it, or deploy the job with `pipeline package`.",
        );
      });
    const { filename } = await this.trying("upload the runner", upload);
    const path = `/jars/${encodeURIComponent(filename.split(/[\\/]/).at(-1)!)}`;
    try {
      return await work(async (job, restore) => {
        const body = {
          entryClass: RUNNER_CLASS,
          programArgsList: [JSON.stringify(filledSubmission(job))],
          flinkConfiguration: flinkOptions(job),
          ...(restore && { savepointPath: restore.savepoint, allowNonRestoredState: restore.dropsUnclaimed }),
        };
        return (
          await this.trying(`start ${job.name}`, this.rest.post<{ jobid: string }>(`${path}/run`, body))
        ).jobid;
      });
    } finally {
      await this.rest.send("DELETE", path).catch(() => undefined);
    }
  }

  /** Gives the savepoint. With `drains`, time ends first, so that every window closes. */
  async stop({ id, name }: ListedJob, folder: string | undefined, drains: boolean): Promise<string> {
    const doing = `stop ${name}`;
    // With an id of ours, Flink takes a second request for the first.
    const body = { targetDirectory: folder, drain: drains, triggerId: randomBytes(16).toString("hex") };
    const earlier = await this.lastSavepoint(id);
    try {
      const asking = this.rest.repeating(() =>
        this.rest.post<{ "request-id": string }>(`/jobs/${id}/stop`, body),
      );
      const { "request-id": request } = await this.trying(doing, asking);
      for (; ; await sleep(POLL_MILLIS)) {
        type Progress = { operation?: { location?: string; "failure-cause"?: { "stack-trace": string } } };
        const { operation } = await this.rest.get<Progress>(`/jobs/${id}/savepoints/${request}`);
        if (operation?.["failure-cause"])
          throw this.explain(doing, operation["failure-cause"]["stack-trace"]);
        if (operation?.location) return operation.location;
      }
    } catch (error) {
      if (!(error instanceof Unavailable || error instanceof FlinkError)) throw error;
      // A job manager that has taken over does not know the request, but may know its result.
      const last = await this.lastSavepoint(id);
      const isFinished = last !== earlier && last && (await this.status(id)).state === "FINISHED";
      if (isFinished) return last;
      throw new JobFailure(
        `${name} was asked to stop, and it is not known whether it has: ${error.message.split("\n")[0]}`,
        `See \`pipeline status ${id}\`. If it has, submit with --from the newest savepoint-${id.slice(0, 6)}-… in ${folder ?? "the cluster's folder for savepoints"}.`,
      );
    }
  }

  private async lastSavepoint(id: string): Promise<string | undefined> {
    const found = await this.rest.get<CheckpointsJson>(`/jobs/${id}/checkpoints`).catch(() => undefined);
    return found?.latest.savepoint?.external_path;
  }

  async cancel(id: string): Promise<void> {
    // It may have ended by itself in the meantime.
    const cancelling = this.rest.repeating(() => this.rest.send("PATCH", `/jobs/${id}?mode=cancel`));
    await cancelling.catch(async (error) => {
      if (!hasEnded(await this.status(id))) await this.trying("cancel the job", Promise.reject(error));
    });
    // A local job answers only until it has been seen to end.
    const state = (): Promise<JobJson> =>
      this.trying("ask after the job", this.rest.get<JobJson>(`/jobs/${id}`));
    while (!hasEnded(listed(await state()))) await sleep(POLL_MILLIS);
  }

  private async trying<T>(doing: string, answer: Promise<T>): Promise<T> {
    try {
      return await answer;
    } catch (error) {
      throw error instanceof FlinkError ? this.explain(doing, error.message) : error;
    }
  }
}
