// Decodes the columns of one row group, with a limit on its time: the library believes a damaged length, and may never end.
import { runInNewContext } from "node:vm";
import type { AsyncBuffer, ColumnMetaData, Compressors, RowGroup, SchemaTree } from "hyparquet";
import { loadPackage } from "../../packages.js";
import { asBuffer } from "../binary/bytes.js";
import { storedText } from "../stored-values.js";

/** Far more than a sound group takes on a busy machine. */
const [LEAST_MILLIS, MILLIS_FOR_VALUE, MILLIS_FOR_BYTE] = [5000, 0.02, 0.002];
const LONGEST_TIMEOUT = 2 ** 31 - 1;

interface Chunk {
  readonly meta: ColumnMetaData;
  readonly bytes: ArrayBuffer;
}

async function chunksOf(file: AsyncBuffer, group: RowGroup, names: ReadonlySet<string>): Promise<Chunk[]> {
  const chunks: Chunk[] = [];
  for (const { meta_data: meta, file_path } of group.columns) {
    if (!meta || file_path) throw new RangeError("a column is not in this file");
    if (!names.has(meta.path_in_schema[0]!)) continue;
    const start = meta.dictionary_page_offset || meta.data_page_offset;
    chunks.push({ meta, bytes: await file.slice(Number(start), Number(start + meta.total_compressed_size)) });
  }
  return chunks;
}

function inTime<T>(chunks: readonly Chunk[], work: () => T): T {
  const millis = chunks.reduce(
    (sum, { meta }) =>
      sum +
      MILLIS_FOR_VALUE * Number(meta.num_values) +
      MILLIS_FOR_BYTE * Number(meta.total_uncompressed_size),
    LEAST_MILLIS,
  );
  try {
    return runInNewContext("work()", { work }, { timeout: Math.min(Math.ceil(millis), LONGEST_TIMEOUT) });
  } catch (error) {
    const isLate = (error as NodeJS.ErrnoException).code === "ERR_SCRIPT_EXECUTION_TIMEOUT";
    throw isLate ? new RangeError("decoding a row group does not end") : error;
  }
}

/** Gives the values of each named column, as they are stored. */
export async function readRowGroup(
  file: AsyncBuffer,
  group: RowGroup,
  schema: SchemaTree,
  names: ReadonlySet<string>,
  compressors: Compressors,
): Promise<Map<string, ArrayLike<unknown>>> {
  const {
    assembleColumn,
    getTreePath,
    isFlatColumn,
    parsers: usual,
    readColumn,
  } = await loadPackage("hyparquet");
  // The library's own would mend bytes that are no UTF-8.
  const parsers = { ...usual, stringFromBytes: (bytes: Uint8Array) => bytes && storedText(asBuffer(bytes)) };
  const chunks = await chunksOf(file, group, names);
  const rows = Number(group.num_rows);

  function pagesOf({ meta, bytes }: Chunk): ReturnType<typeof readColumn> {
    const { path_in_schema: pathInSchema, type, codec } = meta;
    const schemaPath = getTreePath(schema, pathInSchema);
    const { element } = schemaPath.at(-1)!;
    return readColumn(
      { view: new DataView(bytes), offset: 0 },
      { groupStart: 0, selectStart: 0, selectEnd: rows, groupRows: rows },
      { pathInSchema, type, element, schemaPath, codec, parsers, compressors, utf8: false },
    );
  }

  function valuesOf(column: SchemaTree): ArrayLike<unknown> {
    const own = chunks.filter(({ meta }) => meta.path_in_schema[0] === column.element.name);
    const leaves = new Map(own.map((chunk) => [chunk.meta.path_in_schema.join("."), pagesOf(chunk)]));
    const miscounted = new RangeError("a column has the wrong number of values");
    if (own.length === 0) throw miscounted;
    if (!isFlatColumn([schema, column])) {
      if ([...leaves.values()].some(({ numRows }) => numRows !== rows)) throw miscounted;
      return assembleColumn(column, leaves, parsers, 0, rows);
    }
    const pages = [...leaves.values()].flatMap(({ data }): ArrayLike<unknown>[] => data);
    const values =
      pages.length === 1 ? pages[0]! : ([] as unknown[]).concat(...pages.map((page) => Array.from(page)));
    if (values.length !== rows) throw miscounted;
    return values;
  }

  const wanted = schema.children.filter(({ element }) => names.has(element.name));
  return inTime(chunks, () => new Map(wanted.map((column) => [column.element.name, valuesOf(column)])));
}
