// Runs a job's functions.mjs, whose top level declares its user functions.

import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type BuiltJob, SDK_GLOBAL } from "../../../plan/built-job.js";
import { Refusal, reasonOf, refuse } from "../../../plan/diagnostics.js";
import * as sdk from "../../../sdk/index.js";
import { beginSession } from "../../../sdk/session.js";
import { scratchFolder } from "../../storage/scratch.js";
import type { UserFunctions } from "./callers.js";

let loads = 0;
/** The module finds its session in a global, so two jobs that start together take turns. */
let turn: Promise<unknown> = Promise.resolve();

export function loadFunctions(
  job: Pick<BuiltJob, "functions" | "manifest">,
  jobParameters: ReadonlyMap<string, string>,
): Promise<UserFunctions> {
  const loaded = turn.then(() => evaluate(job, jobParameters));
  turn = loaded.catch(() => undefined);
  return loaded;
}

async function evaluate(
  { functions, manifest }: Pick<BuiltJob, "functions" | "manifest">,
  jobParameters: ReadonlyMap<string, string>,
): Promise<UserFunctions> {
  const session = beginSession(manifest?.parameters ?? new Map());
  const jobParameter = (name: string): string | undefined => jobParameters.get(name);
  Object.assign(globalThis, { [SDK_GLOBAL]: { ...sdk, jobParameter } });
  const scratch = functions!.path === undefined ? scratchFolder("job") : undefined;
  try {
    const path = functions!.path ?? join(scratch!, "functions.mjs");
    if (scratch) writeFileSync(path, functions!.code);
    // The query makes its top level run again at every start.
    await import(/* @vite-ignore */ `${pathToFileURL(path).href}?millrace-job-${loads++}`);
  } catch (error) {
    if (error instanceof Refusal) throw error;
    refuse("job-threw", `loading the job's functions failed: ${reasonOf(error)}`, {
      hint: "A job with user functions runs the top level of its module at every start.",
    });
  } finally {
    if (scratch) rmSync(scratch, { recursive: true });
  }
  return new Map(session.functions.map((declared) => [declared.name, declared]));
}
