/// <reference lib="es2022" preserve="true" />
// millrace/runtime: runs a built job inside a Node service. It loads no compiler.

import { checkKeys } from "../plan/arguments.js";
import type { ShapesOf } from "../plan/job-shapes.js";
import { optionTexts } from "../plan/options/collections.js";
import type { Config } from "../plan/options/registry.js";
import { checkConsents } from "../plan/state/consent.js";
import { launch } from "./engine/launch.js";
import type { CustomConnectors, SuppliedCode } from "./operators/custom-types.js";
import { processHost } from "./process-host.js";
import { loadBuiltJob } from "./storage/built-folder.js";
import { type ViewReader, viewReader } from "./views/typed-view.js";

export type { Change, Sink, Source } from "./operators/custom-types.js";
export type { ViewChange, ViewReader } from "./views/typed-view.js";

/**
 * `sources` and `sinks` have the code behind each `custom` table, by its name.
 *
 * ```ts
 * const options: StartOptions = { checkpoints: "state/revenue" };
 * ```
 */
export interface StartOptions<Job = unknown> extends SuppliedCode<ShapesOf<Job>> {
  /** The checkpoint folder. The job resumes from the newest checkpoint there. */
  readonly checkpoints?: string;
  /** A savepoint to start from. */
  readonly from?: string;
  /** Discards the checkpoints in the folder. */
  readonly fresh?: boolean;
  /** Reads what the sources have now, takes a checkpoint, commits and stops. Open windows stay open. */
  readonly once?: boolean;
  /** After an edit, reads the old input again to rebuild the state, and then goes on. */
  readonly backfill?: boolean;
  /** Waits while another process has the checkpoint folder, and then takes over. */
  readonly standby?: boolean;
  /** Consents to losing a metric's state (`partial`) or an operator's (`dropped`) after an edit. */
  readonly allow?: readonly ("partial" | "dropped")[];
  /** Options that win over the job's own. */
  readonly config?: Config;
}

type ViewsOf<Job> = ShapesOf<Job>["views"];
type AsExact<Row> = {
  [Name in keyof Row]: Row[Name] extends infer Value
    ? Value extends Date
      ? string
      : Value extends number
        ? number | string
        : Value
    : never;
};

/** What `start` gives: `const job: RunningJob = await start("plans/revenue");` */
export interface RunningJob<Job = unknown> {
  /** Reads a sink that has the connector `view()`. With `exact`, large numbers, decimals and times come as text. */
  view<Name extends keyof ViewsOf<Job> & string, IsExact extends boolean = false>(
    name: Name,
    options?: { readonly exact?: IsExact },
  ): ViewReader<
    IsExact extends true ? AsExact<ViewsOf<Job>[Name]["row"]> : ViewsOf<Job>[Name]["row"],
    ViewsOf<Job>[Name]["key"]
  >;
  /** Settles when the job ends, is stopped or fails. */
  readonly done: Promise<void>;
  /** Takes a last checkpoint, writes a savepoint into a new folder if one is named, and commits the output. */
  stop(options?: { readonly savepoint?: string }): Promise<void>;
}

/**
 * Starts a built folder or a bare plan. It resolves once the state is restored, and rejects if the job is refused.
 *
 * ```ts
 * const job = await start("plans/revenue", { checkpoints: "state/revenue" });
 * await job.stop({ savepoint: "state/release" });
 * ```
 */
export async function start<Job = unknown>(
  target: string,
  options: StartOptions<NoInfer<Job>> = {},
): Promise<RunningJob<Job>> {
  checkKeys("start", options, [
    "checkpoints",
    "from",
    "fresh",
    "once",
    "backfill",
    "standby",
    "allow",
    "config",
    "sources",
    "sinks",
  ]);
  const { checkpoints, from, fresh, once, backfill, standby, allow = [], config, sources, sinks } = options;
  const overrides = new Map([
    ...optionTexts(config),
    ...optionTexts({ "execution.checkpointing.dir": checkpoints, "execution.state-recovery.path": from }),
  ]);
  const settings = {
    host: processHost,
    overrides,
    fresh,
    once,
    backfill,
    standby,
    allow: checkConsents(allow),
    custom: { sources, sinks } as CustomConnectors,
    keepsViews: true,
  };
  const job = await launch(await loadBuiltJob(target), settings);
  const done = job.done.then(({ status }) => {
    if (status === "already-finished") processHost.note(`${target} had already finished.`);
  });
  return {
    done,
    view: (name, { exact } = {}) => viewReader(job.views.named(name), exact === true) as never,
    async stop(stopOptions = {}) {
      checkKeys("stop", stopOptions, ["savepoint"]);
      await Promise.all([job.stop({ savepoint: stopOptions.savepoint }), done]);
    },
  };
}
