import { sourceConnectorOf } from "../../plan/connectors/index.js";
import type { ScanNode } from "../../plan/nodes/index.js";
import { inJobZone } from "../../plan/zones.js";
import type { OperatorContext } from "../operators/context.js";
import type { Source } from "../operators/roles.js";
import { customSource } from "./custom/custom.js";
import { datagenSource } from "./datagen/source.js";
import { FileSource } from "./files/file-source.js";
import { KafkaSource } from "./kafka/source.js";
import { jdbcSource } from "./postgres/source.js";
import { stdinSource } from "./stdin/source.js";

export function source(node: ScanNode, context: OperatorContext): Source {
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
