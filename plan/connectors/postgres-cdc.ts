// The tables of `postgres-cdc`, under Flink CDC's name and options.
import { refuse } from "../diagnostics.js";
import { missing } from "../options/checks.js";
import {
  choiceKind,
  integerKind,
  type OptionDeclarations,
  Options,
  positiveDurationKind,
  textKind,
} from "../options/kinds.js";
import { hasPlaceholder } from "../options/placeholders.js";
import type { CatalogTable } from "../tables.js";
import type { ConnectorDeclaration } from "./declaration.js";
import { checkColumnTypes, type JdbcOptions, jdbcOptionsOf, parseDatabaseUrl } from "./jdbc.js";

const cdcOptions = {
  // Flink CDC lacks this one, and has the next three in its place.
  url: { kind: textKind },
  hostname: { kind: textKind },
  port: { kind: integerKind(1, 65_535), default: "5432" },
  "database-name": { kind: textKind },
  username: { kind: textKind },
  password: { kind: textKind },
  "schema-name": { kind: textKind },
  "table-name": { kind: textKind },
  "slot.name": { kind: textKind },
  "debezium.publication.name": { kind: textKind, default: "dbz_publication" },
  "scan.snapshot.fetch.size": { kind: integerKind(1), default: "4096" },
  "connect.timeout": { kind: positiveDurationKind, default: "30 s" },
  // These ask Flink for what the runtime always does.
  "decoding.plugin.name": { kind: choiceKind("pgoutput") },
  "changelog-mode": { kind: choiceKind("all") },
  "scan.startup.mode": { kind: choiceKind("initial") },
  "scan.incremental.snapshot.enabled": { kind: choiceKind("true") },
} as const satisfies OptionDeclarations;

export interface PostgresCdcSpec {
  readonly name: "postgres-cdc";
  readonly options: Options<typeof cdcOptions>;
}

/** How to reach its database. The `url` may also be libpq's, with an account in it. */
export function connectionOf({ options }: PostgresCdcSpec): JdbcOptions {
  const given = new Map([["connection.max-retry-timeout", `${options.get("connect.timeout")} ms`]]);
  const written =
    options.get("url") ??
    `postgresql://${options.get("hostname")}:${options.get("port")}/${encodeURIComponent(options.get("database-name")!)}`;
  const url = /^postgres(ql)?:/.test(written) && URL.canParse(written) ? new URL(written) : undefined;
  for (const key of ["username", "password"] as const) {
    const text = options.get(key) ?? (url?.[key] && decodeURIComponent(url[key]));
    if (text) given.set(key, text);
  }
  given.set("url", url ? `jdbc:postgresql://${url.host}${url.pathname}${url.search}` : written);
  return jdbcOptionsOf(given);
}

function cdcSpec(given: ReadonlyMap<string, string>, { columns, primaryKey }: CatalogTable): PostgresCdcSpec {
  const spec = { name: "postgres-cdc", options: new Options(cdcOptions, given) } as const;
  for (const key of given.has("url") ? ["table-name"] : ["hostname", "database-name", "table-name"])
    if (!given.get(key)) missing(key);
  if (![...given.values()].some(hasPlaceholder)) parseDatabaseUrl(connectionOf(spec).get("url")!);
  const slot = given.get("slot.name");
  if (slot !== undefined && !hasPlaceholder(slot) && !/^[a-z0-9_]{1,63}$/.test(slot))
    refuse("bad-option", 'the name of a slot has up to 63 small letters, digits and "_".');
  if (primaryKey.length === 0)
    refuse("bad-option", "postgres-cdc needs a primaryKey.", {
      hint: "Declare the one that the table has in the database.",
    });
  checkColumnTypes("postgres-cdc", columns);
  return spec;
}

export const postgresCdc: ConnectorDeclaration<PostgresCdcSpec> = {
  onFlink: "larger",
  stateLabel: "postgres-cdc",
  optionsNotInFlink: ["url"],
  source: { isReplayable: true, isFollowed: () => true, givesUpdates: () => true },
  jars: () => ["org.apache.flink:flink-sql-connector-postgres-cdc:3.5.0"],
  parse: cdcSpec,
};
