// One self-contained page about a job. All that is the user's goes in as JSON, which assets/page.js shows as text.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { shortHash } from "../../plan/hash.js";
import type { JobFigures } from "../../runtime/engine/monitor.js";
import { packageRoot } from "../../runtime/storage/package-root.js";
import { type Graph, placesOf } from "./graph.js";
import { layOut } from "./layout.js";

export interface RunReport extends Omit<JobFigures, "state"> {
  readonly state: JobFigures["state"] | "STOPPED";
  readonly failure?: { readonly message: string; readonly hint: string | undefined };
  /** Set if the run found that an earlier one had finished the job. */
  readonly hadFinished?: boolean;
  /** Why nothing is coming out, where nothing is. */
  readonly findings: readonly string[];
}

const MODULES = ["format.js", "drawing.js", "following.js", "page.js"];

/** A page that has another draws itself anew. */
export function versionOf(graph: Graph): string {
  return shortHash([graph], 16);
}

/** Without the nodes that nobody wrote. */
function folded(graph: Graph): Graph {
  const byId = new Map(graph.nodes.map((node) => [node.id, node]));
  const shownFor = (id: number): number =>
    byId.get(id)!.isPlumbing ? shownFor(byId.get(id)!.inputs[0]!) : id;
  const nodes = graph.nodes
    .filter((node) => !node.isPlumbing)
    .map((node) => {
      const cast = graph.nodes.find(
        (own) => own.isPlumbing && own.type.includes("-calc_") && own.inputs[0] === node.id,
      );
      return { ...node, inputs: node.inputs.map(shownFor), columns: (cast ?? node).columns };
    });
  return { ...graph, nodes };
}

function asset(name: string): string {
  return readFileSync(join(packageRoot(), "cli/page/assets", name), "utf8").replaceAll("\r\n", "\n");
}

function allowing(text: string): string {
  return `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
}

/** A page that is "live" asks its server for the run. */
export function pageOf(graph: Graph, run?: RunReport | "live"): string {
  // The modules become one script, which must be inline.
  const script = MODULES.map(asset)
    .join("\n")
    .replace(/^import .*\n|^export /gm, "");
  const [style, shown] = [asset("page.css"), folded(graph)];
  const nodes = shown.nodes.map((node) => ({ ...node, places: placesOf(node) }));
  const content = JSON.stringify({
    ...graph,
    nodes,
    layout: layOut(shown),
    version: versionOf(graph),
    run,
  }).replaceAll("<", "\\u003c");
  const policy = `default-src 'none'; style-src ${allowing(style)}; script-src ${allowing(script)}; connect-src 'self'; img-src data:`;
  const parts: Readonly<Record<string, string>> = { policy, style, script, content };
  return asset("page.html").replace(
    /\/\* (\w+) \*\/|"(content)"(?=<)/g,
    (_slot, name, json) => parts[name ?? json]!,
  );
}
