import type { BuiltJob } from "../../plan/built-job.js";
import { refuse } from "../../plan/diagnostics.js";
import { isBatch, type Plan, transformPlan } from "../../plan/graph.js";
import { isSqlSource } from "../../plan/manifest.js";
import { normalize } from "../../plan/normalize.js";
import { checkMaySet, effectiveOptions, type OuterOptions } from "../../plan/options/outer-options.js";
import {
  isJobOption,
  isSameValue,
  type JobOptions,
  jobOptions,
  readJobOptions,
} from "../../plan/options/registry.js";
import { hasTransactions, isEndless, USUAL_INTERVAL } from "../../plan/state/growth.js";
import { givenName } from "../../plan/state-names.js";
import { ZONE, ZONE_IS_DEFAULT } from "../../plan/zones.js";
import type { UserFunctions } from "../functions/user/callers.js";
import type { Host } from "../operators/context.js";

/** A job with its plan normalised and its options settled. */
export interface RunnableJob extends Omit<BuiltJob, "config"> {
  readonly options: JobOptions;
  readonly isBatch: boolean;
}

export function runnableJob(built: BuiltJob, outer: OuterOptions, host: Host): RunnableJob {
  const asBuilt = readJobOptions(built.config);
  checkMaySet(new Map([...asBuilt.given].filter(([key]) => !built.manifest?.overrides.has(key))), outer);
  checkMode(built.plan, asBuilt.with(outer.overrides ?? []));
  const isFromSdk = built.manifest
    ? !isSqlSource(built.manifest.source)
    : built.plan.nodes.some((node) => givenName(node) !== undefined);
  const defaults = new Map([
    ["millrace.semantics", isFromSdk ? "typescript" : "sql"],
    ...(outer.defaults ?? []),
  ]);
  const options = withCommits(built.plan, effectiveOptions(built.config, { ...outer, defaults }));
  const plan = normalize(options.given.has(ZONE) ? withoutDefaultZone(built.plan) : built.plan);
  if (options.get("millrace.on-late") === "dead-letter" && !options.given.has("millrace.late-rows.path"))
    refuse("bad-option", "millrace.on-late is dead-letter, which needs millrace.late-rows.path.");
  for (const [key, text] of options.given) {
    if (/^millrace\.(on-late|late-rows)/.test(key)) continue;
    if (!isJobOption(key) || (asBuilt.given.get(key) === text && !outer.overrides?.has(key))) continue;
    const pins = plan.nodes.flatMap((node) => node.configuration.get(key) ?? []);
    const isCompiledIn =
      pins.length === 0 && jobOptions[key].scope === "compiler" && !isReadFromJob(key, plan);
    const compiled = isCompiledIn ? [asBuilt.given.get(key)] : pins;
    if (compiled.some((settled) => !isSameValue(key, settled, text)))
      host.note(`${key} was settled when the plan was compiled. To change it, compile the job again.`);
  }
  return {
    name: options.get("pipeline.name") ?? built.name,
    manifest: built.manifest,
    functions: built.functions,
    plan,
    options,
    isBatch: isBatch(built.plan),
  };
}

export function usesSnapshots(options: JobOptions): boolean {
  const keys = [
    "execution.checkpointing.dir",
    "execution.checkpointing.interval",
    "execution.state-recovery.path",
  ];
  return keys.some((key) => options.given.has(key));
}

/** Without checkpoints, an endless job's transactions would never be committed. How it restarts stays as it was. */
function withCommits({ nodes }: Plan, options: JobOptions): JobOptions {
  const key = "execution.checkpointing.interval";
  if (options.given.has(key) || !isEndless(nodes) || !hasTransactions(nodes)) return options;
  return options.with([
    [key, USUAL_INTERVAL],
    ["restart-strategy.type", options.given.get("restart-strategy.type") ?? "none"],
  ]);
}

/** A zone that is named where the job runs takes the place of the one that the build put in for want of any. */
function withoutDefaultZone(plan: Plan): Plan {
  return transformPlan(plan, (node) => {
    // Sessions go by elapsed time, which only UTC has.
    const isSession = "windowing" in node && node.windowing.window.type === "SessionWindow";
    if (!node.configuration.has(ZONE_IS_DEFAULT) || isSession) return node;
    return {
      ...node,
      configuration: new Map(
        [...node.configuration].filter(([key]) => key !== ZONE && key !== ZONE_IS_DEFAULT),
      ),
    };
  });
}

/** Options that shape a plan, with the nodes that take the job's value where they have pinned none. */
const READ_BY_NODES: readonly (readonly [key: RegExp, type: RegExp])[] = [
  [/^table\.exec\.state\.ttl$/, /^stream-exec-(over-aggregate|temporal-join)_/],
  [/^table\.exec\.sink\..*-enforcer$/, /-sink_/],
  [/^table\.exec\.deduplicate\.insert-/, /-deduplicate_/],
  // The mode is checked apart, and a cluster takes its parallelism as the job starts.
  [/^execution\.runtime-mode$|parallelism/, /./],
];

function isReadFromJob(key: string, { nodes }: Plan): boolean {
  return READ_BY_NODES.some(([keys, types]) => keys.test(key) && nodes.some(({ type }) => types.test(type)));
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
export async function functionsOf(
  built: Pick<BuiltJob, "functions" | "manifest">,
  options: JobOptions,
): Promise<UserFunctions> {
  if (!built.functions) return new Map();
  const { loadFunctions } = await import("../functions/user/load.js");
  return loadFunctions(built, options.get("pipeline.global-job-parameters") ?? new Map());
}
