import { sourceConnectorOf } from "../../plan/connectors.js";
import type { ScanNode } from "../../plan/nodes/index.js";
import { datagenSource } from "../connectors/datagen-source.js";
import { FileSource } from "../connectors/file-source.js";
import type { Operator, OperatorContext } from "./operator.js";

export function source(node: ScanNode, context: OperatorContext): Operator {
  const connector = sourceConnectorOf(node.scanTableSource.table);
  return connector.name === "datagen"
    ? datagenSource(node, connector, context)
    : new FileSource(node, connector, context);
}
