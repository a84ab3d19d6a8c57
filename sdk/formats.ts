// How rows are spelt in files and messages.
import type { EpochUnit } from "../plan/formats/spelling-options.js";
import { toFlink } from "./flink-keys.js";
import type { Changes } from "./row-types.js";
import { holding } from "./steps.js";

declare const carries: unique symbol;

/** `Carries` says which changes it can spell: `const format: Format = json();` */
export interface Format<out Carries extends Changes = "appends"> {
  readonly [carries]: Carries;
}

export interface CsvOptions {
  /**
   * Each file starts with a header. `true` expects the columns' own names, in any case and with any punctuation.
   * A list gives other names, in order.
   */
  readonly header?: boolean | readonly string[];
  /** Finds the columns by the names in the header, in any order and among others. */
  readonly byName?: boolean;
  /** Settles a date such as 03/04/2001. */
  readonly dateOrder?: "DMY" | "MDY";
  /** Settles a number such as 1,234. The other mark then groups digits. */
  readonly decimalSeparator?: "." | ",";
  /** What a number in a timestamp column counts from 1970. */
  readonly epochUnit?: EpochUnit;
  /** The text format of PostgreSQL's COPY: no quotes, and escapes such as `\t` and `\N`. */
  readonly backslashEscapes?: boolean;
  readonly fieldDelimiter?: string;
  readonly quoteCharacter?: string;
  readonly disableQuoteCharacter?: boolean;
  readonly escapeCharacter?: string;
  /** Skips lines that start with "#". */
  readonly allowComments?: boolean;
  readonly arrayElementDelimiter?: string;
  /** The cell that stands for null, in place of `\N`. */
  readonly nullLiteral?: string;
  /** Reads a bad cell as null, and skips a bad line. */
  readonly ignoreParseErrors?: boolean;
}

/** `csv({ header: true, fieldDelimiter: ";" })` */
export function csv(options: CsvOptions = {}): Format {
  const written = toFlink("csv", options, {
    header: "header",
    byName: "csv.by-name",
    dateOrder: "csv.date-order",
    decimalSeparator: "csv.decimal-separator",
    epochUnit: "csv.epoch-unit",
    backslashEscapes: "csv.backslash-escapes",
    fieldDelimiter: "csv.field-delimiter",
    quoteCharacter: "csv.quote-character",
    disableQuoteCharacter: "csv.disable-quote-character",
    escapeCharacter: "csv.escape-character",
    allowComments: "csv.allow-comments",
    arrayElementDelimiter: "csv.array-element-delimiter",
    nullLiteral: "csv.null-literal",
    ignoreParseErrors: "csv.ignore-parse-errors",
  }).filter(([key]) => key !== "header");
  return holding("format", {
    options: new Map([["format", "csv"], ...written]),
    header: options.header || undefined,
  }) as Format;
}

export interface JsonOptions {
  /** How a timestamp is written: `"SQL"` is `2030-12-31 23:59:59`, and `"ISO-8601"` has a `T`. Both are read. */
  readonly timestampFormat?: "SQL" | "ISO-8601";
  /** Settles a date such as "03/04/2001". */
  readonly dateOrder?: "DMY" | "MDY";
  /** Settles a number in a string, such as "1,234". */
  readonly decimalSeparator?: "." | ",";
  /** What a number in a timestamp column counts from 1970. */
  readonly epochUnit?: EpochUnit;
  /** The file is an array of objects, or has objects that take several lines. */
  readonly multiline?: boolean;
  /** How deep values may nest: 1,000 by default, and at most 3,000. */
  readonly maxDepth?: number;
  readonly failOnMissingField?: boolean;
  /** Reads a bad value as null, and skips a bad line. */
  readonly ignoreParseErrors?: boolean;
  readonly mapNullKeyMode?: "FAIL" | "DROP" | "LITERAL";
  readonly mapNullKeyLiteral?: string;
  /** Only for a cluster, where false has Flink write 100.00 as 1E+2. */
  readonly encodeDecimalAsPlainNumber?: boolean;
  readonly encodeIgnoreNullFields?: boolean;
}

const JSON_KEYS = {
  timestampFormat: "timestamp-format.standard",
  dateOrder: "date-order",
  decimalSeparator: "decimal-separator",
  epochUnit: "epoch-unit",
  multiline: "multiline",
  maxDepth: "max-depth",
  failOnMissingField: "fail-on-missing-field",
  ignoreParseErrors: "ignore-parse-errors",
  mapNullKeyMode: "map-null-key.mode",
  mapNullKeyLiteral: "map-null-key.literal",
  encodeDecimalAsPlainNumber: "encode.decimal-as-plain-number",
  encodeIgnoreNullFields: "encode.ignore-null-fields",
};

/** One object on each line: `json({ timestampFormat: "ISO-8601" })` */
export function json(options: JsonOptions = {}): Format {
  const written = toFlink("json", options, JSON_KEYS).map(([key, value]) => [`json.${key}`, value] as const);
  return holding("format", { options: new Map([["format", "json"], ...written]) }) as Format;
}

type ChangelogOptions = Omit<JsonOptions, "failOnMissingField" | "multiline">;

function changelog<Options extends ChangelogOptions>(
  name: string,
  options: Options,
  own: Record<string, string>,
): Format<"updates"> {
  const { failOnMissingField: _missing, multiline: _multiline, ...shared } = JSON_KEYS;
  const keys = Object.entries({ ...shared, ...own }).map(([key, suffix]) => [key, `${name}.${suffix}`]);
  const written = toFlink(name, options, Object.fromEntries(keys));
  return holding("format", { options: new Map([["format", name], ...written]) }) as Format<"updates">;
}

/** Debezium's changelog, with or without the schema that Kafka Connect adds: `debeziumJson({ schemaInclude: true })` */
export function debeziumJson(
  options: ChangelogOptions & { readonly schemaInclude?: boolean } = {},
): Format<"updates"> {
  return changelog("debezium-json", options, { schemaInclude: "schema-include" });
}

/** Canal's changelog. The two patterns pick among its databases and tables: `canalJson({ tableInclude: "orders" })` */
export function canalJson(
  options: ChangelogOptions & { readonly databaseInclude?: string; readonly tableInclude?: string } = {},
): Format<"updates"> {
  return changelog("canal-json", options, {
    databaseInclude: "database.include",
    tableInclude: "table.include",
  });
}

/** Maxwell's changelog: `maxwellJson()` */
export function maxwellJson(options: ChangelogOptions = {}): Format<"updates"> {
  return changelog("maxwell-json", options, {});
}

/** Each line or message is the one column of its row: `raw({ charset: "ISO-8859-1" })` */
export function raw(
  options: { readonly charset?: string; readonly endianness?: "big-endian" | "little-endian" } = {},
): Format {
  const written = toFlink("raw", options, { charset: "raw.charset", endianness: "raw.endianness" });
  return holding("format", { options: new Map([["format", "raw"], ...written]) }) as Format;
}

/** Avro's container files, or bare records in messages: `avro({ codec: "zstandard" })` */
export function avro(options: { readonly codec?: "null" | "deflate" | "snappy" | "zstandard" } = {}): Format {
  const written = toFlink("avro", options, { codec: "avro.codec" });
  // Flink's default mapping has no place for an instant.
  const all = new Map([["format", "avro"], ["avro.timestamp_mapping.legacy", "false"], ...written]);
  return holding("format", { options: all }) as Format;
}

export interface AvroConfluentOptions {
  /** The schema registry. */
  readonly url: string;
  /** What a sink registers its schema as. By default its topic, with `-key` or `-value`. */
  readonly subject?: string;
  /** `"name:password"`, from `secret`. */
  readonly userInfo?: string;
  readonly bearerToken?: string;
}

/** Avro messages that start with the id of their schema: `avroConfluent({ url: env("REGISTRY") })` */
export function avroConfluent(options: AvroConfluentOptions): Format {
  const written = toFlink("avroConfluent", options, {
    url: "url",
    subject: "subject",
    userInfo: "basic-auth.user-info",
    bearerToken: "bearer-auth.token",
  });
  if (options.userInfo !== undefined) written.push(["basic-auth.credentials-source", "USER_INFO"]);
  if (options.bearerToken !== undefined) written.push(["bearer-auth.credentials-source", "STATIC_TOKEN"]);
  const all = written.map(([key, value]) => [`avro-confluent.${key}`, value] as const);
  return holding("format", { options: new Map([["format", "avro-confluent"], ...all]) }) as Format;
}

export interface ParquetOptions {
  readonly compression?: "UNCOMPRESSED" | "SNAPPY" | "GZIP" | "ZSTD";
  /** What a written timestamp counts. By default `"micros"`, or `"nanos"` if a column has them. */
  readonly timeUnit?: "millis" | "micros" | "nanos";
}

/** `parquet({ compression: "ZSTD" })` */
export function parquet(options: ParquetOptions = {}): Format {
  const written = toFlink("parquet", options, {
    compression: "parquet.compression",
    timeUnit: "parquet.timestamp.time.unit",
  });
  // Flink's defaults are Hive's: a deprecated type of timestamp, shifted by the machine's zone.
  const timestamps = ["parquet.write.int64.timestamp", "parquet.utc-timezone"].map(
    (key) => [key, "true"] as const,
  );
  return holding("format", {
    options: new Map([["format", "parquet"], ...timestamps, ...written]),
  }) as Format;
}
