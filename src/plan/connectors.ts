// The connectors, with Flink's option names. The compiler and the runtime both check tables here.
import { type DatagenSpec, datagenSpec } from "./datagen.js";
import { concerning, refuse } from "./diagnostics.js";
import { type FormatSpec, isChangelog, takeFormat } from "./formats.js";
import { conflict, missing, take, unknown } from "./options/checks.js";
import {
  booleanKind,
  choiceKind,
  integerKind,
  memorySizeKind,
  type OptionDeclarations,
  Options,
  pathKind,
  positiveDurationKind,
  textKind,
} from "./options/kinds.js";
import { type CatalogTable, tableName } from "./tables.js";

const filesystemOptions = {
  path: { kind: pathKind },
  "partition.default-name": { kind: textKind, default: "__DEFAULT_PARTITION__" },
  "source.dead-letter.path": { kind: pathKind },
  "source.encoding": { kind: choiceKind("UTF-8", "UTF-16LE", "UTF-16BE", "windows-1252") },
  "source.max-record-size": { kind: memorySizeKind, default: "64 mb" },
  "source.on-bad-record": { kind: choiceKind("fail", "skip", "dead-letter"), default: "fail" },
  "source.skip-lines": { kind: integerKind(0, 1000) },
  "source.monitor-interval": { kind: positiveDurationKind },
  "sink.rolling-policy.file-size": { kind: memorySizeKind, default: "128 mb" },
  "sink.rolling-policy.rollover-interval": { kind: positiveDurationKind, default: "30 min" },
  "sink.rolling-policy.inactivity-interval": { kind: positiveDurationKind, default: "30 min" },
  "sink.rolling-policy.check-interval": { kind: positiveDurationKind, default: "1 min" },
  "sink.parallelism": { kind: integerKind(1, 1) },
} as const satisfies OptionDeclarations;

const printOptions = {
  "print-identifier": { kind: textKind },
  "standard-error": { kind: booleanKind, default: "false" },
  "sink.parallelism": { kind: integerKind(1, 1) },
} as const satisfies OptionDeclarations;

export type FilesystemOptions = Options<typeof filesystemOptions>;
export type PrintOptions = Options<typeof printOptions>;

export interface FilesystemSpec {
  readonly name: "filesystem";
  readonly path: string;
  readonly options: FilesystemOptions;
  readonly format: FormatSpec;
}

export type ConnectorSpec =
  | FilesystemSpec
  | DatagenSpec
  | { readonly name: "print"; readonly options: PrintOptions }
  | { readonly name: "blackhole" };

const CONNECTORS = ["filesystem", "datagen", "print", "blackhole"];

/** Whether a table's connector is one that only a Flink cluster can have. */
export function isClusterOnly({ options }: Pick<CatalogTable, "options">): boolean {
  return !CONNECTORS.includes(options.get("connector") ?? "");
}

const NOT_IN_FLINK =
  /^source\.(dead-letter\.path|encoding|max-record-size|on-bad-record|skip-lines)$|\.(by-name|date-order|decimal-separator|max-depth|multiline)$/;

/** The options of a table that Flink lacks, and so refuses. All of them are about reading. */
export function runtimeOnlyOptions({ options }: Pick<CatalogTable, "options">): string[] {
  return options.get("connector") === "filesystem"
    ? [...options.keys()].filter((key) => NOT_IN_FLINK.test(key))
    : [];
}

function checkReading(options: FilesystemOptions, format: FormatSpec): void {
  if (
    (options.get("source.on-bad-record") === "dead-letter") !==
    options.given.has("source.dead-letter.path")
  )
    refuse("bad-option", "source.dead-letter.path goes with source.on-bad-record set to dead-letter.");
  if (options.get("source.max-record-size") < 2 ** 20)
    refuse("bad-option", "source.max-record-size is at least 1 mb.");
  const ofText = ["source.on-bad-record", "source.encoding", "source.skip-lines"].find((key) =>
    options.given.has(key),
  );
  if (ofText && format.name === "raw") refuse("bad-option", `the raw format has no use for ${ofText}.`);
  const lenient = `${format.name}.ignore-parse-errors`;
  if (options.given.has("source.on-bad-record") && format.options.given.get(lenient) === "true")
    conflict("source.on-bad-record", lenient);
}

/** A table's connector with its options parsed. Refuses an unknown connector, format or option by name. */
export function connectorOf(table: CatalogTable): ConnectorSpec {
  return concerning(`table ${tableName(table)}`, () => {
    const options = new Map(table.options);
    const name = take(options, "connector");
    switch (name) {
      case "filesystem": {
        const format = takeFormat(options, table.columns);
        const parsed = new Options(filesystemOptions, options);
        checkReading(parsed, format);
        return { name, path: parsed.get("path") ?? missing("path"), options: parsed, format };
      }
      case "datagen":
        return datagenSpec(options, table.columns);
      case "print":
        return { name, options: new Options(printOptions, options) };
      case "blackhole":
        new Options({}, options);
        return { name };
      default:
        return unknown("connector", name, CONNECTORS);
    }
  });
}

export function sourceConnectorOf(table: CatalogTable): FilesystemSpec | DatagenSpec {
  const connector = connectorOf(table);
  if (connector.name === "filesystem" || connector.name === "datagen") return connector;
  return refuse("bad-connector", `table ${tableName(table)} cannot be read: ${connector.name} only writes.`, {
    hint: "Read from a table with the filesystem connector.",
  });
}

/** Whether a sink can take updates and deletions. */
export function takesUpdates(connector: ConnectorSpec): boolean {
  return connector.name !== "filesystem" || isChangelog(connector.format);
}
