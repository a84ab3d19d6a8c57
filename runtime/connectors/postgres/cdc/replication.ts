// The tables of a job that are in one database. They share a slot, so that a transaction across them is applied whole.
// A scan happens at an exact place in the log: the log is applied up to a snapshot, the scan reads that snapshot, and the log goes on.

import type { JdbcOptions } from "../../../../plan/connectors/jdbc.js";
import { DataError } from "../../../errors.js";
import type { OperatorContext } from "../../../operators/context.js";
import type { SourceStatus } from "../../../operators/roles.js";
import { Inbox } from "../../inbox.js";
import { Database, failureOf, type Query } from "../client/database.js";
import type { FollowedTable } from "./followed-table.js";
import { FOLLOWING, LogStream } from "./log-stream.js";
import { type LogEvent, type LoggedColumn, parseLsn, printLsn, type Tuple } from "./pgoutput.js";
import { checkServer } from "./requirements.js";
import { newSlotName, openSlot } from "./slots.js";

const READING = "read the tables";
/** The log says nothing of a partition that is attached or dropped, so the tables are looked at this often. */
const LOOK_MILLIS = 5000;
const EVENTS_IN_A_TURN = 4096;
const SCAN_TIMEOUT = 30 * 60_000;

interface Snapshot {
  readonly lsn: bigint;
  readonly database: Database;
  /** Each does what came of the scan. */
  steps?: Inbox<() => void>;
}

interface Route {
  readonly table: FollowedTable;
  read(tuple: Tuple): Tuple;
}

export class Replication {
  readonly tables: FollowedTable[] = [];
  lagBytes: number | undefined;
  isInTransaction = false;
  private readonly database: Database;
  private readonly stream: LogStream;
  private slot = "";
  private lsn = 0n;
  private prepared = 0n;
  /** For a run that reads only what there is now. */
  private pauseAt: bigint | undefined;
  private snapshot: Snapshot | undefined;
  private readonly relations = new Map<number, readonly LoggedColumn[]>();
  private readonly routes = new Map<number, readonly Route[]>();
  private lookedAt = 0;
  private opening: Promise<void> | undefined;

  constructor(
    private readonly options: JdbcOptions,
    private readonly givenSlot: string | undefined,
    private readonly context: OperatorContext,
  ) {
    this.database = new Database(options, context, { doing: FOLLOWING });
    this.stream = new LogStream(options, context.wake);
  }

  get isScanning(): boolean {
    return this.tables.some(({ copy }) => copy.record.scan);
  }

  open(): Promise<void> {
    this.opening ??= this.start();
    return this.opening;
  }

  async poll(limit: number): Promise<SourceStatus> {
    if (!this.isInTransaction && !this.snapshot) {
      if (this.context.clock.now - this.lookedAt >= LOOK_MILLIS) await this.look(false);
      while (this.isScanning && !this.snapshot) await this.takeSnapshot();
      if (!this.snapshot && this.pauseAt !== undefined && this.lsn >= this.pauseAt) return "paused";
    }
    const { snapshot } = this;
    const isBusy =
      snapshot && this.lsn >= snapshot.lsn ? this.scanSome(snapshot) : await this.applySome(limit);
    return isBusy ? "busy" : "idle";
  }

  /** Says whether there is a new place to confirm. */
  prepare(): boolean {
    for (const { copy } of this.tables)
      Object.assign(copy.record, { slot: this.slot, lsn: printLsn(this.lsn) });
    this.prepared = this.lsn;
    return this.prepared > this.stream.confirmed;
  }

  commit(): void {
    this.stream.confirmed = this.prepared;
    this.stream.sendStatus();
  }

  close(): void {
    this.snapshot?.steps?.close();
    for (const connection of [this.stream, this.database, this.snapshot?.database]) connection?.close();
  }

  private async start(): Promise<void> {
    const { database, stream, tables, context } = this;
    await database.transaction(0, checkServer);
    await this.look(context.mayRescan);
    await context.stalls.watch(FOLLOWING, stream.open());
    const record = tables.map(({ copy }) => copy.record).find(({ lsn }) => lsn !== null);
    const slot = await context.stalls.watch(
      "make a slot, which needs the open transactions to end",
      openSlot(this.givenSlot, record, database, stream, context),
    );
    [this.slot, this.lsn] = [slot.name, slot.lsn];
    for (const { copy } of tables) if (slot.isNew && copy.record.lsn !== null) copy.startScan();
    stream.confirmed = slot.lsn;
    stream.start(slot.name, slot.lsn, [...new Set(tables.map(({ publication }) => publication))]);
    if (context.once)
      this.pauseAt = parseLsn(
        (await database.transaction(0, (query) => query("SELECT pg_current_wal_flush_lsn()")))[0]![0]!,
      );
  }

  private async look(mayRetype: boolean): Promise<void> {
    const conclusions = await this.database.transaction(1, async (query) => {
      const [lag] = await query(
        "SELECT pg_current_wal_lsn() - confirmed_flush_lsn FROM pg_replication_slots WHERE slot_name = $1",
        [this.slot],
      );
      this.lagBytes = lag && Number(lag[0]);
      const found: (() => void)[] = [];
      for (const table of this.tables) found.push(await table.look(query, mayRetype));
      return found;
    });
    for (const conclude of conclusions) conclude();
    this.routes.clear();
    this.lookedAt = this.context.host.now();
  }

  /** A slot that lives for a moment is the one way to get a snapshot together with its place in the log. */
  private async takeSnapshot(): Promise<void> {
    const { options, context } = this;
    const database = new Database(options, context, {
      doing: READING,
      timeout: SCAN_TIMEOUT,
      isLeisurely: true,
    });
    const exporter = new LogStream(options, () => {});
    try {
      await context.stalls.watch(FOLLOWING, exporter.open());
      const { lsn, snapshot } = await context.stalls.watch(
        "take a snapshot, which needs the open transactions to end",
        exporter.createSlot(newSlotName(), true, true),
      );
      await database.begin(`BEGIN ISOLATION LEVEL REPEATABLE READ; SET TRANSACTION SNAPSHOT '${snapshot}';`);
      let isSound = true;
      for (const table of this.tables) isSound &&= await table.lock(database.query);
      if (isSound) this.snapshot = { lsn, database };
      this.stream.sendStatus();
    } catch (error) {
      throw failureOf(READING, error);
    } finally {
      exporter.close();
      if (!this.snapshot) database.close();
    }
  }

  private async *scanSteps({ database }: Snapshot): AsyncGenerator<() => void> {
    for (const table of this.tables.filter(({ copy }) => copy.record.scan)) {
      const query: Query = (text, values) =>
        database.query(text, values).catch((error) => Promise.reject(failureOf(READING, error)));
      for await (const { rows, isInOrder } of table.scan(query))
        yield () => {
          this.concerning(table, () => table.takeScanned(rows, isInOrder));
          this.context.counters.read += rows.length;
        };
      yield () => table.endScan();
    }
  }

  private scanSome(snapshot: Snapshot): boolean {
    snapshot.steps ??= new Inbox(this.scanSteps(snapshot), 2, this.context.wake);
    const [step] = snapshot.steps.take(1);
    step?.();
    if (this.isScanning) return step !== undefined;
    snapshot.database.close();
    this.snapshot = undefined;
    this.routes.clear();
    return true;
  }

  /** It stops between two transactions if it can. */
  private async applySome(limit: number): Promise<boolean> {
    const { stream, snapshot } = this;
    let count = 0;
    for (let event = stream.peek(); event; event = stream.peek()) {
      if (event.kind === "begin" && snapshot && event.lsn >= snapshot.lsn) {
        this.lsn = snapshot.lsn;
        return true;
      }
      // It may be a new partition, whose first rows must not be passed over.
      if (event.kind === "relation" && !this.relations.has(event.id) && this.ownersOf(event.id).length === 0)
        await this.look(false);
      stream.shift();
      this.apply(event);
      count++;
      if (this.isInTransaction ? count >= 4 * EVENTS_IN_A_TURN : count >= Math.min(limit, EVENTS_IN_A_TURN))
        break;
      if (!this.isInTransaction && snapshot && this.lsn >= snapshot.lsn) break;
    }
    // A job without checkpoints has none to wait for.
    if (this.context.owner === undefined && !this.isInTransaction) stream.confirmed = this.lsn;
    return count > 0;
  }

  private apply(event: LogEvent): void {
    switch (event.kind) {
      case "begin":
        this.isInTransaction = true;
        break;
      case "commit":
      case "position":
        this.isInTransaction = false;
        if (event.lsn > this.lsn) this.lsn = event.lsn;
        break;
      case "relation":
        this.relations.set(event.id, event.columns);
        this.routes.delete(event.id);
        break;
      case "truncate":
        for (const table of new Set(event.ids.flatMap((id) => this.ownersOf(id))))
          table.copy.removeAll((leaf) => event.ids.includes(leaf));
        break;
      default:
        for (const { table, read } of this.routesOf(event.id)) {
          const [old, row] = [event.old && read(event.old), event.row && read(event.row)];
          this.concerning(table, () =>
            row ? table.copy.update(old, row, event.id) : table.copy.remove(old!),
          );
          this.context.counters.read++;
        }
    }
  }

  private ownersOf(id: number): FollowedTable[] {
    return this.tables.filter(({ copy }) => copy.record.leaves.includes(id));
  }

  private routesOf(id: number): readonly Route[] {
    if (!this.routes.has(id))
      this.routes.set(
        id,
        this.ownersOf(id).map((table) => ({ table, read: table.reader(this.relations.get(id)!) })),
      );
    return this.routes.get(id)!;
  }

  private concerning(table: FollowedTable, work: () => void): void {
    try {
      work();
    } catch (error) {
      throw error instanceof DataError ? error.at(`table ${table.name}`) : error;
    }
  }
}
