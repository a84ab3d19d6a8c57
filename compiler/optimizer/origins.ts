import type { SourceLocation } from "../../plan/diagnostics.js";
import type { PlanNode } from "../../plan/nodes/index.js";

/** The places that several nodes came from, for the node that replaces them. */
export function joinOrigins(...nodes: readonly PlanNode[]): SourceLocation[] {
  const places = nodes.flatMap((node) => node.origin ?? []);
  return [...new Map(places.map((place) => [`${place.file}:${place.line}:${place.column}`, place])).values()];
}
