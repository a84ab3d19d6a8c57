// What millrace.Runner and Flink are given for a job.

import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { DEPLOYMENT } from "../plan/connectors/kafka.js";
import { refuse } from "../plan/diagnostics.js";
import { printJson } from "../plan/json.js";
import { PASS_THROUGH } from "../plan/options/cluster-options.js";
import { masked } from "../plan/options/credentials.js";
import {
  fillPlaceholders,
  hasPlaceholder,
  type Placeholder,
  placeholdersIn,
} from "../plan/options/placeholders.js";
import { USUAL_INTERVAL } from "../plan/state/growth.js";
import { checkVariablesSet } from "../runtime/engine/variables.js";
import { packageRoot } from "../runtime/storage/package-root.js";
import { callsJavaScript, JOB_PARAMETER, type JobRecord, packed, packJob } from "./job-record.js";
import { nodesIn, rewriteOptions, tablesIn } from "./plan-tables.js";

export const RUNNER_CLASS = "millrace.Runner";
export const RUNNER_JAR = "millrace-flink.jar";

/** With dml-sync it is the client that waits. */
const NOT_FOR_FLINK = /^(millrace\.|table\.dml-sync$|table\.plan\.force-recompile$)/;
const FOLDER_OPTIONS = [
  "execution.checkpointing.dir",
  "execution.checkpointing.savepoint-dir",
  "execution.state-recovery.path",
];

export function runnerJarPath(): string {
  return join(packageRoot(), "cluster", "java", RUNNER_JAR);
}

export function variablesIn({ plan }: JobRecord, kind?: Placeholder["kind"]): string[] {
  const placeholders = tablesIn(plan).flatMap(({ options }) => [...options.values()].flatMap(placeholdersIn));
  return [
    ...new Set(placeholders.filter((found) => found.kind === (kind ?? found.kind)).map(({ name }) => name)),
  ].sort();
}

/** A path on the cluster, as the URI that Flink wants. */
export function clusterUri(what: string, path: string): string {
  if (/^[a-z][\w+.-]+:/i.test(path)) return path;
  if (path.startsWith("/")) return `file://${path}`;
  return refuse("bad-option", `${what} is the relative path ${path}, which means nothing on a cluster.`, {
    hint: "Give a place that all its machines share, such as s3://bucket/folder.",
  });
}

/** Turns a path on this machine into a URI. */
export function localUri(_what: string, path: string): string {
  return /^[a-z][\w+.-]+:/i.test(path) ? path : pathToFileURL(resolve(path)).href;
}

/** Flink commits a stream's transactions only at checkpoints. */
function needsCheckpoints(plan: string): boolean {
  return tablesIn(plan).some(
    ({ node, options }) =>
      String(node.get("type")).startsWith("stream-exec-sink") &&
      options.get("sink.delivery-guarantee") === "exactly-once",
  );
}

function deployed({ plan, deployment = "" }: JobRecord): string {
  return rewriteOptions(plan, (key, text) =>
    key === "sink.transactional-id-prefix" ? text.replace(DEPLOYMENT, deployment) : text,
  );
}

export function flinkOptions({ name, plan, options }: JobRecord, uriOf = clusterUri): Record<string, string> {
  const given = Object.entries(options)
    .filter(([key]) => !NOT_FOR_FLINK.test(key))
    .map(([key, text]) => [
      key.replace(PASS_THROUGH, ""),
      FOLDER_OPTIONS.includes(key) ? uriOf(key, text) : text,
    ]);
  const isBatch = nodesIn(plan).some((node) => String(node.get("type")).startsWith("batch-"));
  return {
    "pipeline.name": name,
    // A plan does not carry its mode, and it has its tables whatever the options say.
    "execution.runtime-mode": isBatch ? "BATCH" : "STREAMING",
    ...(needsCheckpoints(plan) && { "execution.checkpointing.interval": USUAL_INTERVAL }),
    ...Object.fromEntries(given),
    "table.plan.restore.catalog-objects": "ALL",
  };
}

function parametersOf(job: JobRecord): Record<string, string> {
  // The record is shown to whoever can see the cluster.
  const isPublic = ([key, text]: [string, string]): boolean =>
    masked(key, text) === text && key !== "execution.state-recovery.path";
  const record = packJob({
    ...job,
    options: Object.fromEntries(Object.entries(job.options).filter(isPublic)),
  });
  if (!callsJavaScript(job)) return { [JOB_PARAMETER]: record };
  const host = readFileSync(join(packageRoot(), "dist/function-host.js"), "utf8");
  return { [JOB_PARAMETER]: record, "millrace.function-host": packed(host) };
}

/** With `env` and `secret` filled from this process's environment. It must never be written down. */
export function filledSubmission(job: JobRecord): object {
  checkVariablesSet(variablesIn(job));
  const plan = rewriteOptions(deployed(job), (key, text) =>
    fillPlaceholders(key, text, (name) => process.env[name]!),
  );
  return { plan, parameters: parametersOf(job) };
}

/** For a file. The runner fills each `unfilled` option, which it finds by its text in the plan. */
export function unfilledSubmission(job: JobRecord): object {
  const plan = deployed(job);
  const unfilled = tablesIn(plan)
    .flatMap(({ options }) => [...options].filter(([, text]) => hasPlaceholder(text)))
    .map(([key, text]) => [key, text, printJson(new Map([[key, text]])).slice(1, -1)]);
  return { plan, unfilled, parameters: parametersOf(job) };
}
