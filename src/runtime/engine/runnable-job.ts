import type { BuiltJob } from "../../plan/built-job.js";
import { refuse } from "../../plan/diagnostics.js";
import { isBatch, type Plan } from "../../plan/graph.js";
import type { PlanNode } from "../../plan/nodes/index.js";
import { normalize } from "../../plan/normalize.js";
import {
  isJobOption,
  type JobOptions,
  jobOptions,
  nodeOptions,
  readJobOptions,
} from "../../plan/options/registry.js";
import type { Host } from "../operators/operator.js";
import type { UserFunctions } from "../user-functions/callers.js";

/** A job with its plan normalised and its options settled. */
export interface RunnableJob extends Omit<BuiltJob, "config"> {
  readonly options: JobOptions;
}

export function runnableJob(
  built: BuiltJob,
  overrides: ReadonlyMap<string, string>,
  host: Host,
): RunnableJob {
  const asBuilt = readJobOptions(built.config);
  const options = asBuilt.with(overrides);
  checkMode(built.plan, options);
  const plan = normalize(built.plan);
  for (const key of [...overrides.keys()].filter(isJobOption)) {
    const pinning = plan.nodes.filter((node) => node.configuration.has(key));
    const differs = (node: PlanNode): boolean =>
      nodeOptions(options, node.configuration).get(key) !== options.get(key);
    const isCompiledIn =
      pinning.length === 0 && jobOptions[key].scope !== "runtime" && !isReadFromJob(key, plan);
    if (pinning.some(differs) || (isCompiledIn && asBuilt.get(key) !== options.get(key))) {
      host.note(`${key} was settled when the plan was compiled. To change it, compile the job again.`);
    }
  }
  return { name: built.name, manifest: built.manifest, plan, options };
}

/** Flink writes no retention into these nodes, so they take the job's. */
const TAKE_JOB_RETENTION = ["stream-exec-over-aggregate_1", "stream-exec-temporal-join_1"];

function isReadFromJob(key: string, { nodes }: Plan): boolean {
  if (key === "table.exec.state.ttl") return nodes.some(({ type }) => TAKE_JOB_RETENTION.includes(type));
  return key === "execution.runtime-mode";
}

function checkMode(plan: Plan, options: JobOptions): void {
  const key = "execution.runtime-mode";
  const mode = isBatch(plan) ? "BATCH" : "STREAMING";
  if (!options.given.has(key) || options.get(key) === mode) return;
  refuse("bad-option", `${key} is ${options.get(key)}, but the plan was compiled for ${mode}.`, {
    hint: "Leave the option out, or compile the job again.",
  });
}

/** Only a job that has user functions pays for loading the SDK, which their module imports. */
export async function functionsOf(built: BuiltJob, options: JobOptions): Promise<UserFunctions> {
  if (!built.functions) return new Map();
  const { loadFunctions } = await import("../user-functions/load.js");
  return loadFunctions(built, options.get("pipeline.global-job-parameters") ?? new Map());
}
