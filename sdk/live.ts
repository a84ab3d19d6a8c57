// The connectors of an application that is kept up to date: its database, its views, and the hooks that it calls.
import { checkKeys } from "../plan/arguments.js";
import { HEADER_PREFIX } from "../plan/connectors/webhook.js";
import { refuse } from "../plan/diagnostics.js";
import type { Duration } from "../plan/options/units.js";
import { type Connector, connectorOf } from "./connectors.js";
import { toFlink } from "./flink-keys.js";
import type { ReadBy } from "./job-shapes.js";

export interface PostgresCdcOptions {
  /** Such as `"postgresql://localhost:5432/shop"`, with or without `jdbc:` in front. */
  readonly url: string;
  /** It may have a schema: `"sales.usage"`. */
  readonly table: string;
  readonly username?: string;
  readonly password?: string;
  /** By default `millrace`. */
  readonly publication?: string;
  /** By default the job chooses a name, and keeps it in its checkpoint folder. */
  readonly slot?: string;
  /** How many rows the first read of the table fetches at a time. */
  readonly fetchSize?: number;
  readonly connectTimeout?: Duration;
}

/**
 * A table in PostgreSQL, as it is and then as it changes. It needs a `primaryKey`.
 *
 * ```ts
 * postgresCdc({ url: env("PG_URL"), table: "usage", username: "billing", password: secret("PG_PASSWORD") });
 * ```
 */
export function postgresCdc(
  options: PostgresCdcOptions,
): Connector<"appends", "updates", PostgresCdcOptions> {
  const keys = {
    url: "url",
    table: "table-name",
    username: "username",
    password: "password",
    publication: "debezium.publication.name",
    slot: "slot.name",
    fetchSize: "scan.snapshot.fetch.size",
    connectTimeout: "connect.timeout",
  };
  return connectorOf(options, (given) => ({
    options: new Map([
      ["connector", "postgres-cdc"],
      [keys.publication, "millrace"],
      ...toFlink("postgresCdc", given, keys),
    ]),
  }));
}

/**
 * Holds a table for a service to read, with `job.view(name)`.
 *
 * ```ts
 * totals.sink("totals", { primaryKey: ["customer"], connector: view() });
 * ```
 */
export function view(): Connector<"updates", "appends", ReadBy<"views">> {
  return connectorOf({}, (given) => ({
    options: new Map([["connector", "view"], ...toFlink("view", given, {})]),
  }));
}

export interface HttpOptions {
  readonly url: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** For one attempt. By default 10 seconds. */
  readonly timeout?: Duration;
  /** How long one row is tried before the job fails. By default 5 minutes. */
  readonly deadline?: Duration;
  /** How many keys are posted at once. By default 8. */
  readonly concurrency?: number;
  /** What becomes of a row that the receiver refuses. By default the job fails. */
  readonly onRefusal?: "fail" | { readonly deadLetter: string };
}

/**
 * Posts each row as JSON, after the checkpoint that covers it.
 *
 * ```ts
 * http({ url: env("HOOK"), headers: { authorization: secret("TOKEN") } });
 * ```
 */
export function http(options: HttpOptions): Connector<"updates", "appends", HttpOptions> {
  const keys = { url: "url", timeout: "timeout", deadline: "deadline", concurrency: "concurrency" };
  return connectorOf(options, (given) => {
    checkKeys("http", given, [...Object.keys(keys), "headers", "onRefusal"]);
    const { headers = {}, onRefusal = "fail", ...plain } = given;
    if (onRefusal !== "fail" && !onRefusal?.deadLetter)
      refuse("bad-option", 'onRefusal is "fail" or { deadLetter }.');
    return {
      options: new Map([
        ["connector", "webhook"],
        ...toFlink("http", plain, keys),
        ...Object.entries(headers).map(
          ([name, value]) => [HEADER_PREFIX + name.toLowerCase(), String(value)] as const,
        ),
        ...(onRefusal === "fail" ? [] : toFlink("onRefusal", onRefusal, { deadLetter: "dead-letter.path" })),
      ]),
    };
  });
}
