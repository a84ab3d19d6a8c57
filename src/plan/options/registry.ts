// The one registry of job options. The type of `config`, the checks on `-D` and docs/options.md all come from it.
import { refuse } from "../diagnostics.js";
import { Options, type WrittenOf } from "./kinds.js";
import { plannerOptions } from "./planner-options.js";
import { restartOptions } from "./restart-options.js";
import { stateOptions } from "./state-options.js";
import { tableOptions } from "./table-options.js";

export const jobOptions = { ...tableOptions, ...stateOptions, ...restartOptions, ...plannerOptions } as const;

type Registry = typeof jobOptions;

export type JobOptionKey = keyof Registry;
export type JobOptions = Options<Registry>;

/** The `config` of a pipeline: Flink's option keys, with typed values. */
export type Config = {
  readonly [Key in Exclude<JobOptionKey, keyof typeof plannerOptions>]?: WrittenOf<Registry[Key]>;
};

export function readJobOptions(given: Iterable<readonly [string, string]> = []): JobOptions {
  return new Options(jobOptions, new Map(given));
}

export function isJobOption(key: string): key is JobOptionKey {
  return Object.hasOwn(jobOptions, key);
}

/** The job's options as one node sees them: what it pinned when it was compiled wins. */
export function nodeOptions(job: JobOptions, pinned: ReadonlyMap<string, string>): JobOptions {
  return job.with([...pinned].filter(([key]) => isJobOption(key)));
}

/** Refuses the options that only a plan from Flink's planner can honour. */
export function checkCompilable(options: JobOptions): void {
  const foreign = [...options.given.keys()].find((key) => Object.hasOwn(plannerOptions, key));
  if (foreign === undefined) return;
  refuse("unsupported", `${foreign} is not supported in a TypeScript job.`, {
    hint: "It is for running a plan that Flink compiled.",
  });
}
