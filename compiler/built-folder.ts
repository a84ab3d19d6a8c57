// Writes a built folder, and tells how two builds differ.
import { mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type BuiltFiles, type BuiltJob, FUNCTIONS_FILE } from "../plan/built-job.js";
import { reasonOf, refuse } from "../plan/diagnostics.js";
import { printJson } from "../plan/json.js";
import type { PlanNode } from "../plan/nodes/index.js";
import { writeNode } from "../plan/plan-json.js";

/** It says how to build, and is no part of what is built. */
const FORCE_OPTION = "table.plan.force-recompile";

export function writeBuiltFolder(folder: string, files: BuiltFiles): void {
  try {
    mkdirSync(folder, { recursive: true });
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, `.${name}.draft`), text);
    for (const name of Object.keys(files)) renameSync(join(folder, `.${name}.draft`), join(folder, name));
    if (!(FUNCTIONS_FILE in files)) rmSync(join(folder, FUNCTIONS_FILE), { force: true });
  } catch (error) {
    refuse("unwritable", `cannot write ${folder}: ${reasonOf(error)}.`);
  }
}

/** One line for each difference that matters. Source positions and the layout of the files do not. */
export function differences(before: BuiltJob, after: BuiltJob): string[] {
  const settings = (job: BuiltJob): Map<string, string> =>
    new Map([...job.config].filter(([key]) => key !== FORCE_OPTION));
  const nodes = (job: BuiltJob): Map<number, PlanNode> =>
    new Map(job.plan.nodes.map((node) => [node.id, node]));
  const [oldNodes, newNodes] = [nodes(before), nodes(after)];
  const lines: string[] = [];
  if (before.plan.flinkVersion !== after.plan.flinkVersion)
    lines.push(`~ flinkVersion ${after.plan.flinkVersion}`);
  for (const id of new Set([...oldNodes.keys(), ...newNodes.keys()]))
    lines.push(...nodeChanges(oldNodes.get(id), newNodes.get(id)));
  const codeOf = ({ functions }: BuiltJob): string | undefined => functions?.code.replaceAll("\r\n", "\n");
  if (codeOf(before) !== codeOf(after)) lines.push(`~ the code in ${FUNCTIONS_FILE}`);
  const [oldOptions, newOptions] = [settings(before), settings(after)];
  for (const key of new Set([...oldOptions.keys(), ...newOptions.keys()])) {
    if (oldOptions.get(key) === newOptions.get(key)) continue;
    if (oldOptions.has(key)) lines.push(`- ${key}: ${oldOptions.get(key)}`);
    if (newOptions.has(key)) lines.push(`+ ${key}: ${newOptions.get(key)}`);
  }
  return lines;
}

function nodeChanges(before: PlanNode | undefined, after: PlanNode | undefined): string[] {
  if (before?.description !== after?.description) {
    return [...(before ? [`- ${before.description}`] : []), ...(after ? [`+ ${after.description}`] : [])];
  }
  const members = (node: PlanNode): Map<string, string> =>
    new Map([
      ...[...writeNode(node)].map(([key, value]) => [key, printJson(value)] as const),
      ["inputs", String(node.inputs.map(({ id }) => id))],
    ]);
  const [old, current] = [members(before!), members(after!)];
  const changed = [...new Set([...old.keys(), ...current.keys()])].filter(
    (key) => old.get(key) !== current.get(key),
  );
  return changed.length > 0 ? [`~ ${after!.description}: ${changed.join(", ")}`] : [];
}
