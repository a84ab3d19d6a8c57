// A replication connection: it makes slots, and then streams one slot's log for as long as it lasts.
import type { Client } from "pg";
import { type JdbcOptions, parseDatabaseUrl } from "../../../../plan/connectors/jdbc.js";
import { ByteReader } from "../../../formats/binary/bytes.js";
import { Queue } from "../../../state/queue.js";
import { connect, disconnect } from "../client/connect.js";
import { failureOf, TEXT_SETTINGS } from "../client/database.js";
import { quoted } from "../client/relation.js";
import { type LogEvent, parseLsn, printLsn, readEvent } from "./pgoutput.js";

export const FOLLOWING = "follow the database";

const fail = (error: unknown): never => {
  throw failureOf(FOLLOWING, error);
};

const STATUS_MILLIS = 1000;
const LONGEST_SILENCE_MILLIS = 60_000;
/** Past this the socket is paused, and a transaction is given out before its end has come. */
const MOST_QUEUED_BYTES = 1 << 20;
const LOG_DATA = 0x77;
const LOG_HEAD_BYTES = 25;
const MICROS_TO_2000 = 946_684_800_000_000n;

export class LogStream {
  /** What the server may discard. */
  confirmed = 0n;
  private client: Client | undefined;
  private readonly events = new Queue<{ readonly event: LogEvent; readonly bytes: number }>();
  private queuedBytes = 0;
  /** How many of the queued events end with a whole transaction. */
  private complete = 0;
  private isInTransaction = false;
  private received = 0n;
  private heardAt = 0;
  private timer: NodeJS.Timeout | undefined;
  private failure: { readonly error: unknown } | undefined;

  constructor(
    private readonly options: JdbcOptions,
    private readonly wake: () => void,
  ) {}

  async open(): Promise<void> {
    const settings = Object.entries(TEXT_SETTINGS).map(([name, value]) => `-c ${name}=${value}`);
    const keep = (client: Client): void => {
      this.client = client;
    };
    await connect(parseDatabaseUrl(this.options.get("url")!), this.options, keep, {
      replication: "database",
      options: settings.join(" "),
    }).catch(fail);
  }

  /** It waits for the transactions that are open. The snapshot can be taken up until the next command. */
  async createSlot(
    name: string,
    isTemporary: boolean,
    exports: boolean,
  ): Promise<{ lsn: bigint; snapshot: string }> {
    const how = `${isTemporary ? "TEMPORARY " : ""}LOGICAL pgoutput ${exports ? "" : "NO"}EXPORT_SNAPSHOT`;
    const [row] = (await this.client!.query(`CREATE_REPLICATION_SLOT ${quoted(name)} ${how}`).catch(fail))
      .rows;
    return { lsn: parseLsn(row.consistent_point), snapshot: row.snapshot_name };
  }

  start(slot: string, from: bigint, publications: readonly string[]): void {
    const client = this.client!;
    const names = publications.map(quoted).join(",").replaceAll("'", "''");
    client.connection.on("copyData", ({ chunk }: { chunk: Buffer }) => this.receive(chunk));
    client.connection.once("replicationStart", () => {
      this.timer = setInterval(() => this.checkIn(), STATUS_MILLIS);
      this.sendStatus();
    });
    this.heardAt = Date.now();
    client
      .query(
        `START_REPLICATION SLOT ${quoted(slot)} LOGICAL ${printLsn(from)} (proto_version '1', publication_names '${names}')`,
      )
      .then(
        () => this.end(new Error("the server ended the stream")),
        (error) => this.end(error),
      );
  }

  /** The next event, if its transaction is whole, or too large to wait for. */
  peek(): LogEvent | undefined {
    if (this.complete > 0 || (this.queuedBytes > MOST_QUEUED_BYTES && this.events.size > 0))
      return this.events.at(0)!.event;
    if (this.failure) fail(this.failure.error);
    this.client?.connection.stream.resume();
    return undefined;
  }

  shift(): void {
    this.queuedBytes -= this.events.shift()!.bytes;
    this.complete = Math.max(0, this.complete - 1);
  }

  /** It asks for an answer, which brings the server's position even while no table changes. */
  sendStatus(): void {
    if (!this.timer) return;
    const status = Buffer.alloc(34, 1);
    status.write("r");
    const now = BigInt(Date.now()) * 1000n - MICROS_TO_2000;
    for (const [index, value] of [this.received, this.confirmed, this.confirmed, now].entries())
      status.writeBigUInt64BE(value, 1 + 8 * index);
    (this.client!.connection as unknown as { sendCopyFromChunk(chunk: Buffer): void }).sendCopyFromChunk(
      status,
    );
  }

  close(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    if (this.client) disconnect(this.client);
  }

  private checkIn(): void {
    if (this.client!.connection.stream.isPaused()) this.heardAt = Date.now();
    if (Date.now() - this.heardAt > LONGEST_SILENCE_MILLIS)
      this.end(new Error("the database has said nothing for a minute"));
    this.sendStatus();
  }

  private receive(chunk: Buffer): void {
    this.heardAt = Date.now();
    const event: LogEvent | undefined =
      chunk[0] === LOG_DATA
        ? readEvent(new ByteReader(chunk, LOG_HEAD_BYTES))
        : { kind: "position", lsn: chunk.readBigUInt64BE(1) };
    if (!event || (event.kind === "position" && (this.isInTransaction || event.lsn <= this.received))) return;
    this.isInTransaction = event.kind !== "commit" && event.kind !== "position";
    this.events.push({ event, bytes: chunk.length });
    this.queuedBytes += chunk.length;
    if (event.kind === "commit" || event.kind === "position")
      [this.complete, this.received] = [this.events.size, event.lsn];
    if (this.queuedBytes > MOST_QUEUED_BYTES) this.client!.connection.stream.pause();
    if (!this.isInTransaction || this.queuedBytes > MOST_QUEUED_BYTES) this.wake();
  }

  private end(error: unknown): void {
    this.failure ??= { error };
    this.wake();
  }
}
