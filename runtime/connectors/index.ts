// The code of each connector that plan/connectors/ declares.
import {
  type ConnectorName,
  type ConnectorSpec,
  connectorName,
  type SpecOf,
  sinkConnectorOf,
  sourceConnectorOf,
  takesUpdates,
} from "../../plan/connectors/index.js";
import { refuse } from "../../plan/diagnostics.js";
import type { ScanNode, SinkNode } from "../../plan/nodes/index.js";
import type { TableSource } from "../../plan/nodes/table-nodes.js";
import { type JobOptions, nodeOptions } from "../../plan/options/registry.js";
import { type CatalogTable, tableName } from "../../plan/tables.js";
import type { OperatorContext } from "../operators/context.js";
import type { Finder, LookupKey } from "../operators/joins/lookup-join.js";
import type { SinkWriter, Source } from "../operators/roles.js";
import type { SplitReader, SplitReading } from "../operators/splits.js";
import type { PackageName } from "../packages.js";
import type { Connector, RowEncoder } from "./connector.js";
import { customConnector } from "./custom/index.js";
import { datagenSource } from "./datagen/source.js";
import { filesConnector } from "./files/index.js";
import { kafkaConnector } from "./kafka/index.js";
import { cdcSource } from "./postgres/cdc/source.js";
import { postgresConnector } from "./postgres/index.js";
import { printConnector } from "./print/index.js";
import { stdinSource } from "./stdin/source.js";
import { viewSink } from "./view/sink.js";
import { webhookSink } from "./webhook/sink.js";

const CONNECTORS: { readonly [Name in ConnectorName]: Connector<SpecOf<Name>> } = {
  filesystem: filesConnector,
  datagen: { source: datagenSource },
  print: printConnector,
  blackhole: { sink: () => ({ write() {} }) },
  kafka: kafkaConnector,
  "upsert-kafka": kafkaConnector,
  jdbc: postgresConnector,
  stdin: { source: stdinSource },
  "postgres-cdc": { source: cdcSource, packages: () => ["pg"] },
  custom: customConnector,
  view: { sink: viewSink },
  webhook: { sink: webhookSink },
};

function codeOf(table: CatalogTable): Connector<ConnectorSpec> {
  return CONNECTORS[connectorName(table) as ConnectorName] ?? {};
}

export function sourceOf(node: ScanNode, context: OperatorContext): Source {
  const { table } = node.scanTableSource;
  const spec = sourceConnectorOf(table);
  return codeOf(table).source!(node, spec, context);
}

export function hasSplits(table: CatalogTable): boolean {
  return codeOf(table).splitReader !== undefined;
}

export function splitReaderOf(
  node: ScanNode,
  reading: SplitReading,
  context: OperatorContext,
): SplitReader<object> {
  const { table } = node.scanTableSource;
  return codeOf(table).splitReader!(node, sourceConnectorOf(table), reading, context) as SplitReader<object>;
}

/** `options` are the job's. A sink that works out upserts needs the rows themselves. */
export function encoderOf(node: SinkNode, options: JobOptions): RowEncoder | undefined {
  const { table } = node.dynamicTableSink;
  if (node.requireUpsertMaterialize) return undefined;
  return codeOf(table).encoder?.(node, sinkConnectorOf(table), nodeOptions(options, node.configuration));
}

export function writerOf(node: SinkNode, context: OperatorContext): SinkWriter {
  const { table } = node.dynamicTableSink;
  if (!takesUpdates(table) && node.inputChangelogMode.some((kind) => kind !== "INSERT"))
    refuse("updating-sink", `table ${tableName(table)} only appends, but its input updates.`);
  return codeOf(table).sink!(node, sinkConnectorOf(table), context);
}

export function finderOf(source: TableSource, key: readonly LookupKey[], context: OperatorContext): Finder {
  const spec = sourceConnectorOf(source.table);
  return (
    codeOf(source.table).finder?.(source, spec, key, context) ??
    refuse(
      "bad-connector",
      `rows cannot be looked up in ${tableName(source.table)}, which is not in a database or a file.`,
    )
  );
}

/** The optional packages that a table's options show a need for. What is read may turn out to need a codec too. */
export function packagesFor(table: CatalogTable, isWritten: boolean): PackageName[] {
  return codeOf(table).packages?.(table, isWritten) ?? [];
}
