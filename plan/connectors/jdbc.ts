// The tables of `jdbc`. The runtime speaks to PostgreSQL alone.
import { quote, refuse, suggest } from "../diagnostics.js";
import { flinkJar } from "../flink-releases.js";
import { missing } from "../options/checks.js";
import {
  booleanKind,
  choiceKind,
  durationKind,
  integerKind,
  type OptionDeclarations,
  Options,
  positiveDurationKind,
  textKind,
} from "../options/kinds.js";
import { hasPlaceholder } from "../options/placeholders.js";
import { typeName } from "../type-text.js";
import { type DataType, type Field, isInterval, isNested } from "../types.js";
import type { ConnectorDeclaration } from "./declaration.js";

const boundKind = integerKind(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);

const jdbcOptions = {
  url: { kind: textKind },
  "table-name": { kind: textKind },
  driver: { kind: choiceKind("org.postgresql.Driver") },
  username: { kind: textKind },
  password: { kind: textKind },
  "connection.max-retry-timeout": { kind: positiveDurationKind, default: "60 s" },
  "scan.fetch-size": { kind: integerKind(0), default: "0" },
  // Flink's driver needs false to fetch a part at a time, which the runtime always does.
  "scan.auto-commit": { kind: booleanKind },
  "scan.partition.column": { kind: textKind },
  "scan.partition.num": { kind: integerKind(1) },
  "scan.partition.lower-bound": { kind: boundKind },
  "scan.partition.upper-bound": { kind: boundKind },
  "lookup.cache": { kind: choiceKind("NONE", "PARTIAL"), default: "NONE" },
  "lookup.partial-cache.max-rows": { kind: integerKind(1) },
  "lookup.partial-cache.expire-after-write": { kind: positiveDurationKind },
  "lookup.partial-cache.expire-after-access": { kind: positiveDurationKind },
  "lookup.partial-cache.cache-missing-key": { kind: booleanKind, default: "true" },
  "lookup.max-retries": { kind: integerKind(0), default: "3" },
  "sink.buffer-flush.max-rows": { kind: integerKind(0), default: "100" },
  "sink.buffer-flush.interval": { kind: durationKind, default: "1 s" },
  "sink.max-retries": { kind: integerKind(0), default: "3" },
  "sink.parallelism": { kind: integerKind(1) },
} as const satisfies OptionDeclarations;

const urlOptions = {
  user: { kind: textKind },
  password: { kind: textKind },
  ApplicationName: { kind: textKind, default: "millrace" },
  currentSchema: { kind: textKind },
  socketTimeout: { kind: integerKind(0) },
  ssl: { kind: booleanKind, default: "false" },
  sslmode: { kind: choiceKind("disable", "prefer", "require", "verify-ca", "verify-full") },
  sslrootcert: { kind: textKind },
  // These two ask Flink's driver for what the runtime always does.
  stringtype: { kind: choiceKind("unspecified") },
  reWriteBatchedInserts: { kind: choiceKind("true") },
} as const satisfies OptionDeclarations;

export type JdbcOptions = Options<typeof jdbcOptions>;

export interface JdbcSpec {
  readonly name: "jdbc";
  readonly options: JdbcOptions;
}

export interface DatabaseUrl {
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly options: Options<typeof urlOptions>;
}

export function parseDatabaseUrl(text: string): DatabaseUrl {
  const hint = 'Write it like "jdbc:postgresql://localhost:5432/shop".';
  const kind = /^jdbc:(\w+):/.exec(text)?.[1];
  if (kind !== undefined && kind !== "postgresql")
    refuse("unsupported", `the database ${quote(kind)} is not supported.`, {
      hint: "Run this plan on a Flink cluster.",
    });
  const address = text.slice("jdbc:".length);
  // The text may hold a password, so it is not shown.
  if (!kind || !URL.canParse(address))
    refuse("bad-option", "the url is not that of one PostgreSQL server.", { hint });
  const { hostname, port, pathname, searchParams, username } = new URL(address);
  if (!hostname || username)
    refuse("bad-option", "the url needs a host, with no account in front of it.", { hint });
  const stray = [...searchParams.keys()].find((key) => !(key in urlOptions));
  if (stray !== undefined)
    refuse("unsupported", `${quote(stray)} in the url is not supported.`, {
      hint: suggest(stray, Object.keys(urlOptions)),
    });
  return {
    host: hostname.replace(/^\[|\]$/g, ""),
    port: Number(port || 5432),
    database: new URLSearchParams(`name=${pathname.slice(1)}`).get("name")!,
    options: new Options(urlOptions, new Map(searchParams)),
  };
}

function isScalar(type: DataType): boolean {
  return !isNested(type) && !isInterval(type) && type.kind !== "OPAQUE" && type.kind !== "BITMAP";
}

function checkTogether({ given }: JdbcOptions, ...keys: readonly string[]): void {
  const absent = keys.find((key) => !given.has(key));
  if (absent && keys.some((key) => given.has(key))) missing(absent);
}

function checkCache(options: JdbcOptions): void {
  const settings = [...options.given.keys()].filter((key) => key.startsWith("lookup.partial-cache."));
  const isCached = options.get("lookup.cache") === "PARTIAL";
  if (!isCached && settings.length > 0)
    refuse("bad-option", `${settings[0]} has no effect unless lookup.cache is PARTIAL.`);
  if (isCached && settings.every((key) => key.endsWith("missing-key")))
    refuse("bad-option", "the cache has no bound.", {
      hint: "Give it maxRows, expireAfterWrite or expireAfterAccess.",
    });
}

export function jdbcOptionsOf(given: ReadonlyMap<string, string>): JdbcOptions {
  return new Options(jdbcOptions, given);
}

function jdbcSpec(given: ReadonlyMap<string, string>, columns: readonly Field[]): JdbcSpec {
  const options = jdbcOptionsOf(given);
  const url = options.get("url") ?? missing("url");
  if (!hasPlaceholder(url)) parseDatabaseUrl(url);
  if (!options.get("table-name")) missing("table-name");
  checkTogether(
    options,
    ...["column", "num", "lower-bound", "upper-bound"].map((part) => `scan.partition.${part}`),
  );
  checkCache(options);
  checkColumnTypes("jdbc", columns);
  return { name: "jdbc", options };
}

export function checkColumnTypes(connector: string, columns: readonly Field[]): void {
  const misfit = columns.find(({ type }) => !isScalar(type.kind === "ARRAY" ? type.element : type));
  if (misfit)
    refuse(
      "unsupported",
      `${connector} cannot hold the ${typeName(misfit.type)} column ${quote(misfit.name)}.`,
      {
        hint: "It holds plain values and arrays of them. A json column can be declared as a string.",
      },
    );
}

export const jdbc: ConnectorDeclaration<JdbcSpec> = {
  onFlink: "larger",
  stateLabel: "jdbc",
  forwarded:
    /^(url|table-name|username|password|driver|sink\.(buffer-flush\..*|max-retries)|connection\.max-retry-timeout|scan\.(fetch-size|auto-commit))$/,
  source: { takesProjection: true, takesFilters: "columns", hasLookups: true },
  sink: {
    deletesByKey: true,
    takesUpdates: ({ primaryKey }) => primaryKey.length > 0,
    isTransactional: ({ primaryKey }) => primaryKey.length === 0,
  },
  jars: (release) => [
    flinkJar("connector-jdbc-core", release.jdbc),
    flinkJar("connector-jdbc-postgres", release.jdbc),
    "org.postgresql:postgresql:42.7.8",
    ...(release.flink.startsWith("1.") ? [] : ["java", "sql-java"]).map(
      (name) => `io.openlineage:openlineage-${name}:1.32.0`,
    ),
  ],
  parse: (given, { columns }) => jdbcSpec(given, columns),
};
