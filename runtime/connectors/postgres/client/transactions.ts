// Transactions whose outcome any later process can ask for, by their ids.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { JdbcOptions } from "../../../../plan/connectors/jdbc.js";
import type { OperatorContext } from "../../../operators/context.js";
import { Database, refusalOf, sqlStateOf } from "./database.js";

const POLL_MILLIS = 100;
const WAL_PAGE_BYTES = 8192;
/** What the server says of an id that it has not given out. */
const IN_THE_FUTURE = "22023";

const ofJobs = new WeakMap<object, Map<string, SharedTransaction>>();

/**
 * The appending sinks of a job that use one account share one transaction. Two would wait for each other's locks, or
 * for a pooler's last connection, until the checkpoint that they both hold up.
 */
export class SharedTransaction {
  readonly database: Database;
  private readonly second: Database;
  private secondWork: Promise<unknown> = Promise.resolve();
  private openId: string | undefined;
  private committedId: string | undefined;

  private constructor(options: JdbcOptions, context: OperatorContext, doing: string) {
    this.database = new Database(options, context, { doing });
    this.second = new Database(options, context, {
      doing,
      timeout: this.database.timeout,
      isLeisurely: true,
    });
  }

  static of(options: JdbcOptions, context: OperatorContext, doing: string): SharedTransaction {
    const own = new SharedTransaction(options, context, doing);
    const { host, port, database, options: given } = own.database.url;
    const account = JSON.stringify([host, port, database, options.get("username") ?? given.get("user")]);
    // Each attempt at running a job has a clock of its own.
    const known = ofJobs.get(context.clock) ?? ofJobs.set(context.clock, new Map()).get(context.clock)!;
    return known.get(account) ?? known.set(account, own).get(account)!;
  }

  /** Does some work in the open transaction, or in a new one, and gives its id. */
  async write(work: () => Promise<void>): Promise<string> {
    const { database, openId } = this;
    this.openId = undefined;
    if (openId === undefined) await database.begin();
    await work();
    // A row that the table refuses must fail before a checkpoint has it.
    const [[id]] = (await database.query("SET CONSTRAINTS ALL IMMEDIATE; SELECT txid_current()")) as [
      [string],
    ];
    if (openId === undefined) await this.makeIdDurable();
    this.openId = id;
    return id;
  }

  isOpen(id: string): boolean {
    return id === this.openId;
  }

  /** Commits it if it is still open. Undefined means that the server does not know it. */
  async conclude(id: string): Promise<"committed" | "aborted" | undefined> {
    if (this.isOpen(id)) {
      this.openId = undefined;
      await this.database.query("COMMIT");
      this.committedId = id;
    }
    if (id === this.committedId) return "committed";
    // A connection is not held while it waits, since that may be the pooler's only one.
    this.rollBack();
    for (; ; await sleep(POLL_MILLIS)) {
      const status = await this.statusOf(id);
      if (status !== "in progress") return status;
    }
  }

  rollBack(): void {
    if (this.openId !== undefined) this.database.disconnect();
    this.openId = undefined;
  }

  close(): void {
    this.database.close();
    this.second.close();
  }

  private async statusOf(id: string): Promise<"committed" | "aborted" | "in progress" | undefined> {
    const { database } = this;
    await database.begin();
    const rows = await database.query("SELECT txid_status($1)", [id]).catch((error) => {
      if (sqlStateOf(error) === IN_THE_FUTURE) return [];
      throw error;
    });
    await database.query("ROLLBACK");
    return (rows[0]?.[0] ?? undefined) as never;
  }

  /**
   * After a crash the server gives out again the ids that its log had not reached, and another's commit would pass for
   * ours. A later commit that has written something flushes the log. A large object needs no table and no privilege.
   */
  private async makeIdDurable(): Promise<void> {
    const flushing = this.secondWork.then(() =>
      this.second.transaction(1, (query) => query("SELECT lo_unlink(lo_create(0))")),
    );
    this.secondWork = flushing.catch(() => undefined);
    const succeeds = flushing.then(() => true).catch(() => false);
    const hasFlushed = (): Promise<boolean> => Promise.race([succeeds, sleep(POLL_MILLIS, false)]);
    if (await hasFlushed()) return;

    // There is no second connection to be had. The server flushes a full page of its log by itself.
    const { query } = this.database;
    let position: string | null | undefined;
    const refusal = await refusalOf(query, /^(0A|42|55)/, async () => {
      position = (await query("SELECT pg_current_wal_insert_lsn()"))[0]![0];
    });
    if (refusal) return void (await flushing);
    const padding = randomBytes(WAL_PAGE_BYTES);
    await refusalOf(query, /^42/, () => query("SELECT lo_unlink(lo_from_bytea(0, $1))", [padding]));
    while ((await query("SELECT pg_current_wal_flush_lsn() >= $1", [position]))[0]![0] !== "t")
      if ((await Promise.all([hasFlushed(), sleep(POLL_MILLIS)]))[0]) return;
  }
}
