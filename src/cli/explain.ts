import type { BuiltJob } from "../plan/built-job.js";
import { quote, refuse, type SourceLocation } from "../plan/diagnostics.js";
import { columnsOf, type Plan } from "../plan/graph.js";
import { locationsOf } from "../plan/manifest.js";
import { detailsOf } from "../plan/node-text.js";
import type { PlanNode } from "../plan/nodes/index.js";
import { normalize } from "../plan/normalize.js";
import { masked } from "../plan/options/credentials.js";
import { effectiveOptions, outerOptions } from "../plan/options/outer-options.js";
import { readJobOptions } from "../plan/options/registry.js";
import { declarationOf } from "../plan/plan-json.js";
import { describeState } from "../plan/state/description.js";
import { type Growth, growthOf } from "../plan/state/growth.js";
import { typeName } from "../plan/type-text.js";
import { isTimeAttribute } from "../plan/types.js";
import type { Host } from "../runtime/operators/operator.js";
import type { Arguments } from "./arguments.js";
import { loadTarget } from "./targets.js";
import { SUCCESS } from "./terminal.js";

interface ExplainedNode {
  readonly id: number;
  readonly type: string;
  readonly title: string;
  readonly details: readonly string[];
  readonly inputs: readonly number[];
  readonly columns: readonly { name: string; type: string; nullable: boolean; timeAttribute: boolean }[];
  readonly changes: "appends" | "updates";
  readonly source: readonly SourceLocation[];
  readonly state: (Growth & { readonly name: string }) | null;
}

export async function explain(args: Arguments, host: Host): Promise<number> {
  const format = args.value("format") ?? "text";
  if (format !== "text" && format !== "json") {
    refuse("bad-argument", `the format ${quote(format)} is not supported.`, { hint: "Allowed: text, json." });
  }
  const outer = outerOptions(await args.layers(host));
  const job = await loadTarget(args, outer, host);
  const nodes = explainNodes(job);
  const { given } = readJobOptions(job.config).with(outer.overrides);
  const options = Object.fromEntries([...given].map(([key, text]) => [key, masked(key, text)]));
  const name = effectiveOptions(job.config, outer).get("pipeline.name") ?? job.name;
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
    nodes,
  };
  const settings = Object.entries(options).map(([key, value]) => `  ${key}: ${value}\n`);
  if (runtimeOnly) settings.push(`  Flink cannot run it, because of ${runtimeOnly.join(", ")}\n`);
  const comparison = before
    ? `Before the optimizer\n${asText(before)}\nAfter ${optimized.rules.join(", ") || "the optimizer, which changed nothing"}\n`
    : "";
  const text = `Job ${name}\n${settings.join("")}\n${comparison}${asText(nodes)}`;
  host.print(format === "json" ? `${JSON.stringify(json, null, 2)}\n` : text, "stdout");
  return SUCCESS;
}

function updatingNodes(plan: Plan): Set<PlanNode> {
  const updating = new Set<PlanNode>();
  for (const node of plan.nodes) {
    const isGrouping = "generateUpdateBefore" in node;
    if (isGrouping || (!("windowing" in node) && node.inputs.some((input) => updating.has(input))))
      updating.add(node);
  }
  return updating;
}

function explainNodes({ plan, manifest }: BuiltJob): ExplainedNode[] {
  const states = new Map(
    [...describeState(normalize(plan))].map(([node, state]) => [
      node.id,
      { name: state.name, ...growthOf(node, state) },
    ]),
  );
  const updating = updatingNodes(plan);
  return plan.nodes.map((node) => ({
    id: node.id,
    type: node.type,
    title: declarationOf(node.type).title,
    details: detailsOf(node),
    inputs: node.inputs.map(({ id }) => id),
    columns: columnsOf(node).map(({ name, type }) => ({
      name,
      type: typeName(type),
      nullable: type.nullable,
      timeAttribute: isTimeAttribute(type),
    })),
    changes: updating.has(node) ? "updates" : "appends",
    source: locationsOf(manifest, node.id),
    state: states.get(node.id) ?? null,
  }));
}

function asText(nodes: readonly ExplainedNode[]): string {
  const blocks = nodes.map(({ id, title, details, inputs, source, state, changes }) => {
    const from = inputs.length > 0 ? ` <- ${inputs.join(", ")}` : "";
    const places = [...new Set(source.map(({ file, line }) => `${file}:${line}`))].join(", ");
    const lines = [
      ...details,
      ...(title === "Sink" ? [`its input ${changes}`] : []),
      ...(state ? [`state ${state.name}: ${state.bounded ? "bounded" : "unbounded"}, ${state.reason}`] : []),
    ];
    return [`${title} ${id}${from}${places && `  (${places})`}`, ...lines.map((line) => `  ${line}`)].join(
      "\n",
    );
  });
  return `${blocks.join("\n")}\n`;
}
