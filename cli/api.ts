/// <reference lib="es2022" preserve="true" />
// millrace/compiler: `pipeline build` and `pipeline check`, for build tools.

import * as compiler from "../compiler/index.js";
import { checkKeys } from "../plan/arguments.js";
import type { BuiltFiles } from "../plan/built-job.js";
import type { Diagnostic } from "../plan/diagnostics.js";
import { optionTexts } from "../plan/options/collections.js";
import { checkNoSecrets } from "../plan/options/credentials.js";
import type { Config } from "../plan/options/registry.js";
import { checkAllowances } from "../plan/state/consent.js";
import { processHost } from "../runtime/process-host.js";
import { type CheckOptions, checkJobs } from "./check/check.js";
import type { JobReport } from "./check/report.js";

/** What `compile` takes: `const options: CompileOptions = { typeCheck: false };` */
export interface CompileOptions {
  /** As `--param`. */
  readonly parameters?: Readonly<Record<string, string | number | boolean>>;
  /** Options that win over the job's own. */
  readonly config?: Config;
  /** As `--catalog`. */
  readonly catalog?: string;
  /** False leaves the types to the tool's own check. */
  readonly typeCheck?: boolean;
}

/** What `compile` gives: `const job: CompiledJob = await compile("revenue.pipeline.ts");` */
export interface CompiledJob {
  readonly name: string;
  /** The text of each file of the built folder. */
  readonly files: BuiltFiles;
  readonly warnings: readonly Diagnostic[];
}

/** A job's module runs under a false clock while it is compiled, so one is compiled at a time. */
let turn: Promise<unknown> = Promise.resolve();

function inTurn<T>(work: () => Promise<T>): Promise<T> {
  const result = turn.then(work);
  turn = result.catch(() => undefined);
  return result;
}

/**
 * Compiles a job's file, and writes nothing. A mistake rejects with an error whose `diagnostics` give each place.
 *
 * ```ts
 * const { name, files } = await compile("revenue.pipeline.ts", { parameters: { least: 5 } });
 * ```
 */
export function compile(file: string, options: CompileOptions = {}): Promise<CompiledJob> {
  return inTurn(async () => {
    checkKeys("compile", options, ["parameters", "config", "catalog", "typeCheck"]);
    const parameters = optionTexts(options.parameters);
    if (options.typeCheck !== false) await compiler.typeCheck([compiler.sourcePath(file)]);
    const overrides = optionTexts(options.config);
    checkNoSecrets(overrides, "Give it when the job is run.");
    const compiled = await compiler.compile(file, { parameters, overrides, catalog: options.catalog });
    compiler.checkParameters(parameters, [compiled]);
    return { name: compiled.job.name, files: compiled.files, warnings: compiled.warnings };
  });
}

/**
 * Gives what `pipeline check --json` prints. Without a target it checks every job under the working directory.
 *
 * ```ts
 * const { ok, jobs } = await check("plans/revenue", { against: "origin/main" });
 * ```
 */
export function check(
  target?: string,
  options: CheckOptions = {},
): Promise<{ ok: boolean; jobs: JobReport[] }> {
  return inTurn(async () => {
    checkKeys("check", options, ["against", "from", "allow", "catalog", "out"]);
    const jobs = await checkJobs(
      target,
      { ...options, allow: checkAllowances(options.allow ?? []) },
      processHost,
    );
    return { ok: jobs.every(({ ok }) => ok), jobs };
  });
}
