// Serves a running job's page, metrics and routes. All but the metrics and the health need its token.
import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import { reasonOf, refuse } from "../../plan/diagnostics.js";
import type { Views } from "../../runtime/views/views.js";
import type { FlinkRoutes } from "./flink-routes.js";
import type { Graph } from "./graph.js";
import { pageOf, type RunReport, versionOf } from "./page.js";
import { PROBES, probeReply, type Reply } from "./probes.js";
import { isSameToken, proofOf, tokenFor } from "./token.js";
import { answerView, type StartReply } from "./view-routes.js";

const LOOPBACK = "127.0.0.1";
/** Flink's, so that `pipeline status` needs no address. */
const USUAL_PORT = 8081;
const EVERYWHERE = ["0.0.0.0", "::"];

const LONGEST_BODY = 1 << 16;

const HEADERS = {
  "cache-control": "no-store",
  "content-security-policy": "frame-ancestors 'none'",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
};

export interface Served {
  readonly graph: Graph;
  readonly flink: FlinkRoutes;
  readonly views: Views;
  report(): RunReport;
}

function json(status: number, content: object): Reply {
  return [status, "application/json", JSON.stringify(content)];
}

const failure = (status: number, message: string): Reply =>
  json(status, { errors: [`millrace: ${message}`] });

/** Another site can make a browser send a request, or point its own name at this machine. It cannot forge these headers. */
function isFromAnotherSite({ headers }: IncomingMessage, route: string, isLocal: boolean): boolean {
  const { host = "", origin, "sec-fetch-site": site = "none", "sec-fetch-dest": destination } = headers;
  if (isLocal && !/^(127\.0\.0\.1|localhost)(:\d+)?$/.test(host)) return true;
  if (origin !== undefined && origin !== `http://${host}`) return true;
  const followsLink = route === "GET /" && destination === "document";
  return site !== "none" && site !== "same-origin" && !followsLink;
}

async function bodyOf(request: IncomingMessage): Promise<Record<string, unknown>> {
  let text = "";
  for await (const piece of request.setEncoding("utf8")) {
    text += piece;
    if (text.length > LONGEST_BODY) throw new Error(`a request is at most ${LONGEST_BODY} bytes.`);
  }
  if (text !== "" && !request.headers["content-type"]?.startsWith("application/json"))
    throw new Error("a request is JSON.");
  return Object(JSON.parse(text || "{}"));
}

const REPORT_MILLIS = 1000;
let lastPort: number | undefined;

export class JobServer {
  /** Undefined until the job has started. */
  served: Served | undefined;
  /** It is set once the server listens. */
  token = "";
  private readonly followers = new Set<() => void>();
  private page: string | undefined;
  private readonly server: Server = createServer((request, response) => void this.answer(request, response));

  constructor(
    private readonly job: string,
    private readonly host = LOOPBACK,
  ) {}

  /** Without a port it takes the usual one if that is free, and otherwise any. */
  async listen(port: number | undefined, isWatched = false): Promise<string> {
    // After a save, the page that is open must find it again.
    if (isWatched && lastPort) return this.listen(lastPort);
    try {
      await once(this.server.listen(port ?? USUAL_PORT, this.host), "listening");
    } catch (error) {
      if (port === undefined) return this.listen(0);
      refuse("bad-argument", `cannot listen on port ${port}: ${reasonOf(error)}.`, {
        hint: `Give another --port${this.host === LOOPBACK ? "" : " or --host"}.`,
      });
    }
    const host = EVERYWHERE.includes(this.host) ? LOOPBACK : this.host;
    lastPort = (this.server.address() as AddressInfo).port;
    const address = `http://${isIPv6(host) ? `[${host}]` : host}:${lastPort}`;
    this.token = tokenFor(address, this.job);
    return address;
  }

  async close(): Promise<void> {
    for (const end of this.followers) end();
    await this.served?.flink.linger();
    const closed = once(this.server.close(), "close");
    // A client that is being answered has a moment to finish.
    const timer = setTimeout(() => this.server.closeAllConnections(), 200);
    await closed;
    clearTimeout(timer);
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const start: StartReply = (status, type) =>
      response.writeHead(status, { ...HEADERS, "content-type": `${type}; charset=utf-8` });
    const gone = new AbortController();
    response.once("close", () => gone.abort());
    const reply = await this.replyTo(request, start, gone.signal).catch((error) =>
      failure(400, reasonOf(error)),
    );
    if (reply && !response.headersSent) start(reply[0], reply[1]).end(reply[2]);
    else response.end();
  }

  /** The last one says how the job ended. */
  private async sendReports(response: ServerResponse, signal: AbortSignal): Promise<undefined> {
    const { graph, report } = this.served!;
    const version = versionOf(graph);
    const send = (): unknown => response.write(`data: ${JSON.stringify({ ...report(), version })}\n\n`);
    const timer = setInterval(() => response.writableNeedDrain || send(), REPORT_MILLIS);
    let end!: () => void;
    send();
    await new Promise<void>((resolve) => {
      end = resolve;
      this.followers.add(end);
      signal.addEventListener("abort", end);
    });
    clearInterval(timer);
    this.followers.delete(end);
    send();
    return undefined;
  }

  /** Undefined once the reply has been written. */
  private async replyTo(
    request: IncomingMessage,
    start: StartReply,
    signal: AbortSignal,
  ): Promise<Reply | undefined> {
    const [path, search] = request.url!.split("?");
    const route = `${request.method} ${path}`;
    if (isFromAnotherSite(request, route, this.host === LOOPBACK))
      return failure(403, "this server answers only its own page and the command line.");
    if (route === "GET /proof")
      return [
        200,
        "application/json",
        JSON.stringify(proofOf(this.token, new URLSearchParams(search).get("challenge") ?? "")),
      ];
    const given =
      request.headers.authorization?.replace(/^Bearer /i, "") ?? new URLSearchParams(search).get("token");
    if (!PROBES.includes(route) && !isSameToken(given ?? "", this.token))
      return failure(401, "this needs the token, which is in the address that the job printed.");
    if (!this.served) return failure(503, "the job is starting.");
    const { graph, flink, views, report } = this.served;
    const [, name, changes] = /^GET \/views\/([^/]+)(\/changes)?$/.exec(route) ?? [];
    if (name !== undefined) {
      const view = views.byName.get(decodeURIComponent(name));
      if (!view) return failure(404, "the job has no such view.");
      const query = new URLSearchParams(search);
      if (!request.headers.authorization) query.delete("token");
      await answerView(view, changes !== undefined, query, start, signal);
      return undefined;
    }
    if (PROBES.includes(route)) return probeReply(route, graph, flink.id, report());
    switch (route) {
      case "GET /":
        this.page ??= pageOf(graph, "live");
        return [200, "text/html", this.page];
      case "GET /reports":
        return this.sendReports(start(200, "text/event-stream"), signal);
      case "GET /figures":
        return json(200, report());
      default: {
        const reply = flink.routes()[route];
        return reply ? json(...reply(await bodyOf(request))) : failure(404, "a local job has no such route.");
      }
    }
  }
}
