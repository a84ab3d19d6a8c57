import type { SpecOf } from "../../../plan/connectors/index.js";
import type { Connector } from "../connector.js";
import { customSink, customSource } from "./custom.js";

export const customConnector: Connector<SpecOf<"custom">> = {
  source: (node, spec, context) => customSource(node.scanTableSource.table, spec.givesUpdates, context),
  sink: (node, _spec, context) => customSink(node.dynamicTableSink.table, context),
};
