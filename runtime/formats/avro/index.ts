import type { AvroFormat, RegistryFormat } from "../../../plan/formats/avro.js";
import { compressionPackages } from "../../packages.js";
import type { FormatCodec } from "../codec.js";
import { avroMessageReader, avroMessageWriter } from "./messages.js";

export const registryCodec: FormatCodec<AvroFormat | RegistryFormat> = {
  messages: { reader: avroMessageReader, writer: avroMessageWriter },
};

export const avroCodec: FormatCodec<AvroFormat> = {
  ...registryCodec,
  blocks: {
    reader: async () => (await import("./files.js")).readAvroFile,
    writer: async (format, columns) => (await import("./files.js")).avroFileWriter(format, columns),
  },
  filePackages: (options, isWritten) =>
    isWritten ? compressionPackages(options.get("avro.codec") ?? "snappy") : [],
};
