// A connection to PostgreSQL, which is made again after it breaks. All work is in transactions that bring their own
// settings, since a pooler such as PgBouncer gives each transaction another session.
import { setTimeout as sleep } from "node:timers/promises";
import type { Client, DatabaseError, QueryConfig } from "pg";
import { type DatabaseUrl, type JdbcOptions, parseDatabaseUrl } from "../../../../plan/connectors/jdbc.js";
import { Refusal, reasonOf } from "../../../../plan/diagnostics.js";
import { printDuration } from "../../../../plan/options/units.js";
import { DataError, JobFailure } from "../../../errors.js";
import type { OperatorContext } from "../../../operators/context.js";
import { connect, disconnect } from "./connect.js";

export type TextRow = (string | null)[];
export type Query = (text: string, values?: readonly unknown[]) => Promise<TextRow[]>;

const WRITE_TIMEOUT = 60_000;
const LONGEST_TIMER = 2 ** 31 - 1;

/** How values are written as text. */
export const TEXT_SETTINGS = {
  TimeZone: "UTC",
  DateStyle: "ISO",
  extra_float_digits: "3",
  bytea_output: "hex",
};
const SETTINGS = Object.entries({ ...TEXT_SETTINGS, cursor_tuple_fraction: "1" }).map(
  ([name, value]) => `SET LOCAL ${name} = '${value}';`,
);

/** A checkpoint forgets rows once their commit is acknowledged, so that must mean that they are on disk. */
const DURABLE =
  "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';";

/** By SQLSTATE: a lost connection, a conflict with another transaction, a lack of resources, a shutdown or a timeout. */
const TRANSIENT = /^(08|40|53|55P03|57|25006|25P03)/;

function isTransient(error: unknown): boolean {
  const { severity, code = "" } = error as Partial<DatabaseError>;
  if (error instanceof JobFailure || error instanceof Refusal) return false;
  return severity === undefined
    ? !/CERT|UNABLE_TO|ERR_TLS/.test(code) && !/SASL|SSL/.test(reasonOf(error))
    : TRANSIENT.test(code);
}

export function failureOf(doing: string, error: unknown): unknown {
  if (error instanceof JobFailure || error instanceof Refusal) return error;
  const { detail, hint, code } = error as Partial<DatabaseError>;
  const reason = [reasonOf(error) || code, detail].filter(Boolean).join(". ").replace(/\.$/, "");
  const own = code === "42P10" ? "Give the table in the database the same primary key." : hint;
  return new (isTransient(error) ? JobFailure : DataError)(`cannot ${doing}: ${reason}.`, own);
}

export function sqlStateOf(error: unknown): string {
  const { severity, code = "" } = error as Partial<DatabaseError>;
  return severity === undefined ? "" : code;
}

export interface Usage {
  /** It completes "cannot …". */
  readonly doing: string;
  /** For each statement, unless the url has a `socketTimeout`. */
  readonly timeout?: number;
  /** For a scan: a long wait for the server, or between its statements, is nothing out of the ordinary. */
  readonly isLeisurely?: boolean;
}

export class Database {
  readonly url: DatabaseUrl;
  readonly timeout: number;
  private client: Client | undefined;
  private isClosed = false;

  constructor(
    private readonly options: JdbcOptions,
    private readonly context: Pick<OperatorContext, "host" | "stalls">,
    private readonly usage: Usage,
  ) {
    this.url = parseDatabaseUrl(options.get("url")!);
    const seconds = this.url.options.get("socketTimeout");
    const timeout = seconds === undefined ? (usage.timeout ?? WRITE_TIMEOUT) : 1000 * seconds;
    this.timeout = Math.min(timeout || LONGEST_TIMER, LONGEST_TIMER);
  }

  /** On the connection that `begin` has made. */
  readonly query: Query = async (text, values = []) => {
    if (!this.client) throw new Error("the connection was lost");
    const request = { text, values: [...values], rowMode: "array", query_timeout: this.timeout };
    const answer = this.client.query(request as QueryConfig).catch((error) => {
      if (reasonOf(error) !== "Query read timeout") throw error;
      const hint = "If it needs longer, put socketTimeout in the url.";
      throw Object.assign(new Error(`the database gave no answer in ${printDuration(this.timeout)}`), {
        hint,
      });
    });
    return [await this.watched(answer)].flat().at(-1)!.rows;
  };

  /** Makes a connection if there is none. `opening` must begin a transaction. */ async begin(
    opening = "BEGIN;",
  ): Promise<void> {
    if (this.isClosed) throw new JobFailure("the job has ended.");
    if (!this.client) {
      const connecting = connect(this.url, this.options, (client) => {
        this.client = client;
      });
      await this.watched(connecting);
    }
    // The server ends the transaction of a job that has been cut off, and so frees its locks.
    const idle = `SET LOCAL idle_in_transaction_session_timeout = ${this.usage.isLeisurely ? 0 : this.timeout};`;
    await this.query([opening, ...SETTINGS, idle, DURABLE, this.searchPath(this.url)].join(" "));
  }

  /** The statement that gives a transaction the schemas of a url. */
  searchPath({ options }: DatabaseUrl): string {
    const schemas = options.get("currentSchema");
    return schemas
      ? `SELECT set_config('search_path', ${this.client!.escapeLiteral(schemas)}, true)`
      : "SET LOCAL search_path TO DEFAULT";
  }

  /** Does some work, and after a transient error again on a new connection. */
  async retrying<T>(retries: number, work: () => Promise<T>, doing = this.usage.doing): Promise<T> {
    for (let failures = 0; ; failures++) {
      try {
        return await work();
      } catch (error) {
        this.disconnect();
        const failure = failureOf(doing, error);
        if (failures >= retries || !isTransient(error) || this.isClosed) throw failure;
        // A connection that was only stale is replaced at once, and without a word.
        if (failures > 0) this.context.host.note(`${reasonOf(failure)} Trying again.`);
        await sleep(1000 * failures);
      }
    }
  }

  /** For work that may be repeated. */
  transaction<T>(retries: number, work: (query: Query) => Promise<T>): Promise<T> {
    return this.retrying(retries, async () => {
      await this.begin();
      const result = await work(this.query);
      await this.query("COMMIT");
      return result;
    });
  }

  /** The server rolls back what is open. */
  disconnect(): void {
    if (this.client) disconnect(this.client);
    this.client = undefined;
  }

  close(): void {
    this.isClosed = true;
    this.disconnect();
  }

  private watched<T>(waiting: Promise<T>): Promise<T> {
    return this.usage.isLeisurely ? waiting : this.context.stalls.watch(this.usage.doing, waiting);
  }
}

/** Gives the error of work that fails with one of these SQLSTATEs, and leaves the transaction usable. */
export async function refusalOf(
  query: Query,
  states: RegExp,
  work: () => Promise<unknown>,
): Promise<unknown> {
  await query("SAVEPOINT attempt");
  let refusal: unknown;
  try {
    await work();
  } catch (error) {
    if (!states.test(sqlStateOf(error))) throw error;
    refusal = error;
  }
  await query(`${refusal ? "ROLLBACK TO attempt; " : ""}RELEASE attempt`);
  return refusal;
}
