// About how many rows a table's files hold.

import { traitsOf } from "../plan/connectors/index.js";
import { formatNamed } from "../plan/formats/index.js";
import { inOrder, isScan, type Plan } from "../plan/graph.js";
import { type CatalogTable, tableName } from "../plan/tables.js";
import { readFooter } from "../runtime/formats/parquet/footer.js";
import { filesAt } from "../runtime/storage/globs.js";
import { isInBucket } from "../runtime/storage/paths.js";
import { readRange, withReader } from "../runtime/storage/storage.js";
import type { InputFile } from "../runtime/storage/table-files.js";

const SAMPLE_BYTES = 1 << 16;
const NEWLINE = 0x0a;

async function bytesInARow({ path, size }: InputFile, format: string | undefined): Promise<number> {
  if (formatNamed(format)?.isColumnar) return size / Math.max(1, (await withReader(path, readFooter)).rows);
  const sample = await withReader(path, (reader) => readRange(reader, 0, SAMPLE_BYTES));
  return sample.length / Math.max(1, sample.filter((byte) => byte === NEWLINE).length);
}

/** To one digit, so that files which grow a little leave the plan as it is. Undefined where they cannot be read. */
async function rowsInFiles({ options }: CatalogTable): Promise<number | undefined> {
  const path = traitsOf({ options }).isFiles ? options.get("path") : undefined;
  // A build asks no service, so that its plan is the same with or without the credentials.
  if (path === undefined || isInBucket(path)) return undefined;
  try {
    const files = (await filesAt(path.replace(/^file:(\/\/)?/, ""))).filter(({ size }) => size > 0);
    const bytes = files.reduce((total, { size }) => total + size, 0);
    return files.length > 0
      ? Number((bytes / (await bytesInARow(files[0]!, options.get("format")))).toPrecision(1))
      : undefined;
  } catch {
    return undefined;
  }
}

/** By the tables' names. Only the plan of a join depends on them. */
export async function measureTables({ nodes }: Plan): Promise<Map<string, number | undefined>> {
  const rows = new Map<string, number | undefined>();
  for (const node of inOrder(nodes.filter(({ type }) => type.includes("-join_"))))
    if (isScan(node)) {
      const { table } = node.scanTableSource;
      if (!rows.has(tableName(table))) rows.set(tableName(table), await rowsInFiles(table));
    }
  return rows;
}
