import type { AvroFormat, RegistryFormat } from "../../../plan/formats/avro.js";
import { compressionPackages } from "../../packages.js";
import type { FormatCodec } from "../codec.js";
import { avroFileReader, avroFileWriter } from "./files.js";
import { avroMessageReader, avroMessageWriter } from "./messages.js";

export const registryCodec: FormatCodec<AvroFormat | RegistryFormat> = {
  messages: { reader: avroMessageReader, writer: avroMessageWriter },
};

export const avroCodec: FormatCodec<AvroFormat> = {
  ...registryCodec,
  blocks: {
    reader: avroFileReader,
    writer: avroFileWriter,
  },
  filePackages: (options, isWritten) =>
    isWritten ? compressionPackages(options.get("avro.codec") ?? "snappy") : [],
};
