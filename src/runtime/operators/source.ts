import { sourceConnectorOf } from "../../plan/connectors/index.js";
import type { ScanNode } from "../../plan/nodes/index.js";
import { inJobZone } from "../../plan/zones.js";
import { customSource } from "../connectors/custom.js";
import { datagenSource } from "../connectors/datagen-source.js";
import { FileSource } from "../connectors/file-source.js";
import { jdbcSource } from "../connectors/jdbc-source.js";
import { KafkaSource } from "../connectors/kafka-source.js";
import { stdinSource } from "../connectors/stdin-source.js";
import type { Operator, OperatorContext } from "./operator.js";

export function source(node: ScanNode, context: OperatorContext): Operator {
  const connector = sourceConnectorOf(node.scanTableSource.table);
  switch (connector.name) {
    case "filesystem":
      return new FileSource(node, inJobZone(connector, context.options), context);
    case "kafka":
    case "upsert-kafka":
      return new KafkaSource(node.scanTableSource, connector, context);
    case "jdbc":
      return jdbcSource(node.scanTableSource, connector, context);
    case "stdin":
      return stdinSource(node, connector, context);
    case "custom":
      return customSource(node.scanTableSource.table, connector.givesUpdates, context);
    case "datagen":
      return datagenSource(node, connector, context);
  }
}
