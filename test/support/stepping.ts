import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { exitStatusOf } from "../../cli/terminal.js";
import type { BuiltJob } from "../../plan/built-job.js";
import { launch } from "../../runtime/engine/launch.js";
import { RecordingHost } from "./in-process.js";

export const BACKENDS = {
  hashmap: {},
  // A cache of two entries, so that nearly every key goes through the disk, and a third row or value starts a page.
  rocksdb: { "state.backend.type": "rocksdb", "state.backend.rocksdb.writebuffer.size": "512 b" },
};

/** Runs a job one record at a time, each in a new run restored from the checkpoint of the one before. With `millisPerStep`, the clock goes by steps. */
export async function runStepwise(
  job: BuiltJob,
  config: object,
  backends: readonly object[],
  millisPerStep?: number,
) {
  const host = new RecordingHost();
  const folder = mkdtempSync(join(tmpdir(), "millrace-steps-"));
  let steps = 0;
  const status = await exitStatusOf(host, async () => {
    for (let isFinished = false; !isFinished; steps++) {
      host.time = millisPerStep && steps * millisPerStep;
      const options = {
        ...config,
        ...backends[steps % backends.length],
        "execution.checkpointing.dir": folder,
      };
      const running = await launch(job, {
        host,
        overrides: new Map(Object.entries(options)),
        recordLimit: 1,
      });
      isFinished = (await running.done).status === "finished";
    }
    return 0;
  });
  rmSync(folder, { recursive: true });
  return { status, stdout: host.stdout, stderr: host.stderr, lines: host.lines, steps };
}

/** Runs a job with its files divided into splits of so many bytes. */
export async function runInSplits(job: BuiltJob, config: object, splitBytes: number) {
  const host = new RecordingHost();
  let counters = {};
  const status = await exitStatusOf(host, async () => {
    const running = await launch(job, { host, overrides: new Map(Object.entries(config)), splitBytes });
    ({ counters } = await running.done);
    return 0;
  });
  return { status, stdout: host.stdout, stderr: host.stderr, lines: host.lines, counters };
}
