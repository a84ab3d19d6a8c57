// Reads a Parquet file a row group at a time, and only the columns that the job uses.

import type { AsyncBuffer } from "hyparquet";
import { quote, Refusal, reasonOf } from "../../../plan/diagnostics.js";
import type { ParquetFormat } from "../../../plan/formats/parquet.js";
import type { Field } from "../../../plan/types.js";
import { DataError, errorCode, JobFailure } from "../../errors.js";
import { loadPackage } from "../../packages.js";
import type { FileReader } from "../../storage/interface.js";
import { storageOf } from "../../storage/storage.js";
import type { Value } from "../../values/value.js";
import type { Block, BulkReader } from "../bulk.js";
import { missingValue } from "../format.js";
import { absentValue, type BinaryContext, storedName } from "../stored-values.js";
import { decompressorsFor } from "./codecs.js";
import { asStored, ColumnConverters } from "./columns.js";
import { withInt96AsBytes } from "./int96.js";
import { readRowGroup } from "./row-group.js";
import { type Part, partOf } from "./shapes.js";

interface Column {
  /** The column's name in the file. Undefined if the file lacks it. */
  readonly name: string | undefined;
  convert(stored: unknown): Value;
}

async function asyncBufferOf(handle: FileReader): Promise<AsyncBuffer> {
  const { size } = await handle.status();
  return {
    byteLength: size,
    async slice(start, end = size) {
      if (start < 0 || end > size) throw new RangeError("it points past its own end");
      const bytes = new Uint8Array(end - start);
      await handle.read(bytes, start);
      return bytes.buffer;
    },
  };
}

function columnsIn(
  parts: readonly Part[],
  wanted: readonly Field[],
  format: ParquetFormat,
  context: BinaryContext,
): Column[] {
  const names = parts.map(({ name }) => name);
  const converters = new ColumnConverters(format, context);
  return wanted.map((column) => {
    const label = `column ${quote(column.name)}`;
    const name = storedName(names, column, context.columns, context);
    if (name !== undefined)
      return { name, convert: converters.of(parts[names.indexOf(name)]!.shape, column.type, label) };
    const value = absentValue(column, context);
    if (value === undefined) throw missingValue(label, `the file has only ${names.join(", ")}`);
    return { name, convert: () => value };
  });
}

function blockOf(
  columns: readonly Column[],
  stored: ReadonlyMap<string, ArrayLike<unknown>>,
  first: number,
  count: number,
): Block {
  const values = columns.map(({ name }) => (name === undefined ? [] : stored.get(name)!));
  let index = first - 1;
  return {
    size: count - first,
    next() {
      index++;
      return columns.map(({ convert }, column) => convert(values[column]![index]));
    },
  };
}

export function parquetReader(format: ParquetFormat): BulkReader {
  return async function* (path, wanted, skipped, context) {
    const library = await loadPackage("hyparquet");
    const handle = await storageOf(path).open(path);
    try {
      const file = await asyncBufferOf(handle);
      const metadata = await library.parquetMetadataAsync(file, { geoparquet: false });
      const columns = columnsIn(
        library.parquetSchema(metadata).children.map(partOf),
        wanted,
        format,
        context,
      );
      const plain = withInt96AsBytes({ ...metadata, schema: metadata.schema.map(asStored) });
      const schema = library.parquetSchema(plain);
      const names = new Set(columns.flatMap(({ name }) => name ?? []));
      const compressors = await decompressorsFor(metadata);
      let rowEnd = 0;
      for (const group of plain.row_groups) {
        const rowStart = rowEnd;
        rowEnd += Number(group.num_rows);
        if (rowEnd <= Math.max(skipped, rowStart)) continue;
        const stored = await readRowGroup(file, group, schema, names, compressors);
        yield blockOf(columns, stored, Math.max(skipped - rowStart, 0), rowEnd - rowStart);
      }
    } catch (error) {
      if (error instanceof JobFailure || error instanceof Refusal || errorCode(error)) throw error;
      throw new DataError(`the file is not Parquet, or is damaged: ${reasonOf(error)}.`);
    } finally {
      await handle.close();
    }
  };
}
