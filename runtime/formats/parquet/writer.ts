import type { ParquetFormat } from "../../../plan/formats/parquet.js";
import type { Field } from "../../../plan/types.js";
import { loadPackage } from "../../packages.js";
import { asBuffer } from "../binary/bytes.js";
import { loadCodec } from "../binary/codecs.js";
import type { BulkWriterFactory } from "../bulk.js";
import { isInt96, storedAs } from "./schema.js";

export async function parquetFileWriter(
  format: ParquetFormat,
  columns: readonly Field[],
): Promise<BulkWriterFactory> {
  const { ByteWriter, ParquetWriter } = await loadPackage("hyparquet-writer");
  const codec = format.options.get("parquet.compression");
  const outer =
    codec === "GZIP" || codec === "ZSTD" ? await loadCodec(codec === "GZIP" ? "gzip" : "zstd") : undefined;
  const compressors = outer ? { [codec]: (bytes: Uint8Array) => outer.compress(asBuffer(bytes)) } : {};
  const stored = columns.map((column) => storedAs(column, format));
  const schema = [
    { name: "flink_schema", num_children: columns.length },
    ...stored.flatMap(({ elements }) => elements),
  ];
  const leaves = schema.filter(({ num_children }) => num_children === undefined);
  const settings = columns.map(({ name }, index) => ({
    name,
    statistics: !stored[index]!.elements.some(isInt96),
    // Flink reads booleans in no other encoding.
    ...(stored[index]!.elements.some(({ type }) => type === "BOOLEAN") && { encoding: "PLAIN" as const }),
  }));
  return (append) => {
    const bytes = new ByteWriter();
    const file = new ParquetWriter({ writer: bytes, schema, codec, compressors, createdBy: "millrace" });
    let held = columns.map((): unknown[] => []);

    function writeOut(): void {
      append(Buffer.from(bytes.buffer, 0, bytes.index));
      bytes.index = 0;
    }

    function endBlock(): void {
      if (held[0]!.length === 0) return;
      file.write({
        columnData: settings.map((own, index) => ({ ...own, data: held[index]! })),
        rowGroupSize: held[0]!.length,
      });
      held = columns.map(() => []);
      writeOut();
    }

    return {
      add(row) {
        for (let index = 0; index < stored.length; index++)
          held[index]!.push(stored[index]!.convert(row[index] as never));
      },
      endBlock,
      endFile() {
        endBlock();
        file.schema = schema.map((element) => (isInt96(element) ? { ...element, type: "INT96" } : element));
        for (const group of file.row_groups)
          for (const [index, { meta_data }] of group.columns.entries())
            if (isInt96(leaves[index]!)) meta_data!.type = "INT96";
        file.finish();
        writeOut();
      },
    };
  };
}
