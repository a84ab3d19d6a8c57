// One connection to a broker, which answers requests in the order that they were sent.
import { connect, type Socket } from "node:net";
import type { Address } from "../../../../plan/connectors/kafka-client.js";
import { reasonOf } from "../../../../plan/diagnostics.js";
import { KafkaError } from "./errors.js";
import { API, Request, Response } from "./protocol.js";

const SECURITY_HINT = "Check that the broker is up, and whether that port expects tls or sasl.";

export type Connect = (address: Address) => Socket;

interface Awaited {
  readonly id: number;
  readonly api: Request["api"];
  readonly timer: NodeJS.Timeout;
  resolve(response: Response): void;
  reject(error: KafkaError): void;
}

export class Connection {
  failure: KafkaError | undefined;
  private readonly socket: Socket;
  private readonly awaited: Awaited[] = [];
  private received: Buffer[] = [];
  private receivedLength = 0;
  private nextId = 0;

  constructor(
    private readonly address: Address,
    private readonly clientId: string,
    open: Connect = connect,
  ) {
    this.socket = open(address);
    this.socket.setNoDelay(true).setKeepAlive(true, 30_000);
    this.socket.on("data", (chunk: Buffer) => this.receive(chunk));
    this.socket.on("error", (error: NodeJS.ErrnoException) => this.failOn(error));
    this.socket.on("close", () => this.close("closed the connection"));
  }

  send(request: Request, timeout: number): Promise<Response> {
    if (this.failure) return Promise.reject(this.failure);
    const [key, version] = API[request.api];
    const id = this.nextId++ | 0;
    const clientBytes = Buffer.byteLength(this.clientId);
    const head = new Request(request.api)
      .int32(0)
      .int16(key)
      .int16(version)
      .int32(id)
      .int16(clientBytes)
      .text(this.clientId, clientBytes)
      .tags().written;
    head.writeInt32BE(head.length - 4 + request.at);
    this.socket.cork();
    this.socket.write(head);
    this.socket.write(request.written);
    this.socket.uncork();
    return new Promise((resolve, reject) => {
      // The job's own work may have kept the answer waiting, so the socket gets a turn first.
      const expire = (): unknown =>
        setImmediate(
          () => this.awaited.some((own) => own.id === id) && this.close(`gave no answer in ${timeout} ms`),
        );
      const timer = setTimeout(expire, Math.min(timeout, 2 ** 31 - 1));
      this.awaited.push({ id, api: request.api, timer, resolve, reject });
    });
  }

  close(what = "was disconnected", nature: KafkaError["nature"] = "transient", hint = SECURITY_HINT): void {
    this.failure ??= new KafkaError(`${this.address.host}:${this.address.port} ${what}`, nature, hint);
    this.socket.destroy();
    for (const { timer, reject } of this.awaited.splice(0)) {
      clearTimeout(timer);
      reject(this.failure);
    }
  }

  private failOn(error: NodeJS.ErrnoException & { reason?: string }): void {
    if (/CERT|UNABLE_TO|ERR_SSL|ERR_TLS/.test(error.code ?? ""))
      this.close(
        `failed the TLS handshake: ${error.reason ?? error.message}`,
        "lasting",
        "Check tls.trustStore and tls.keyStore.",
      );
    else
      this.close(
        error.code === "ECONNREFUSED"
          ? "refuses connections"
          : `cannot be reached: ${error.code ?? reasonOf(error)}`,
      );
  }

  private receive(chunk: Buffer): void {
    this.received.push(chunk);
    this.receivedLength += chunk.length;
    while (this.receivedLength >= 8) {
      if (this.received[0]!.length < 8) this.received = [Buffer.concat(this.received)];
      const head = this.received[0]!;
      const length = 4 + head.readInt32BE(0);
      if (length < 8 || head.readInt32BE(4) !== this.awaited[0]?.id) {
        this.close("does not answer as a Kafka broker");
        return;
      }
      if (this.receivedLength < length) return;
      const whole = this.received.length === 1 ? head : Buffer.concat(this.received);
      this.received = whole.length > length ? [whole.subarray(length)] : [];
      this.receivedLength -= length;
      const { api, timer, resolve } = this.awaited.shift()!;
      clearTimeout(timer);
      resolve(new Response(api, whole, 8, length));
    }
  }
}
