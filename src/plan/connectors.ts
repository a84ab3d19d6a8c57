// The connectors, with Flink's option names. The compiler and the runtime both check tables here.
import { type DatagenSpec, datagenSpec } from "./datagen.js";
import { concerning, refuse } from "./diagnostics.js";
import { type FormatSpec, isChangelog, takeFormat } from "./formats.js";
import { missing, take, unknown } from "./options/checks.js";
import {
  booleanKind,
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

/** A table's connector with its options parsed. Refuses an unknown connector, format or option by name. */
export function connectorOf(table: CatalogTable): ConnectorSpec {
  return concerning(`table ${tableName(table)}`, () => {
    const options = new Map(table.options);
    const name = take(options, "connector");
    switch (name) {
      case "filesystem": {
        const format = takeFormat(options, table.columns);
        const parsed = new Options(filesystemOptions, options);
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
