// The routes that supervisors and monitors ask. They show no row, so they need no token.
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import { reasonOf, refuse } from "../../plan/diagnostics.js";
import type { Graph } from "./graph.js";
import { asMetrics } from "./metrics.js";
import type { RunReport } from "./page.js";

export const PROBES = ["GET /health", "GET /metrics"];

export type Reply = readonly [status: number, type: string, body: string];

export function probeReply(route: string, graph: Graph, id: string, report: RunReport): Reply {
  if (route === "GET /metrics") return [200, "text/plain; version=0.0.4", asMetrics(graph, id, report)];
  const state = report.state === "RUNNING" && report.waitsTo.length > 0 ? "STALLED" : report.state;
  return [state === "RUNNING" ? 200 : 503, "application/json", JSON.stringify({ state })];
}

/** Serves these alone. `replyTo` gives undefined until the job has started. */
export async function serveProbes(
  port: number,
  host: string,
  replyTo: (route: string) => Reply | undefined,
): Promise<Server> {
  const server = createServer(({ method, url }, response) => {
    const route = `${method} ${url!.split("?")[0]}`;
    const [status, type, body] = PROBES.includes(route)
      ? (replyTo(route) ?? [503, "application/json", '{"state":"STARTING"}'])
      : [404, "text/plain", "There are only /health and /metrics."];
    response.writeHead(status, { "content-type": type }).end(body);
  });
  await once(server.listen(port, host), "listening").catch((error) =>
    refuse("bad-argument", `cannot listen on port ${port}: ${reasonOf(error)}.`),
  );
  return server;
}
