// Opens a connection to PostgreSQL.
import { readFileSync } from "node:fs";
import type { ConnectionOptions } from "node:tls";
import type { Client, ClientConfig } from "pg";
import type { DatabaseUrl, JdbcOptions } from "../../../../plan/connectors/jdbc.js";
import { reasonOf } from "../../../../plan/diagnostics.js";
import { attemptIo } from "../../../errors.js";
import { loadPackage } from "../../../packages.js";

/** Every value stays text, for `values.ts` to read. */
const AS_TEXT = { getTypeParser: () => String } as NonNullable<ClientConfig["types"]>;
const KEEP_ALIVE_MILLIS = 10_000;

/** It does not wait for the server, which may be frozen. */
export function disconnect(client: Client): void {
  client.end().catch(() => undefined);
  client.connection.stream.destroy();
}

/** `onOpening` is given each client before it connects, so that it can be ended meanwhile. */
export async function connect(
  url: DatabaseUrl,
  options: JdbcOptions,
  onOpening: (client: Client) => void,
  more: object = {},
): Promise<Client> {
  async function connectWith(ssl: ConnectionOptions | false): Promise<Client> {
    const client = new (await loadPackage("pg")).Client({
      host: url.host,
      port: url.port,
      database: url.database,
      user: options.get("username") ?? url.options.get("user"),
      password: options.get("password") ?? url.options.get("password"),
      application_name: url.options.get("ApplicationName"),
      connectionTimeoutMillis: options.get("connection.max-retry-timeout"),
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEP_ALIVE_MILLIS,
      types: AS_TEXT,
      ssl,
      ...more,
    });
    // An error between queries is met by the next one.
    client.on("error", () => undefined);
    onOpening(client);
    await client.connect().catch((error) => {
      disconnect(client);
      throw error;
    });
    return client;
  }

  const mode = url.options.get("sslmode") ?? (url.options.get("ssl") ? "verify-full" : "prefer");
  const path = url.options.get("sslrootcert");
  const tls: ConnectionOptions = {
    rejectUnauthorized: mode.startsWith("verify"),
    ...(path && { ca: attemptIo(`read ${path}`, () => readFileSync(path)) }),
    ...(mode === "verify-ca" && { checkServerIdentity: () => undefined }),
  };
  return connectWith(mode !== "disable" && tls).catch((error) => {
    if (mode === "prefer" && /does not support SSL/.test(reasonOf(error))) return connectWith(false);
    throw error;
  });
}
