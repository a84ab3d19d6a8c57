// Passes connections on to a port of this machine, and can freeze them as a network that drops every packet would.
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { LOOPBACK } from "./ports.js";

export class FreezingProxy {
  private readonly sockets = new Set<Socket>();
  private isFrozen = false;
  private readonly server = createServer((client) => {
    const server = connect(this.target, LOOPBACK);
    this.pass(client, server);
    this.pass(server, client);
  });

  /** It is asked before each piece from a client or a server is passed on. If it says so, the piece is held back. */
  freezesAt: ((piece: Buffer) => boolean) | undefined;

  constructor(private readonly target: number) {}

  async start(): Promise<number> {
    await once(this.server.listen(0, LOOPBACK), "listening");
    return (this.server.address() as AddressInfo).port;
  }

  freeze(): void {
    this.isFrozen = true;
    for (const socket of this.sockets) socket.pause();
  }

  thaw(): void {
    this.isFrozen = false;
    for (const socket of this.sockets) socket.resume();
  }

  letNewOnesThrough(): void {
    this.isFrozen = false;
  }

  /** Loses all that is held back. */
  cut(): void {
    for (const socket of this.sockets) socket.destroy();
    this.isFrozen = false;
  }

  stop(): void {
    this.cut();
    this.server.close();
  }

  private pass(from: Socket, to: Socket): void {
    this.sockets.add(from.setNoDelay(true));
    from.on("data", (piece) => {
      if (!this.freezesAt?.(piece)) return void to.write(piece);
      this.freezesAt = undefined;
      this.freeze();
      from.unshift(piece);
    });
    from.on("error", () => undefined);
    from.on("close", () => {
      this.sockets.delete(from);
      to.end();
    });
    if (this.isFrozen) from.pause();
  }
}
