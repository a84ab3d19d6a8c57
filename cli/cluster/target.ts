// A command's TARGET, as a cluster is given it.
import { randomBytes } from "node:crypto";
import type { JobRecord } from "../../cluster/job-record.js";
import { rewriteTables } from "../../cluster/plan-tables.js";
import { checkPortable } from "../../cluster/portability.js";
import { variablesIn } from "../../cluster/submission.js";
import { restoredTable } from "../../plan/catalog-objects.js";
import { DEPLOYMENT } from "../../plan/connectors/kafka.js";
import { concerning } from "../../plan/diagnostics.js";
import { readManifest } from "../../plan/manifest.js";
import { parseConfig } from "../../plan/options/config-file.js";
import { effectiveOptions, type OuterOptions } from "../../plan/options/outer-options.js";
import { Secrets } from "../../runtime/engine/variables.js";
import type { Host } from "../../runtime/operators/context.js";
import type { Arguments } from "../arguments.js";
import { type TargetFiles, targetFiles } from "../targets.js";

export async function recordOf(
  { files, name, catalog, isCompiled }: TargetFiles,
  outer: OuterOptions,
  host: Host,
): Promise<JobRecord> {
  const { "manifest.json": manifest, "functions.mjs": functions } = files;
  const options = effectiveOptions(await parseConfig(files["config.yaml"] ?? "", "config.yaml"), outer);
  const mode = isCompiled ? "FILL" : options.get("table.plan.restore.catalog-objects");
  const plan = concerning("the plan", () =>
    rewriteTables(files["plan.json"], (table) => restoredTable(table, { catalog, mode, note: host.note })),
  );
  const own = manifest === undefined ? name : readManifest(manifest).name;
  return {
    name: options.get("pipeline.name") ?? own,
    plan,
    options: Object.fromEntries(options.given),
    manifest,
    functions,
    deployment: plan.includes(DEPLOYMENT) ? randomBytes(8).toString("hex") : undefined,
  };
}

/** Refuses a job that Flink cannot run. */
export async function loadForFlink(args: Arguments, outer: OuterOptions, host: Host): Promise<JobRecord> {
  const job = await recordOf(await targetFiles(args, outer, host), outer, host);
  checkPortable(job);
  return job;
}

/** Flink quotes a table's options in its errors. */
export async function withoutSecrets<T>(jobs: readonly JobRecord[], work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw new Secrets(jobs.flatMap((job) => variablesIn(job, "secret"))).hideInError(error);
  }
}
