import { refuse } from "../diagnostics.js";
import { formatTraits, takeFormat } from "../formats/index.js";
import { missing } from "../options/checks.js";
import {
  booleanKind,
  choiceKind,
  durationKind,
  integerKind,
  memorySizeKind,
  type OptionDeclarations,
  type OptionKind,
  Options,
  pathKind,
  positiveDurationKind,
  textKind,
  timeZoneKind,
} from "../options/kinds.js";
import type { Field } from "../types.js";
import type { ConnectorDeclaration } from "./declaration.js";
import { type ReadingSpec, readingOptions, textOptions } from "./reading.js";

/** Readers skip only names that start with "_" or ".", and would read any other as rows. */
const hiddenNameKind: OptionKind<string> = {
  expects: 'the name of a file, which starts with "_" or "."',
  parse: (text) => (/^(_|\.\w)[^\\/]*$/.test(text) ? text : undefined),
};

const filesystemOptions = {
  ...textOptions,
  path: { kind: pathKind },
  "partition.default-name": { kind: textKind, default: "__DEFAULT_PARTITION__" },
  "source.encoding": { kind: choiceKind("UTF-8", "UTF-16LE", "UTF-16BE", "windows-1252") },
  "source.monitor-interval": { kind: positiveDurationKind },
  "sink.rolling-policy.file-size": { kind: memorySizeKind, default: "128 mb" },
  "sink.rolling-policy.rollover-interval": { kind: positiveDurationKind, default: "30 min" },
  "sink.rolling-policy.inactivity-interval": { kind: positiveDurationKind, default: "30 min" },
  "sink.rolling-policy.check-interval": { kind: positiveDurationKind, default: "1 min" },
  "source.path.regex-pattern": { kind: textKind },
  "sink.single-file": { kind: booleanKind, default: "false" },
  "sink.partition-commit.policy.kind": { kind: choiceKind("success-file") },
  "sink.partition-commit.trigger": {
    kind: choiceKind("process-time", "partition-time"),
    default: "process-time",
  },
  "sink.partition-commit.delay": { kind: durationKind, default: "0 ms" },
  "sink.partition-commit.watermark-time-zone": { kind: timeZoneKind, default: "UTC" },
  "sink.partition-commit.success-file.name": { kind: hiddenNameKind, default: "_SUCCESS" },
  "partition.time-extractor.kind": { kind: choiceKind("default") },
  "partition.time-extractor.timestamp-pattern": { kind: textKind },
  "partition.time-extractor.timestamp-formatter": { kind: textKind },
  "sink.parallelism": { kind: integerKind(1, 1) },
} as const satisfies OptionDeclarations;

export interface FilesystemSpec extends ReadingSpec {
  readonly name: "filesystem";
  readonly path: string;
  readonly metastore: string | undefined;
  readonly options: Options<typeof filesystemOptions>;
}

/** Flink passes over what it does not know under a format's prefix, and so runs the table as plain files. */
export function metastoreKey(options: ReadonlyMap<string, string>): string {
  return `${options.get("format")}.metastore`;
}

export function filesystemSpec(given: Map<string, string>, columns: readonly Field[]): FilesystemSpec {
  const metastore = given.get(metastoreKey(given));
  given.delete(metastoreKey(given));
  const format = takeFormat(given, columns);
  if (!formatTraits(format).inFiles)
    refuse("unsupported", `${format.name} is a format of messages.`, {
      hint: `Files take ${formatTraits(format).extension.slice(1)}.`,
    });
  const options = new Options(filesystemOptions, given);
  if (options.get("sink.single-file") && /\.(gz|zst|bz2)$/.test(options.get("path") ?? ""))
    refuse("unsupported", "writing a compressed text file is not supported.", { hint: "Write Parquet." });
  const reading = readingOptions(given, format);
  return {
    name: "filesystem",
    path: options.get("path") ?? missing("path"),
    metastore,
    options,
    format,
    reading,
  };
}

export const filesystem: ConnectorDeclaration<FilesystemSpec> = {
  onFlink: "same",
  isFiles: true,
  forwarded:
    /^(path|partition\.default-name|compaction\.file-size|sink\.partition-commit\..*|sink\.rolling-policy\.(file-size|rollover-interval|check-interval))$/,
  source: {
    takesProjection: true,
    takesFilters: "partitions",
    isReplayable: true,
    mayBeCompressed: true,
    isFollowed: ({ options }) => options.has("source.monitor-interval"),
  },
  sink: { hasState: true },
  parts: ({ format }, { columns }) => [{ format, columns }],
  parse: (given, { columns }) => filesystemSpec(given, columns),
};
