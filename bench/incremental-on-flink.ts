// The job of incremental.ts on Flink with RocksDB, measured by Flink's own statistics of its checkpoints.
import { existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { numbersIn } from "../runtime/checkpoints/snapshot-folder.js";
import { Flink } from "../tools/flink/driver.js";
import { freePorts } from "../tools/services/ports.js";

export interface IncrementalFigures {
  readonly stateBytes: number;
  /** For each checkpoint: the job's pause in milliseconds, the bytes written, and the size of the folder. */
  readonly pauses: number[];
  readonly written: number[];
  readonly sizes: number[];
  readonly firstRowSeconds: number;
}

export interface IncrementalJob {
  readonly table: string;
  readonly query: string;
  readonly keys: number;
  readonly checkpoints: number;
  change(round: number): void;
  /** Adds a row that the query prints. */
  provoke(): void;
  bytesIn(folder: string): number;
}

interface Checkpoint {
  readonly id: number;
  readonly state_size: number;
  readonly checkpointed_size: number;
}

const INTERVAL_MILLIS = 200;
const PRINTED = `CREATE TABLE printed (visitor STRING, visits BIGINT, pages INT) WITH ('connector' = 'print', 'standard-error' = 'true')`;

async function until<T>(attempt: () => Promise<T | false | undefined>): Promise<T> {
  for (; ; await sleep(50)) {
    const result = await attempt();
    if (result) return result;
  }
}

export async function incrementalOnFlink(job: IncrementalJob): Promise<IncrementalFigures> {
  const [port] = await freePorts(1);
  const config = {
    "state.backend.type": "rocksdb",
    "taskmanager.memory.managed.size": "1gb",
    "execution.checkpointing.incremental": "true",
    "execution.checkpointing.interval": "1 h",
    "execution.checkpointing.dir": `file://${process.cwd()}/flink-state`,
    "execution.checkpointing.externalized-checkpoint-retention": "RETAIN_ON_CANCELLATION",
    "rest.port": String(port),
    "web.refresh-interval": "20",
  };
  const ask = async <T>(path: string): Promise<T> =>
    (await fetch(`http://127.0.0.1:${port}/jobs${path}`)).json() as Promise<T>;
  const start = (flink: Flink, plan: string, more = {}): void =>
    void flink.run(plan, { ...config, ...more }).catch(() => {});
  const kill = (flink: Flink): Promise<void> => {
    process.kill(flink.pid, "SIGKILL");
    return flink.close();
  };

  const flink = new Flink(".", []);
  const plan = await flink.compile([job.table, PRINTED, `INSERT INTO printed ${job.query}`]);
  start(flink, plan);
  const id = await until(() =>
    ask<{ jobs: { id: string }[] }>("").then(
      ({ jobs }) => jobs[0]?.id,
      () => undefined,
    ),
  );
  const aggregate = await until(async () => {
    const { vertices } = await ask<{ vertices?: { id: string; metrics: Record<string, number> }[] }>(
      `/${id}`,
    );
    return vertices?.find(({ metrics }) => metrics["read-records"] === job.keys)?.id;
  });
  const checkpointAfter = async (last: number): Promise<Checkpoint> => {
    await fetch(`http://127.0.0.1:${port}/jobs/${id}/checkpoints`, { method: "POST", body: "{}" });
    return until(async () => {
      const { completed } = (await ask<{ latest: { completed: Checkpoint | null } }>(`/${id}/checkpoints`))
        .latest;
      return completed !== null && completed.id > last && completed;
    });
  };

  let last = await checkpointAfter(0);
  const figures = {
    stateBytes: last.state_size,
    pauses: [] as number[],
    written: [] as number[],
    sizes: [] as number[],
  };
  for (let round = 0; round < job.checkpoints; round++) {
    job.change(round);
    await sleep(INTERVAL_MILLIS);
    last = await checkpointAfter(last.id);
    const { summary } = await ask<{ summary: { checkpoint_duration: { sync: { max: number } } } }>(
      `/${id}/checkpoints/details/${last.id}/subtasks/${aggregate}`,
    );
    figures.pauses.push(summary.checkpoint_duration.sync.max);
    figures.written.push(last.checkpointed_size);
    figures.sizes.push(job.bytesIn("flink-state"));
  }
  await kill(flink);

  job.provoke();
  const startedAt = performance.now();
  const restarted = new Flink(".", []);
  start(restarted, plan, { "execution.state-recovery.path": newestCheckpoint(`flink-state/${id}`) });
  await until(async () => /^[+-][IU]\[/m.test(restarted.log));
  const firstRowSeconds = (performance.now() - startedAt) / 1000;
  await kill(restarted);
  return { ...figures, firstRowSeconds };
}

function newestCheckpoint(folder: string): string {
  const whole = readdirSync(folder).filter((name) => existsSync(join(folder, name, "_metadata")));
  return resolve(folder, `chk-${numbersIn(whole, "chk-")[0]}`);
}
