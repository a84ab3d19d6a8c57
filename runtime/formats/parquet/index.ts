import type { ParquetFormat } from "../../../plan/formats/parquet.js";
import { compressionPackages } from "../../packages.js";
import type { FormatCodec } from "../codec.js";
import { parquetReader } from "./reader.js";

export const parquetCodec: FormatCodec<ParquetFormat> = {
  blocks: {
    reader: parquetReader,
    writer: async (format, columns) => (await import("./writer.js")).parquetFileWriter(format, columns),
  },
  filePackages: (options, isWritten) =>
    isWritten ? ["hyparquet-writer", ...compressionPackages(options.get("parquet.compression"))] : [],
};
