// As much of Flink's REST API as `pipeline status` and `pipeline stop` use.
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { reasonOf } from "../../plan/diagnostics.js";
import { type LaunchedJob, savepointName } from "../../runtime/engine/launch.js";
import { storagePath } from "../../runtime/storage/storage.js";

/** How long a job that has been stopped waits to tell its stopper so. */
const LINGER_MILLIS = 3000;

export type Route = (body: Readonly<Record<string, unknown>>) => readonly [status: number, json: object];

export class FlinkRoutes {
  readonly id = randomUUID().replaceAll("-", "");
  private operation: object | undefined;
  private told: Promise<void> | undefined;
  private onTold: (() => void) | undefined;

  constructor(
    private readonly job: LaunchedJob,
    private readonly name: string,
    private readonly version: string,
    private readonly savepointFolder: string | undefined,
  ) {}

  /** By method and path. */
  routes(): Readonly<Record<string, Route>> {
    const own = `/jobs/${this.id}`;
    return {
      "GET /config": () => [200, { "flink-version": this.version, engine: "millrace" }],
      "GET /jobs/overview": () => [200, { jobs: [this.listing()] }],
      [`GET ${own}`]: () => {
        const listing = this.listing();
        if (listing.state === "CANCELED") this.onTold?.();
        return [200, { ...listing, "job-type": "STREAMING", vertices: [] }];
      },
      [`GET ${own}/config`]: () => [200, { jid: this.id, name: this.name }],
      [`GET ${own}/exceptions`]: () => {
        const entries = this.job
          .figures()
          .errors.map(({ at, message }) => ({ timestamp: at, stacktrace: `millrace: ${message}` }));
        return [200, { exceptionHistory: { entries } }];
      },
      [`GET ${own}/checkpoints`]: () => {
        const { completed, failed, last } = this.job.figures().checkpoints;
        const latest = last && { latest_ack_timestamp: last.at, external_path: last.path };
        return [200, { counts: { completed, failed }, latest: { completed: latest } }];
      },
      [`PATCH ${own}`]: () => {
        this.expectAsking();
        this.job.stop({ discards: true }).catch(() => undefined);
        return [202, {}];
      },
      [`POST ${own}/stop`]: ({ targetDirectory, drain }) =>
        this.stop(targetDirectory ?? this.savepointFolder, drain),
      [`GET ${own}/savepoints/${this.id}`]: () => {
        if (this.operation) this.onTold?.();
        return [
          200,
          { status: { id: this.operation ? "COMPLETED" : "IN_PROGRESS" }, operation: this.operation },
        ];
      },
    };
  }

  /** Once the job has ended: waits until whoever stopped it has heard. */
  async linger(): Promise<void> {
    if (this.told) await Promise.race([this.told, sleep(LINGER_MILLIS, undefined, { ref: false })]);
  }

  private listing(): { jid: string; name: string; state: string; "start-time": number } {
    const { state, startedAt } = this.job.figures();
    return { jid: this.id, name: this.name, state, "start-time": startedAt };
  }

  private expectAsking(): void {
    this.told = new Promise((resolve) => {
      this.onTold = resolve;
    });
  }

  private stop(folder: unknown, drains: unknown): ReturnType<Route> {
    if (drains) return [400, { errors: ["millrace: a local job cannot be drained."] }];
    if (typeof folder !== "string")
      return [400, { errors: ["millrace: the job has no folder for savepoints. Give --savepoint-dir."] }];
    const savepoint = join(storagePath(folder, "--savepoint-dir"), savepointName());
    this.operation = undefined;
    this.expectAsking();
    this.job.stop({ savepoint }).then(
      () => {
        this.operation = { location: savepoint };
      },
      (error) => {
        this.operation = { "failure-cause": { "stack-trace": `millrace: ${reasonOf(error)}` } };
      },
    );
    return [202, { "request-id": this.id }];
  }
}
