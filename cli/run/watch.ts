// `run --watch`: runs a job again whenever its source is saved.

import { unwatchFile, watchFile } from "node:fs";
import { type Compiled, checkParameters, compile, sourcePath } from "../../compiler/index.js";
import type { BuiltJob } from "../../plan/built-job.js";
import { Refusal } from "../../plan/diagnostics.js";
import type { OuterOptions } from "../../plan/options/outer-options.js";
import { stateOf } from "../../plan/state/description.js";
import { judgeState, stateTitle } from "../../plan/state/verdicts.js";
import type { LaunchedJob } from "../../runtime/engine/launch.js";
import type { Host } from "../../runtime/operators/context.js";
import type { Arguments } from "../arguments.js";
import { isSource } from "../targets.js";
import { exitStatusOf, SUCCESS, say, sayDiagnostics, shortPath } from "../terminal.js";
import type { Attendance } from "./run-job.js";

/** Asking works however an editor saves, and on any file system. */
const POLL_MILLIS = 50;
const SIGNALS = ["SIGINT", "SIGTERM"] as const;

class Saves {
  private readonly listeners = new Map<string, () => void>();
  private saved: string | undefined;
  private wake: (() => void) | undefined;
  isOver = false;

  /** A file that a broken edit no longer reaches is still watched. */
  add(files: readonly string[]): void {
    for (const file of files.filter((own) => !this.listeners.has(own))) {
      const listener = (): void => {
        this.saved = file;
        this.wake?.();
      };
      this.listeners.set(file, listener);
      watchFile(file, { interval: POLL_MILLIS }, listener);
    }
  }

  /** Waits for the next saved file. Undefined once watching has ended. */
  async next(): Promise<string | undefined> {
    if (this.saved === undefined && !this.isOver)
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    const { saved } = this;
    this.saved = undefined;
    return this.isOver ? undefined : saved;
  }

  readonly close = (): void => {
    this.isOver = true;
    for (const [file, listener] of this.listeners) unwatchFile(file, listener);
    this.wake?.();
  };
}

function effectOnState(before: BuiltJob, after: BuiltJob): string[] {
  const changed = judgeState(stateOf(before), stateOf(after)).filter(({ verdict }) => verdict !== "kept");
  const lines = changed.map(
    ({ verdict, reason, ...own }) =>
      `State ${verdict}, of the ${stateTitle(own.after ?? own.before!)}: ${reason}`,
  );
  return lines.length > 0 ? lines : ["All state is kept."];
}

export async function watch(
  args: Arguments,
  outer: OuterOptions,
  host: Host,
  run: (built: BuiltJob, attendance: Attendance) => Promise<number>,
): Promise<number> {
  const [target, parameters] = [args.operands[0]!, args.pairs("param")];
  const saves = new Saves();
  saves.add([target, ...args.values("catalog").filter(isSource)].map(sourcePath));
  for (const signal of SIGNALS) process.on(signal, saves.close);
  let last: BuiltJob | undefined;

  /** Checking types would take longer than all the rest, and an editor does it. */
  async function compiled(): Promise<Compiled | undefined> {
    try {
      const result = await compile(target, { parameters, catalog: args.value("catalog"), ...outer });
      checkParameters(parameters, [result]);
      saves.add(result.sources);
      sayDiagnostics(host, result.warnings);
      return result;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      saves.add(error.diagnostics.flatMap(({ location }) => location?.file ?? []));
      sayDiagnostics(host, error.diagnostics);
      return undefined;
    }
  }

  /** Starts the job, and returns a function that stops it. */
  function start(built: BuiltJob): () => Promise<unknown> {
    let isStopping = false;
    let onStart!: (job?: LaunchedJob) => void;
    const started = new Promise<LaunchedJob | undefined>((resolve) => {
      onStart = resolve;
    });
    const ended = exitStatusOf(host, () => run(built, { onStart })).then(() => {
      onStart();
      if (!isStopping && !saves.isOver) say(host, "Waiting for a change.");
    });
    return async () => {
      isStopping = true;
      const job = await started;
      // The run reports its own failure.
      if (job?.figures().state.endsWith("ING"))
        await job.stop({ discards: !job.canStop }).catch(() => undefined);
      return ended;
    };
  }

  let stop: (() => Promise<unknown>) | undefined;
  try {
    for (let saved: string | undefined = target; saved !== undefined; saved = await saves.next()) {
      // Compiling changes the process's clock and time zone for a moment, so no job may be running.
      await stop?.();
      if (saved !== target || stop || last) say(host, `\n${shortPath(saved)} changed.`);
      const built = (await compiled())?.job;
      if (built && last) for (const line of effectOnState(last, built)) say(host, line);
      stop = built && start(built);
      last = built ?? last;
    }
    await stop?.();
    return SUCCESS;
  } finally {
    saves.close();
    for (const signal of SIGNALS) process.off(signal, saves.close);
  }
}
