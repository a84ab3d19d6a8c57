// Connectors and formats. Their options are Flink's, in camel case and without their prefix.

import { checkKeys } from "../plan/arguments.js";
import type { Duration, MemorySize } from "../plan/options/units.js";
import { expectData, holding } from "./steps.js";

declare const abilities: unique symbol;

export interface Format {
  readonly [abilities]: "format";
}

/** `Takes` says which changes it can write. */
export interface Connector<out Takes extends "appends" | "updates" = "appends" | "updates"> {
  readonly [abilities]: Takes;
}

type FlinkKeys<Options> = { readonly [Name in keyof Options]-?: string };

function toFlink<Options extends object>(
  what: string,
  options: Options,
  keys: FlinkKeys<Options>,
): [string, string][] {
  checkKeys(what, options, Object.keys(keys));
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => [keys[name as keyof Options], String(value)]);
}

export interface CsvOptions {
  /**
   * The file starts with a header. `true` expects the columns' own names, in any case and with any punctuation.
   * A list gives other names, in order.
   */
  readonly header?: boolean | readonly string[];
  readonly fieldDelimiter?: string;
  readonly quoteCharacter?: string;
  readonly disableQuoteCharacter?: boolean;
  readonly escapeCharacter?: string;
  /** Skips lines that start with "#". */
  readonly allowComments?: boolean;
  readonly arrayElementDelimiter?: string;
  /** The cell that stands for null. */
  readonly nullLiteral?: string;
  /** Reads a bad cell as null, and skips a bad line. */
  readonly ignoreParseErrors?: boolean;
}

/** `csv({ header: true, fieldDelimiter: ";" })` */
export function csv(options: CsvOptions = {}): Format {
  const written = toFlink("csv", options, {
    header: "header",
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
  /** `"SQL"` is `2030-12-31 23:59:59`, and `"ISO-8601"` has a `T` in place of the space. */
  readonly timestampFormat?: "SQL" | "ISO-8601";
  readonly failOnMissingField?: boolean;
  /** Reads a bad value as null, and skips a bad line. */
  readonly ignoreParseErrors?: boolean;
  readonly mapNullKeyMode?: "FAIL" | "DROP" | "LITERAL";
  readonly mapNullKeyLiteral?: string;
  /** False by default, as in Flink, which writes 100.00 as 1E+2. */
  readonly encodeDecimalAsPlainNumber?: boolean;
  readonly encodeIgnoreNullFields?: boolean;
}

/** One object on each line: `json({ timestampFormat: "ISO-8601" })` */
export function json(options: JsonOptions = {}): Format {
  const written = toFlink("json", options, {
    timestampFormat: "json.timestamp-format.standard",
    failOnMissingField: "json.fail-on-missing-field",
    ignoreParseErrors: "json.ignore-parse-errors",
    mapNullKeyMode: "json.map-null-key.mode",
    mapNullKeyLiteral: "json.map-null-key.literal",
    encodeDecimalAsPlainNumber: "json.encode.decimal-as-plain-number",
    encodeIgnoreNullFields: "json.encode.ignore-null-fields",
  });
  return holding("format", { options: new Map([["format", "json"], ...written]) }) as Format;
}

/** When a sink ends one file and starts the next. A file is committed at the checkpoint after it ends. */
export interface RollingPolicy {
  readonly fileSize?: MemorySize;
  readonly rolloverInterval?: Duration;
  readonly inactivityInterval?: Duration;
  /** How often the two intervals are checked. */
  readonly checkInterval?: Duration;
}

export interface FilesystemOptions {
  /** A file or folder to read, or a folder to write. A relative path starts from the working directory. */
  readonly path: string;
  readonly format: Format;
  /** Follows the folder for ever, and looks for new files this often. */
  readonly monitorInterval?: Duration;
  readonly rollingPolicy?: RollingPolicy;
  /** Names the partition of null and empty values. */
  readonly partitionDefaultName?: string;
}

/** `filesystem({ path: "orders.csv", format: csv() })` */
export function filesystem(options: FilesystemOptions): Connector<"appends"> {
  const { format, rollingPolicy = {}, ...plain } = options;
  const keys = {
    path: "path",
    monitorInterval: "source.monitor-interval",
    partitionDefaultName: "partition.default-name",
  };
  checkKeys("filesystem", options, [...Object.keys(keys), "format", "rollingPolicy"]);
  const { options: formatOptions, header } = expectData(format, "format", "the format");
  const rolling = toFlink("rollingPolicy", rollingPolicy, {
    fileSize: "sink.rolling-policy.file-size",
    rolloverInterval: "sink.rolling-policy.rollover-interval",
    inactivityInterval: "sink.rolling-policy.inactivity-interval",
    checkInterval: "sink.rolling-policy.check-interval",
  });
  const all = new Map([
    ["connector", "filesystem"],
    ...toFlink("filesystem", plain, keys),
    ...formatOptions,
    ...rolling,
  ]);
  return holding("connector", { options: all, header }) as Connector<"appends">;
}

export interface PrintOptions {
  /** Starts each line, followed by "> ". */
  readonly printIdentifier?: string;
  readonly standardError?: boolean;
}

/** Writes each change to standard output, as in `+I[ann, 3]`. */
export function print(options: PrintOptions = {}): Connector<"updates"> {
  const written = toFlink("print", options, {
    printIdentifier: "print-identifier",
    standardError: "standard-error",
  });
  return holding("connector", {
    options: new Map([["connector", "print"], ...written]),
  }) as Connector<"updates">;
}

/** Discards every row. */
export function blackhole(): Connector<"updates"> {
  return holding("connector", { options: new Map([["connector", "blackhole"]]) }) as Connector<"updates">;
}
