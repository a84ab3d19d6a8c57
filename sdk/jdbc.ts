import { checkKeys } from "../plan/arguments.js";
import type { Duration } from "../plan/options/units.js";
import { type Connector, connectorOf } from "./connectors.js";
import { toFlink } from "./flink-keys.js";

export interface JdbcOptions {
  /** Such as `"jdbc:postgresql://localhost:5432/shop"`. */
  readonly url: string;
  /** It may have a schema: `"sales.totals"`. */
  readonly table: string;
  readonly username?: string;
  readonly password?: string;
  /** How long connecting may take. */
  readonly maxRetryTimeout?: Duration;
  /** How many rows a scan fetches at a time. */
  readonly fetchSize?: number;
  /** Keeps the answers to lookups. It needs at least one of the three bounds. */
  readonly cache?: {
    readonly maxRows?: number;
    readonly expireAfterWrite?: Duration;
    readonly expireAfterAccess?: Duration;
    /** Whether it also keeps the fact that a key has no row. True by default. */
    readonly cacheMissingKey?: boolean;
  };
  readonly lookupMaxRetries?: number;
  /** Changes are written once so many wait, or after so long, and before each checkpoint. */
  readonly bufferFlush?: { readonly maxRows?: number; readonly interval?: Duration };
  readonly maxRetries?: number;
}

const PLAIN_KEYS = {
  url: "url",
  table: "table-name",
  username: "username",
  password: "password",
  maxRetryTimeout: "connection.max-retry-timeout",
  fetchSize: "scan.fetch-size",
  lookupMaxRetries: "lookup.max-retries",
  maxRetries: "sink.max-retries",
};

function cacheOptions(cache: JdbcOptions["cache"]): [string, string][] {
  if (!cache) return [];
  const bounds = toFlink("cache", cache, {
    maxRows: "lookup.partial-cache.max-rows",
    expireAfterWrite: "lookup.partial-cache.expire-after-write",
    expireAfterAccess: "lookup.partial-cache.expire-after-access",
    cacheMissingKey: "lookup.partial-cache.cache-missing-key",
  });
  return [["lookup.cache", "PARTIAL"], ...bounds];
}

/**
 * A table in PostgreSQL, to scan, to look rows up in, or to write. With a `primaryKey` it takes updates.
 *
 * ```ts
 * jdbc({ url: env("PG_URL"), table: "totals", username: "etl", password: secret("PG_PASSWORD") });
 * ```
 */
export function jdbc(options: JdbcOptions): Connector<"updates", "appends", JdbcOptions> {
  return connectorOf(options, (given) => {
    checkKeys("jdbc", given, [...Object.keys(PLAIN_KEYS), "cache", "bufferFlush"]);
    const { cache, bufferFlush = {}, ...plain } = given;
    const flushKeys = { maxRows: "sink.buffer-flush.max-rows", interval: "sink.buffer-flush.interval" };
    return {
      options: new Map([
        ["connector", "jdbc"],
        ...toFlink("jdbc", plain, PLAIN_KEYS),
        ...cacheOptions(cache),
        ...toFlink("bufferFlush", bufferFlush, flushKeys),
      ]),
    };
  });
}
