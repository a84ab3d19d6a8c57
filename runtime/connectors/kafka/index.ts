import type { SpecOf } from "../../../plan/connectors/index.js";
import { compressionPackages } from "../../packages.js";
import type { Connector } from "../connector.js";
import { kafkaEncoder } from "./message-encoder.js";
import { kafkaSink } from "./sink.js";
import { KafkaSource } from "./source.js";
import { kafkaSplitReader } from "./splits.js";

export const kafkaConnector: Connector<SpecOf<"kafka">> = {
  source: (node, spec, context) => new KafkaSource(node.scanTableSource, spec, context),
  sink: kafkaSink,
  splitReader: (node, spec, reading, context) =>
    kafkaSplitReader(node.scanTableSource, spec, reading, context),
  encoder: kafkaEncoder,
  packages: ({ options }, isWritten) =>
    isWritten ? compressionPackages(options.get("properties.compression.type")) : [],
};
