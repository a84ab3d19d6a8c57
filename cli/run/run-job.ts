// Runs a job in the foreground, for `pipeline run` and for a standalone file.

import { setFlagsFromString } from "node:v8";
import type { BuiltJob } from "../../plan/built-job.js";
import { optionTexts } from "../../plan/options/collections.js";
import { effectiveOptions, type OuterOptions } from "../../plan/options/outer-options.js";
import { isEndless, USUAL_INTERVAL, writesOut } from "../../plan/state/growth.js";
import { type LaunchedJob, launch } from "../../runtime/engine/launch.js";
import type { Host } from "../../runtime/operators/context.js";
import type { Arguments } from "../arguments.js";
import { allowedBy } from "../consent.js";
import type { RunReport } from "../page/page.js";
import { SUCCESS } from "../terminal.js";
import { Commentary } from "./commentary.js";
import type { Screen } from "./screen.js";
import { SIGNALS, Signals } from "./signals.js";

const KEEPS_NO_ROWS = /-(scan|values|sink|calc|exchange|union|assigner|expand|correlate)_/;

/** Printing more than a pipe holds may block for ever. */
const PIPE_LENGTH = 1 << 12;

/** Without checkpoints, an endless job would never commit its output, and would have no place for late rows. */
function durableDefaults(
  { name, config, plan }: BuiltJob,
  outer: OuterOptions,
  once: boolean,
): [string, string][] {
  if (!once && !(isEndless(plan.nodes) && writesOut(plan.nodes))) return [];
  const own = effectiveOptions(config, outer).get("pipeline.name") ?? name;
  return [
    ["execution.checkpointing.dir", `.millrace/${own.replace(/[^\w.-]|^\./g, "_")}`],
    ["execution.checkpointing.interval", USUAL_INTERVAL],
  ];
}

export interface Attendance {
  readonly helperScript?: URL;
  /** It is run for its rows alone, and could never resume. */
  readonly isQuery?: boolean;
  onStart?(job: LaunchedJob, report: () => RunReport): void;
}

export async function runJob(
  built: BuiltJob,
  { defaults, overrides: given = new Map() }: OuterOptions,
  args: Arguments,
  screen: Screen,
  { helperScript, onStart, isQuery = false }: Attendance = {},
): Promise<number> {
  // V8 keeps enlarging its heap in a long run. Where every row dies at once, that only costs memory.
  if (built.plan.nodes.every(({ type }) => KEEPS_NO_ROWS.test(type)))
    setFlagsFromString("--semi-space-growth-factor=1 --heap-growing-percent=10");
  const ofFlags = {
    "execution.state-recovery.path": args.value("from"),
    "millrace.strict": args.has("strict") || undefined,
  };
  const overrides = new Map([...given, ...optionTexts(ofFlags)]);
  let launching: Promise<LaunchedJob>;

  async function stop(): Promise<void> {
    const job = await launching;
    await job.stop({ discards: !job.canStop });
  }

  // A failure reaches the user through `done`.
  const signals = new Signals(() => void stop().catch(() => undefined));
  if (built.functions) signals.watch();
  let printed = 0;
  const host: Host = {
    ...screen.host,
    print(text, stream) {
      printed += text.length;
      if (printed > PIPE_LENGTH) signals.watch();
      screen.host.print(text, stream);
    },
  };
  try {
    launching = launch(built, {
      host,
      helperScript,
      defaults: new Map([
        ...durableDefaults(built, { defaults, overrides }, args.has("once")),
        ...(defaults ?? []),
      ]),
      overrides,
      backfill: args.has("backfill"),
      once: args.has("once"),
      fresh: args.has("fresh"),
      standby: args.has("standby"),
      measuresMemory: onStart !== undefined,
      allow: allowedBy(args),
    });
    const job = await launching;
    const commentary = new Commentary(built, job, screen);
    onStart?.(job, () => commentary.report());
    const outcome = await job.done
      .catch((error) => commentary.fail(error))
      .finally(() => {
        commentary.close();
        screen.onEnd?.();
      });
    commentary.conclude(outcome, isQuery);
    return outcome.status === "cancelled" && signals.received ? SIGNALS[signals.received.signal] : SUCCESS;
  } finally {
    signals.close();
  }
}
