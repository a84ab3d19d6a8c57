// Where a table's rows are kept.

import { checkKeys } from "../plan/arguments.js";
import { metastoreKey } from "../plan/connectors/filesystem.js";
import { refuse } from "../plan/diagnostics.js";
import type { Duration, MemorySize } from "../plan/options/units.js";
import { toFlink } from "./flink-keys.js";
import type { Format } from "./formats.js";
import type { ReadBy } from "./job-shapes.js";
import type { Changes } from "./row-types.js";
import { type ConnectorData, expectData, holding } from "./steps.js";

declare const abilities: unique symbol;

/**
 * `Takes` says which changes it can write, `Gives` which it reads, and `Options` what `withOptions` may set.
 *
 * ```ts
 * const output: Connector = isLocal ? print() : blackhole();
 * ```
 */
export interface Connector<
  out Takes extends Changes = Changes,
  out Gives extends Changes = "appends",
  out Options = unknown,
> {
  readonly [abilities]: { readonly takes: Takes; readonly gives: Gives; readonly options: Options };
}

export function connectorOf<Options>(
  given: Options,
  describe: (options: Options) => Omit<ConnectorData, "with">,
): never {
  const dataOf = (options: Options): ConnectorData => ({
    ...describe(options),
    with: (changes) => dataOf({ ...options, ...changes }),
  });
  return holding("connector", dataOf(given)) as never;
}

/** When a sink ends one file and starts the next. A file is committed at the checkpoint after it ends. */
export interface RollingPolicy {
  readonly fileSize?: MemorySize;
  readonly rolloverInterval?: Duration;
  readonly inactivityInterval?: Duration;
  /** How often the two intervals are checked. */
  readonly checkInterval?: Duration;
}

/** When a partition gets a success file, which tells other programs that it is complete. */
export interface PartitionCommit {
  readonly policyKind?: "success-file";
  /** `"process-time"` counts `delay` from a partition's first row. `"partition-time"` waits for the watermark to pass the partition's own time and `delay`. */
  readonly trigger?: "process-time" | "partition-time";
  readonly delay?: Duration;
  /** The zone of the partitions' times, where the watermark is on instants. */
  readonly watermarkTimeZone?: string;
  readonly successFileName?: string;
  /** How the partition's values spell its time, such as `"$day $hour:00:00"`. By default, the first value alone. */
  readonly timestampPattern?: string;
  /** The date pattern of that text, such as `"yyyyMMdd"`. */
  readonly timestampFormatter?: string;
}

/** What becomes of a record that cannot be read. A dead letter goes into that folder, with its place and the reason. */
export type BadRecordPolicy = "fail" | "skip" | { readonly deadLetter: string };

export interface FilesystemOptions<Carries extends Changes> {
  /** A file, folder or glob to read, or a folder to write. A relative path starts from the working directory. */
  readonly path: string;
  readonly format: Format<Carries>;
  /** Reads only the files whose whole absolute path matches this Java pattern. */
  readonly pathRegexPattern?: string;
  /** Writes one file at `path`, when the job ends. */
  readonly singleFile?: boolean;
  readonly partitionCommit?: PartitionCommit;
  /** Follows the folder for ever, and looks for new files this often. */
  readonly monitorInterval?: Duration;
  readonly onBadRecord?: BadRecordPolicy;
  readonly maxRecordSize?: MemorySize;
  readonly encoding?: "UTF-8" | "UTF-16LE" | "UTF-16BE" | "windows-1252";
  /** How many lines at the top of each file are not data, nor its header. */
  readonly skipLines?: number;
  readonly rollingPolicy?: RollingPolicy;
  /** `thrift://HOST:PORT/DATABASE/TABLE`. A source reads the partitions that Hive knows, and a sink registers its own. */
  readonly metastore?: string;
  /** Names the partition of null values. */
  readonly partitionDefaultName?: string;
}

/** `filesystem({ path: "orders.csv", format: csv() })` */
export function filesystem<Carries extends Changes = "appends">(
  options: FilesystemOptions<Carries>,
): Connector<NoInfer<Carries>, NoInfer<Carries>, FilesystemOptions<NoInfer<Carries>>> {
  return connectorOf(options, describeFilesystem);
}

/** To fail is what Flink does, so that needs no option. */
export function badRecordOptions(policy: BadRecordPolicy = "fail"): [string, string][] {
  if (typeof policy === "string") return policy === "fail" ? [] : [["source.on-bad-record", policy]];
  return [
    ["source.on-bad-record", "dead-letter"],
    ...toFlink("onBadRecord", policy, { deadLetter: "source.dead-letter.path" }),
  ];
}

function commitOptions(commit: PartitionCommit): [string, string][] {
  return toFlink(
    "partitionCommit",
    { policyKind: "success-file", ...commit },
    {
      policyKind: "sink.partition-commit.policy.kind",
      trigger: "sink.partition-commit.trigger",
      delay: "sink.partition-commit.delay",
      watermarkTimeZone: "sink.partition-commit.watermark-time-zone",
      successFileName: "sink.partition-commit.success-file.name",
      timestampPattern: "partition.time-extractor.timestamp-pattern",
      timestampFormatter: "partition.time-extractor.timestamp-formatter",
    },
  );
}

function describeFilesystem(options: FilesystemOptions<Changes>): Omit<ConnectorData, "with"> {
  const { format, rollingPolicy = {}, partitionCommit, onBadRecord, ...plain } = options;
  const { options: formatOptions, header } = expectData(format, "format", "the format");
  const keys = {
    path: "path",
    metastore: metastoreKey(formatOptions),
    pathRegexPattern: "source.path.regex-pattern",
    singleFile: "sink.single-file",
    monitorInterval: "source.monitor-interval",
    maxRecordSize: "source.max-record-size",
    encoding: "source.encoding",
    skipLines: "source.skip-lines",
    partitionDefaultName: "partition.default-name",
  };
  checkKeys("filesystem", options, [
    ...Object.keys(keys),
    "format",
    "onBadRecord",
    "rollingPolicy",
    "partitionCommit",
  ]);
  const rolling = toFlink("rollingPolicy", rollingPolicy, {
    fileSize: "sink.rolling-policy.file-size",
    rolloverInterval: "sink.rolling-policy.rollover-interval",
    inactivityInterval: "sink.rolling-policy.inactivity-interval",
    checkInterval: "sink.rolling-policy.check-interval",
  });
  const all = new Map([
    ["connector", "filesystem"],
    ...toFlink("filesystem", plain, keys),
    ...badRecordOptions(onBadRecord),
    ...formatOptions,
    ...rolling,
    ...(partitionCommit ? commitOptions(partitionCommit) : []),
  ]);
  return { options: all, header };
}

export type StdinOptions<Carries extends Changes> = Pick<
  FilesystemOptions<Carries>,
  "format" | "onBadRecord" | "maxRecordSize" | "skipLines"
>;

/** Reads UTF-8 text from standard input until it is closed: `stdin({ format: json() })` */
export function stdin<Carries extends Changes = "appends">(
  options: StdinOptions<Carries>,
): Connector<"appends", NoInfer<Carries>, StdinOptions<NoInfer<Carries>>> {
  return connectorOf(options, (given) => {
    checkKeys("stdin", given, ["format", "onBadRecord", "maxRecordSize", "skipLines"]);
    const described = describeFilesystem(given as never);
    return { ...described, options: new Map([...described.options, ["connector", "stdin"]]) };
  });
}

/**
 * A table that is read or written by your own code, which `start` is given. With `updates`, its source may change rows.
 *
 * ```ts
 * const orders = table("orders", { columns: { id: t.int() }, connector: custom() });
 * ```
 */
export function custom<Updates extends boolean = false>(
  options: { readonly updates?: Updates } = {},
): Connector<"updates", [NoInfer<Updates>] extends [false] ? "appends" : "updates", ReadBy<"sinks">> {
  return connectorOf(options, (given) => ({
    options: new Map([["connector", "custom"], ...toFlink("custom", given, { updates: "updates" })]),
  }));
}

export interface PrintOptions {
  /** Starts each line, followed by "> ". */
  readonly printIdentifier?: string;
  readonly standardError?: boolean;
}

/**
 * Writes each change to standard output, as in `+I[ann, 3]`.
 *
 * ```ts
 * orders.sink("shown", { connector: print({ printIdentifier: "orders" }) });
 * ```
 */
export function print(options: PrintOptions = {}): Connector<"updates", "appends", PrintOptions> {
  const keys = { printIdentifier: "print-identifier", standardError: "standard-error" };
  return connectorOf(options, (given) => ({
    options: new Map([["connector", "print"], ...toFlink("print", given, keys)]),
  }));
}

/** Discards every row: `rows.sink("none", { connector: blackhole() })` */
export function blackhole(): Connector<"updates"> {
  return connector("blackhole", {});
}

type FlinkOptions = Readonly<Record<string, string | number | boolean>>;

/**
 * Any of Flink's connectors, with Flink's own keys. A job with one that millrace lacks builds, and runs on a cluster only.
 *
 * ```ts
 * connector("iceberg", { "catalog-type": "hadoop" });
 * ```
 */
export function connector(
  name: string,
  options: FlinkOptions = {},
): Connector<"updates", "appends", FlinkOptions> {
  return connectorOf(options, (given) => {
    const [odd] =
      Object.entries(given).find(([key, value]) => key === "connector" || typeof value === "object") ?? [];
    if (odd !== undefined)
      refuse("bad-option", `connector cannot be given ${odd} like this.`, {
        hint: "Each option is a string, a number or a boolean.",
      });
    const written = Object.entries(given).filter(([, value]) => value !== undefined);
    return {
      isVerbatim: true,
      options: new Map([
        ["connector", name],
        ...written.map(([key, value]) => [key, String(value)] as const),
      ]),
    };
  });
}
