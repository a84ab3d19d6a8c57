import type { Field } from "../../plan/types.js";
import { readHeader } from "../../runtime/formats/avro/files.js";
import { columnsOfSchema } from "../../runtime/formats/avro/types.js";
import { readFooter } from "../../runtime/formats/parquet/footer.js";
import { partOf } from "../../runtime/formats/parquet/shapes.js";
import { fieldOf } from "../../runtime/formats/parquet/types.js";
import { withReader } from "../../runtime/storage/storage.js";

async function parquetColumns(path: string): Promise<readonly Field[]> {
  return (await withReader(path, readFooter)).columns.map(partOf).map(fieldOf);
}

async function avroColumns(path: string): Promise<readonly Field[]> {
  return columnsOfSchema((await withReader(path, readHeader)).schema);
}

export const BINARY_COLUMNS = { parquet: parquetColumns, avro: avroColumns } as const;
