// One self-contained page about a job. All that is the user's goes in as JSON, which assets/page.js shows as text.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { JobFigures } from "../../runtime/engine/monitor.js";
import { packageRoot } from "../../runtime/storage/package-root.js";
import { type Graph, placesOf } from "./graph.js";
import { layOut } from "./layout.js";

export interface RunReport extends JobFigures {
  /** Why nothing is coming out, where nothing is. */
  readonly findings: readonly string[];
}

function asset(name: string): string {
  return readFileSync(join(packageRoot(), "cli/page/assets", name), "utf8").replaceAll("\r\n", "\n");
}

function allowing(text: string): string {
  return `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
}

/** A page that is "live" asks its server for the run. */
export function pageOf(graph: Graph, run?: RunReport | "live"): string {
  const [style, script] = [asset("page.css"), asset("page.js")];
  const nodes = graph.nodes.map((node) => ({ ...node, places: placesOf(node) }));
  const content = JSON.stringify({ ...graph, nodes, layout: layOut(graph), run }).replaceAll("<", "\\u003c");
  const policy = `default-src 'none'; style-src ${allowing(style)}; script-src ${allowing(script)}; connect-src 'self'; img-src data:`;
  const parts: Readonly<Record<string, string>> = { policy, style, script, content };
  return asset("page.html").replace(
    /\/\* (\w+) \*\/|"(content)"(?=<)/g,
    (_slot, name, json) => parts[name ?? json]!,
  );
}
