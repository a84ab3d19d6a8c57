// The connectors, with Flink's option names. The compiler and the runtime both check tables here.
import { avroSchemaOf } from "../avro-schema.js";
import { concerning, quote, Refusal, refuse } from "../diagnostics.js";
import { type FormatSpec, fitsFlink, isBulk, isChangelog, takeFormat } from "../formats.js";
import { take, unknown } from "../options/checks.js";
import { booleanKind, integerKind, type OptionDeclarations, Options, textKind } from "../options/kinds.js";
import { type CatalogTable, tableName } from "../tables.js";
import { typeName } from "../type-text.js";
import { childTypes, type DataType, isInterval } from "../types.js";
import { type DatagenSpec, datagenSpec } from "./datagen.js";
import { type FilesystemSpec, filesystemSpec } from "./filesystem.js";
import { type JdbcSpec, jdbcSpec } from "./jdbc.js";
import {
  checkKafkaSink,
  checkKafkaSource,
  type KafkaSpec,
  kafkaDefaults,
  kafkaSpec,
  transactionalPrefixOf,
} from "./kafka.js";
import { type ReadingSpec, readingOptions, textOptions } from "./reading.js";

const printOptions = {
  "print-identifier": { kind: textKind },
  "standard-error": { kind: booleanKind, default: "false" },
  "sink.parallelism": { kind: integerKind(1, 1) },
} as const satisfies OptionDeclarations;

export type PrintOptions = Options<typeof printOptions>;

export interface StdinSpec extends ReadingSpec {
  readonly name: "stdin";
}

/** The service that starts the job supplies the code. */
interface CustomSpec {
  readonly name: "custom";
  readonly givesUpdates: boolean;
}

type TwoWaySpec = FilesystemSpec | KafkaSpec | JdbcSpec | CustomSpec;
export type SourceSpec = TwoWaySpec | DatagenSpec | StdinSpec;
export type SinkSpec =
  TwoWaySpec | { readonly name: "print"; readonly options: PrintOptions } | { readonly name: "blackhole" };
export type ConnectorSpec = SourceSpec | SinkSpec;

const NOT_IN_FLINK = ["stdin", "custom"];
/** Flink has more options for these than the runtime does. */
const PARTLY_KNOWN = ["kafka", "upsert-kafka", "jdbc"];
const CONNECTORS = ["filesystem", "datagen", "print", "blackhole", ...PARTLY_KNOWN, ...NOT_IN_FLINK];

export function connectorName({ options }: Pick<CatalogTable, "options">): string {
  return options.get("connector") ?? "";
}

export function isKafka(table: Pick<CatalogTable, "options">): boolean {
  return /^(upsert-)?kafka$/.test(connectorName(table));
}

/** Whether only a Flink cluster can have the table. */
export function isClusterOnly(table: CatalogTable): boolean {
  if (!PARTLY_KNOWN.includes(connectorName(table))) return !CONNECTORS.includes(connectorName(table));
  try {
    connectorOf(table);
    return false;
  } catch (error) {
    if (error instanceof Refusal) return true;
    throw error;
  }
}

const OPTIONS_NOT_IN_FLINK =
  /^properties\.sasl\.token-function$|^source\.(dead-letter\.path|encoding|max-record-size|on-bad-record|skip-lines)$|\.(backslash-escapes|by-name|date-order|decimal-separator|epoch-unit|header|max-depth|multiline|single-file)$/;

/** The options of a table that Flink lacks, and so refuses. */
export function runtimeOnlyOptions(table: Pick<CatalogTable, "options">): string[] {
  const isKnown = CONNECTORS.includes(connectorName(table));
  return isKnown ? [...table.options.keys()].filter((key) => OPTIONS_NOT_IN_FLINK.test(key)) : [];
}

/** Those options, and whatever else of a table only this runtime has. */
export function runtimeOnlyParts(table: Pick<CatalogTable, "options" | "columns">): string[] {
  const name = connectorName(table);
  if (NOT_IN_FLINK.includes(name)) return [`the connector ${name}`];
  const { options, columns } = table;
  const misfits = CONNECTORS.includes(name) ? columns.filter(({ type }) => !fitsFlink(options, type)) : [];
  return [
    ...runtimeOnlyOptions(table),
    ...(name === "filesystem" && options.get("path")?.includes("*") ? ["a glob in a path"] : []),
    ...misfits.map(({ type }) => `${typeName(type)} in that format`),
  ];
}

function stdinSpec(given: Map<string, string>, { columns }: CatalogTable): StdinSpec {
  const format = takeFormat(given, columns);
  if (isBulk(format) || format.name === "avro-confluent")
    refuse("unsupported", `standard input is read as text, which ${format.name} is not.`);
  new Options(textOptions, given);
  return { name: "stdin", format, reading: readingOptions(given, format) };
}

/** A table's connector with its options parsed. Refuses an unknown connector, format or option by name. */
export function connectorOf(table: CatalogTable): ConnectorSpec {
  return concerning(`table ${tableName(table)}`, (): ConnectorSpec => {
    const options = new Map(table.options);
    const name = take(options, "connector");
    if (table.header) options.set("csv.header", JSON.stringify(table.header));
    const [metadata] = table.metadata ?? [];
    if (metadata && !isKafka(table))
      refuse("unsupported", `the metadata column ${metadata.name} is not supported with ${name}.`);
    switch (name) {
      case "filesystem":
        return filesystemSpec(options, table.columns);
      case "kafka":
      case "upsert-kafka":
        return kafkaSpec(name, options, table);
      case "jdbc":
        return jdbcSpec(options, table.columns);
      case "stdin":
        return stdinSpec(options, table);
      case "custom":
        return {
          name,
          givesUpdates: new Options({ updates: { kind: booleanKind, default: "false" } }, options).get(
            "updates",
          ),
        };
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

export function sourceConnectorOf(table: CatalogTable): SourceSpec {
  const connector = connectorOf(table);
  if (connector.name === "print" || connector.name === "blackhole")
    refuse("bad-connector", `table ${tableName(table)} cannot be read: ${connector.name} only writes.`, {
      hint: "Read from a table with the filesystem connector.",
    });
  if ("client" in connector) concerning(`table ${tableName(table)}`, () => checkKafkaSource(connector));
  const hasInterval = (type: DataType): boolean => isInterval(type) || childTypes(type).some(hasInterval);
  const unreadable = rowFormatOf(connector) && table.columns.find(({ type }) => hasInterval(type));
  if (unreadable)
    refuse(
      "unsupported",
      `table ${tableName(table)}: no format reads the interval in ${quote(unreadable.name)}.`,
    );
  return connector;
}

export function sinkConnectorOf(table: CatalogTable): SinkSpec {
  const connector = connectorOf(table);
  if (connector.name === "datagen" || connector.name === "stdin")
    refuse("bad-connector", `table ${tableName(table)} cannot be written: ${connector.name} only reads.`);
  concerning(`table ${tableName(table)}`, () => {
    const parts = "client" in connector ? [connector.key, connector.value] : [];
    if ("client" in connector) checkKafkaSink(connector);
    if ("format" in connector)
      parts.push({ format: connector.format, columns: table.columns, positions: [] });
    for (const part of parts)
      if (part?.format.name.startsWith("avro")) avroSchemaOf(part.columns, part.format);
  });
  return connector;
}

function rowFormatOf(connector: ConnectorSpec): FormatSpec | undefined {
  if ("client" in connector) return connector.value.format;
  return "format" in connector ? connector.format : undefined;
}

/** Whether a sink can take updates and deletions. */
export function takesUpdates(connector: SinkSpec, { primaryKey }: CatalogTable): boolean {
  if (connector.name === "jdbc") return primaryKey.length > 0;
  const format = rowFormatOf(connector);
  return !format || isChangelog(format) || connector.name === "upsert-kafka";
}

export function isChangelogSource(connector: SourceSpec): boolean {
  const format = rowFormatOf(connector);
  return format !== undefined && isChangelog(format);
}

export function givesUpdates(connector: SourceSpec): boolean {
  if (connector.name === "custom") return connector.givesUpdates;
  return connector.name === "upsert-kafka" || isChangelogSource(connector);
}

/** Whether a source goes on waiting for more when it has read all that there is. */
export function isFollowed(table: CatalogTable): boolean {
  if (isKafka(table)) return (table.options.get("scan.bounded.mode") ?? "unbounded") === "unbounded";
  return table.options.has("source.monitor-interval");
}

/** With the options that make Flink as safe as the runtime is by default. */
export function withSafeDefaults(table: CatalogTable, isWritten: boolean): CatalogTable {
  const added = isKafka(table)
    ? kafkaDefaults(table, isWritten).filter(([key]) => !table.options.has(key))
    : [];
  return added.length > 0 ? { ...table, options: new Map([...table.options, ...added]) } : table;
}

/** Whether a sink's rows are in a transaction of its service, which a checkpoint commits. */
export function isTransactional(table: CatalogTable): boolean {
  if (connectorName(table) === "jdbc") return table.primaryKey.length === 0;
  return isKafka(table) && transactionalPrefixOf(table) !== undefined;
}
