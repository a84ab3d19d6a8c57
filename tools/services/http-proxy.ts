// Passes HTTP requests on to a port of this machine, slowly or badly if asked to.
import { once } from "node:events";
import { Agent, createServer, type IncomingMessage, request } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { LOOPBACK } from "./ports.js";

/** With `lost-answer` the request has its effect. A `cut-answer` ends after its first piece. */
export type Fault = "503" | "lost-request" | "lost-answer" | "cut-answer";

export class HttpProxy {
  delayMillis = 0;
  answeredBytes = 0;
  /** It may also wait, or change the request's headers. */
  faultOf: (incoming: IncomingMessage) => Fault | undefined | Promise<Fault | undefined> = () => undefined;
  private readonly agent = new Agent({ keepAlive: true, noDelay: true });
  private readonly server = createServer(async (incoming, outgoing) => {
    if (this.delayMillis > 0) await sleep(this.delayMillis);
    const fault = await this.faultOf(incoming);
    if (fault === "503") return void outgoing.writeHead(503).end("<Error><Code>SlowDown</Code></Error>");
    if (fault === "lost-request" || incoming.destroyed) return void outgoing.destroy();
    const { url: path, method, headers } = incoming;
    const onward = request(
      { host: LOOPBACK, port: this.target, agent: this.agent, path, method, headers },
      (answer) => {
        if (fault === "lost-answer") return void answer.resume().on("end", () => outgoing.destroy());
        outgoing.writeHead(answer.statusCode!, answer.headers);
        answer.on("data", (piece: Buffer) => {
          this.answeredBytes += piece.length;
          if (fault === "cut-answer")
            outgoing.write(piece.subarray(0, piece.length >> 1), () => outgoing.destroy());
          else outgoing.write(piece);
        });
        answer.on("end", () =>
          fault === "cut-answer" ? setImmediate(() => outgoing.destroy()) : outgoing.end(),
        );
      },
    );
    onward.on("error", () => outgoing.destroy());
    incoming.on("error", () => onward.destroy()).pipe(onward);
  });

  constructor(private readonly target: number) {}

  /** Gives its address. */
  async start(): Promise<string> {
    await once(this.server.listen(0, LOOPBACK), "listening");
    return `http://${LOOPBACK}:${(this.server.address() as AddressInfo).port}`;
  }

  stop(): void {
    this.server.close().closeAllConnections();
    this.agent.destroy();
  }
}
