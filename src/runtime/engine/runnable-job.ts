import type { BuiltJob } from "../../plan/built-job.js";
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
  const plan = normalize(built.plan);
  for (const key of [...overrides.keys()].filter(isJobOption)) {
    const pinning = plan.nodes.filter((node) => node.configuration.has(key));
    const differs = (node: PlanNode): boolean =>
      nodeOptions(options, node.configuration).get(key) !== options.get(key);
    const isCompiledIn = pinning.length === 0 && jobOptions[key].scope === "compiler";
    if (pinning.some(differs) || (isCompiledIn && asBuilt.get(key) !== options.get(key))) {
      host.note(`${key} was settled when the plan was compiled. To change it, compile the job again.`);
    }
  }
  return { name: built.name, manifest: built.manifest, plan, options };
}
