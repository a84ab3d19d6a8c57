import { dirname } from "node:path";
import type { BuiltJob } from "../plan/built-job.js";
import { quote, refuse } from "../plan/diagnostics.js";
import { masked } from "../plan/options/credentials.js";
import { effectiveOptions, outerOptions } from "../plan/options/outer-options.js";
import { readJobOptions } from "../plan/options/registry.js";
import type { Host } from "../runtime/operators/context.js";
import { isBuiltFolder } from "../runtime/storage/built-folder.js";
import type { Arguments } from "./arguments.js";
import { loadBaseline } from "./check/baseline.js";
import { explainNodes, graphOf } from "./page/graph.js";
import { asMermaid, asText } from "./page/plain.js";
import { DEFAULT_OUT, loadTarget } from "./targets.js";
import { SUCCESS } from "./terminal.js";

const FORMATS = ["text", "json", "mermaid", "html"];

/** Null if the job is not there. */
async function olderPlan(job: BuiltJob, target: string, against: string): Promise<BuiltJob | null> {
  const { jobs, isOnePlan } = await loadBaseline(
    against,
    isBuiltFolder(target) ? dirname(target) : DEFAULT_OUT,
    [],
  );
  return (isOnePlan ? jobs[0] : jobs.find(({ name }) => name === job.name)) ?? null;
}

export async function explain(args: Arguments, host: Host): Promise<number> {
  const format = args.value("format") ?? "text";
  if (!FORMATS.includes(format))
    refuse("bad-argument", `the format ${quote(format)} is not supported.`, {
      hint: `Allowed: ${FORMATS.join(", ")}.`,
    });
  const isPicture = format === "mermaid" || format === "html";
  if (isPicture && args.has("rules")) refuse("bad-argument", "--rules is for the formats text and json.");
  const outer = outerOptions(await args.layers(host));
  const job = await loadTarget(args, outer, host);
  const name = effectiveOptions(job.config, outer).get("pipeline.name") ?? job.name;
  const against = args.value("against");
  const graph = graphOf(
    job,
    name,
    against === undefined ? undefined : await olderPlan(job, args.operands[0]!, against),
  );
  if (isPicture) {
    host.print(
      format === "html" ? (await import("./page/page.js")).pageOf(graph) : asMermaid(graph),
      "stdout",
    );
    return SUCCESS;
  }

  const { given } = readJobOptions(job.config).with(outer.overrides);
  const options = Object.fromEntries([...given].map(([key, text]) => [key, masked(key, text)]));
  const optimized = args.has("rules")
    ? await (await import("./explain-rules.js")).effectOfRules(job, args, outer)
    : undefined;
  const before = optimized && explainNodes(optimized.before);
  const runtimeOnly = job.manifest?.runtimeOnly;
  const json = {
    name,
    flinkVersion: job.plan.flinkVersion,
    options,
    runtimeOnly,
    rules: optimized?.rules,
    before,
    nodes: graph.nodes,
    dropped: against === undefined ? undefined : graph.dropped,
  };
  const settings = Object.entries(options).map(([key, value]) => `  ${key}: ${value}\n`);
  if (runtimeOnly) settings.push(`  Flink cannot run it, because of ${runtimeOnly.join(", ")}\n`);
  const comparison = before
    ? `Before the optimizer\n${asText({ nodes: before, dropped: [] })}\nAfter ${optimized.rules.join(", ") || "the optimizer, which changed nothing"}\n`
    : "";
  const text = `Job ${name}\n${settings.join("")}\n${comparison}${asText(graph)}`;
  host.print(format === "json" ? `${JSON.stringify(json, null, 2)}\n` : text, "stdout");
  return SUCCESS;
}
