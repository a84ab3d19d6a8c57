// The connectors, under Flink's names for them. The compiler and the runtime both check tables here.

import { concerning, quote, Refusal, refuse } from "../diagnostics.js";
import { formatTraits, isChangelog } from "../formats/index.js";
import { take, unknown } from "../options/checks.js";
import { type CatalogTable, tableName } from "../tables.js";
import { childTypes, type DataType, isInterval } from "../types.js";
import { blackhole } from "./blackhole.js";
import { custom } from "./custom.js";
import { datagen } from "./datagen.js";
import type { ConnectorDeclaration, ConnectorTraits, FormattedPart } from "./declaration.js";
import { filesystem } from "./filesystem.js";
import { jdbc } from "./jdbc.js";
import { kafka, upsertKafka } from "./kafka.js";
import { postgresCdc } from "./postgres-cdc.js";
import { print } from "./print.js";
import { stdin } from "./stdin.js";
import { view } from "./view.js";
import { webhook } from "./webhook.js";

const CONNECTORS = {
  filesystem,
  datagen,
  print,
  blackhole,
  kafka,
  "upsert-kafka": upsertKafka,
  jdbc,
  "postgres-cdc": postgresCdc,
  stdin,
  custom,
  view,
  webhook,
};

export const CONNECTOR_NAMES: readonly string[] = Object.keys(CONNECTORS);

export type ConnectorName = keyof typeof CONNECTORS;
export type SpecOf<Name extends ConnectorName> = ReturnType<(typeof CONNECTORS)[Name]["parse"]>;
export type ConnectorSpec = SpecOf<ConnectorName>;

type Declaration = ConnectorDeclaration<ConnectorSpec>;
type WithOptions = Pick<CatalogTable, "options">;

export function connectorName({ options }: WithOptions): string {
  return options.get("connector") ?? "";
}

/** Undefined for a connector that only a cluster has. */
export function connectorNamed(name: string): Declaration | undefined {
  return Object.hasOwn(CONNECTORS, name) ? CONNECTORS[name as ConnectorName] : undefined;
}

/** All is left out for a connector that only a cluster has. */
export function traitsOf(table: WithOptions): Partial<ConnectorTraits<ConnectorSpec>> {
  return connectorNamed(connectorName(table)) ?? {};
}

/** Whether only a Flink cluster can have the table. */
export function isClusterOnly(table: CatalogTable): boolean {
  const { onFlink } = traitsOf(table);
  if (onFlink !== "larger") return onFlink === undefined;
  try {
    connectorOf(table);
    return false;
  } catch (error) {
    if (error instanceof Refusal) return true;
    throw error;
  }
}

/** A table's connector with its options parsed. Refuses an unknown connector, format or option by name. */
export function connectorOf(table: CatalogTable): ConnectorSpec {
  return concerning(`table ${tableName(table)}`, (): ConnectorSpec => {
    const options = new Map(table.options);
    const name = take(options, "connector");
    if (table.header) options.set("csv.header", JSON.stringify(table.header));
    const [metadata] = table.metadata ?? [];
    if (metadata && !traitsOf(table).hasMetadata)
      refuse("unsupported", `the metadata column ${metadata.name} is not supported with ${name}.`);
    const declaration = connectorNamed(name) ?? unknown("connector", name, CONNECTOR_NAMES);
    return declaration.parse(options, table);
  });
}

function partsOf(connector: ConnectorSpec, table: CatalogTable): FormattedPart[] {
  return connectorNamed(connector.name)!.parts?.(connector, table) ?? [];
}

export function sourceConnectorOf(table: CatalogTable): ConnectorSpec {
  const connector = connectorOf(table);
  const source =
    traitsOf(table).source ??
    refuse("bad-connector", `table ${tableName(table)} cannot be read: ${connector.name} only writes.`, {
      hint: "Read from a table with the filesystem connector.",
    });
  concerning(`table ${tableName(table)}`, () => source.check?.(connector));
  const hasInterval = (type: DataType): boolean => isInterval(type) || childTypes(type).some(hasInterval);
  const unreadable = table.columns.find(({ type }) => hasInterval(type));
  if (unreadable && partsOf(connector, table).length > 0)
    refuse(
      "unsupported",
      `table ${tableName(table)}: no format reads the interval in ${quote(unreadable.name)}.`,
    );
  return connector;
}

export function sinkConnectorOf(table: CatalogTable): ConnectorSpec {
  const connector = connectorOf(table);
  const sink =
    traitsOf(table).sink ??
    refuse("bad-connector", `table ${tableName(table)} cannot be written: ${connector.name} only reads.`);
  concerning(`table ${tableName(table)}`, () => {
    sink.check?.(connector);
    for (const { format, columns } of partsOf(connector, table))
      formatTraits(format).checkWritten?.(format, columns);
  });
  return connector;
}

/** Whether a sink can take updates and deletions. */
export function takesUpdates(table: CatalogTable): boolean {
  const rows = partsOf(sinkConnectorOf(table), table).at(-1);
  return traitsOf(table).sink!.takesUpdates?.(table) ?? (!rows || isChangelog(rows.format));
}

export function isChangelogSource(table: CatalogTable): boolean {
  const rows = partsOf(sourceConnectorOf(table), table).at(-1);
  return rows !== undefined && isChangelog(rows.format);
}

export function givesUpdates(table: CatalogTable): boolean {
  return traitsOf(table).source?.givesUpdates?.(sourceConnectorOf(table)) ?? isChangelogSource(table);
}

/** Whether a source goes on waiting for more when it has read all that there is. */
export function isFollowed(table: CatalogTable): boolean {
  return traitsOf(table).source?.isFollowed?.(table) ?? false;
}

/** With the options that make Flink as safe as the runtime is by default. */
export function withSafeDefaults(table: CatalogTable, isWritten: boolean): CatalogTable {
  const added = traitsOf(table)
    .safeDefaults?.(table, isWritten)
    .filter(([key]) => !table.options.has(key));
  return added?.length ? { ...table, options: new Map([...table.options, ...added]) } : table;
}

export function isTransactional(table: CatalogTable): boolean {
  return traitsOf(table).sink?.isTransactional?.(table) ?? false;
}

/** Whether a checkpoint holds what the sink has yet to commit. */
export function sinkHasState(table: CatalogTable): boolean {
  return traitsOf(table).sink?.hasState ?? isTransactional(table);
}

export function holdsTable(table: CatalogTable): boolean {
  return traitsOf(table).sink?.holdsTable ?? false;
}

export function terminalStreamOf(table: CatalogTable): "stdout" | "stderr" | undefined {
  return traitsOf(table).sink?.terminalStream?.(table);
}
