import type { SpecOf } from "../../../plan/connectors/index.js";
import { fixedPartition } from "../../../plan/nodes/table-nodes.js";
import { sinkModeOf } from "../../../plan/sink-modes.js";
import { inJobZone } from "../../../plan/zones.js";
import { codecNamed } from "../../formats/index.js";
import type { Connector } from "../connector.js";
import { fileSink } from "./file-sink.js";
import { FileSource } from "./file-source.js";
import { fileFinder } from "./lookup.js";
import { lineEncoder } from "./part-encoding.js";
import { FileSplitReader } from "./split-reader.js";

export const filesConnector: Connector<SpecOf<"filesystem">> = {
  source: (node, spec, context) => new FileSource(node, inJobZone(spec, context.options), context),
  sink: (node, spec, context) =>
    fileSink(
      {
        table: node.dynamicTableSink.table,
        connector: inJobZone(spec, context.options),
        mode: sinkModeOf(node),
        fixed: fixedPartition(node.dynamicTableSink),
      },
      context,
      (initial) => context.state.record(initial),
    ),
  splitReader: (node, spec, reading, context) =>
    new FileSplitReader(node, inJobZone(spec, context.options), reading, context),
  encoder: (node, spec, options) =>
    lineEncoder(node.dynamicTableSink.table, inJobZone(spec, options), options),
  finder: (source, _spec, key, context) => fileFinder(source, key, context),
  packages: ({ options }, isWritten) =>
    codecNamed(options.get("format"))?.filePackages?.(options, isWritten) ?? [],
};
