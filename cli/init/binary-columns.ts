// A table's columns from the schema of a Parquet or Avro file.
import { reasonOf } from "../../plan/diagnostics.js";
import type { Field } from "../../plan/types.js";
import { DataError } from "../../runtime/errors.js";
import { readHeader } from "../../runtime/formats/avro/files.js";
import { columnsOfSchema } from "../../runtime/formats/avro/types.js";
import { partOf } from "../../runtime/formats/parquet/shapes.js";
import { fieldOf } from "../../runtime/formats/parquet/types.js";
import { loadPackage } from "../../runtime/packages.js";
import { withReader } from "../../runtime/storage/storage.js";

async function parquetColumns(path: string): Promise<readonly Field[]> {
  const library = await loadPackage("hyparquet");
  try {
    const metadata = await library.parquetMetadataAsync(await library.asyncBufferFromFile(path), {
      geoparquet: false,
    });
    return library.parquetSchema(metadata).children.map((node) => fieldOf(partOf(node)));
  } catch (error) {
    throw new DataError(`the file is not Parquet, or is damaged: ${reasonOf(error)}.`);
  }
}

async function avroColumns(path: string): Promise<readonly Field[]> {
  return columnsOfSchema((await withReader(path, readHeader)).schema);
}

export const BINARY_COLUMNS = { parquet: parquetColumns, avro: avroColumns } as const;
