import type { SpecOf } from "../../../plan/connectors/index.js";
import type { SinkNode } from "../../../plan/nodes/index.js";
import { tableName } from "../../../plan/tables.js";
import type { ShownSink } from "../../operators/context.js";
import type { Connector } from "../connector.js";
import { printSink } from "./sink.js";

function shownSink({ dynamicTableSink: { table }, inputChangelogMode }: SinkNode): ShownSink {
  const name = table.options.get("print-identifier") ?? tableName(table);
  return { name, columns: table.columns, updates: inputChangelogMode.some((kind) => kind !== "INSERT") };
}

export const printConnector: Connector<SpecOf<"print">> = {
  sink: (node, { options }, context) =>
    context.host.display && !options.get("standard-error")
      ? context.host.display(shownSink(node))
      : printSink(node.dynamicTableSink.table, options, context),
};
