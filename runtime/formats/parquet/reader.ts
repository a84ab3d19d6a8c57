// Reads a Parquet file a row group at a time. It fetches only the columns that the job uses, of the groups that can matter.

import type { ParquetFormat } from "../../../plan/formats/parquet.js";
import type { FileReader } from "../../storage/interface.js";
import { readAhead } from "../../storage/read-ahead.js";
import { readRange } from "../../storage/storage.js";
import type { Block, BulkContext, BulkReader, StoredBlock } from "../bulk.js";
import { columnsIn } from "./columns.js";
import { damaged } from "./damage.js";
import { type Chunk, type Element, type Extent, type RowGroup, readFooter } from "./footer.js";
import { GroupReader } from "./group-reader.js";
import type { StoredChunk } from "./leaf-reader.js";
import { boundedColumn, isRuledOut } from "./statistics.js";

interface StoredGroup extends StoredBlock {
  readonly schema: readonly Element[];
  /** Undefined if its statistics rule out every row. */
  readonly chunks: readonly (readonly StoredChunk[])[] | undefined;
}

const LARGEST_GROUP = 2 ** 31 - 1;
const MOST_AHEAD = { items: 16, bytes: 32 << 20 };
/** Fetching the bytes between two parts costs less than another request. */
const WIDEST_GAP = { local: 1 << 14, remote: 1 << 17 };

/** Gives the bytes of each extent. Neighbours are fetched together, and share a buffer. */
async function fetchAll(file: FileReader, extents: readonly Extent[]): Promise<Map<Extent, Uint8Array>> {
  const spans: { from: number; to: number; members: Extent[] }[] = [];
  for (const extent of extents.toSorted((a, b) => a.offset - b.offset)) {
    if (
      extent.offset >
      (spans.at(-1)?.to ?? Number.NEGATIVE_INFINITY) + WIDEST_GAP[file.readNow ? "local" : "remote"]
    )
      spans.push({ from: extent.offset, to: 0, members: [] });
    const span = spans.at(-1)!;
    span.to = Math.max(span.to, extent.offset + extent.length);
    span.members.push(extent);
  }
  const found = new Map<Extent, Uint8Array>();
  await Promise.all(
    spans.map(async ({ from, to, members }) => {
      const bytes = await readRange(file, from, to - from);
      for (const own of members)
        found.set(own, bytes.subarray(own.offset - from, own.offset - from + own.length));
    }),
  );
  return found;
}

export function parquetReader(format: ParquetFormat, context: BulkContext): BulkReader {
  let last: { readonly key: string; readonly reader: GroupReader } | undefined;

  /** Files of one schema share their generated code. */
  function readerFor(schema: readonly Element[]): GroupReader {
    const key = JSON.stringify([schema, context.wanted.map(({ name }) => context.folders?.has(name))]);
    if (last?.key === key) return last.reader;
    const reader = new GroupReader(columnsIn(schema, context.wanted, format, context), context);
    last = { key, reader };
    return reader;
  }

  function plan(
    group: RowGroup,
    { columns }: GroupReader,
  ): { chunks: Chunk[][]; indexes: Extent[] } | undefined {
    const chunks = columns.map(({ leaves }) => leaves.map(group.chunk));
    const indexes = new Set<Extent>();
    for (const test of context.filter?.tests() ?? []) {
      const column = boundedColumn(test, columns);
      if (!column) continue;
      const { bounds, pageIndex } = chunks[test.columns[0]!]![0]!;
      if (isRuledOut(test, column, bounds)) return undefined;
      if (pageIndex) indexes.add(pageIndex);
    }
    return { chunks, indexes: [...indexes] };
  }

  return {
    isShared: true,
    async *blocks(file, skipped) {
      const { columns: schema, groups } = await readFooter(file);
      const reader = readerFor(schema);
      let end = 0;
      const planned = groups.flatMap((group) => {
        const start = end;
        end += group.rows;
        if (group.rows > LARGEST_GROUP) damaged("a row group has over 2,000 million rows");
        return end > Math.max(skipped, start)
          ? { rows: group.rows, skipped: Math.max(skipped - start, 0), ...plan(group, reader) }
          : [];
      });
      const indexes = fetchAll(
        file,
        planned.flatMap((group) => group.indexes ?? []),
      );
      const fetch = async ({ rows, skipped, chunks }: (typeof planned)[number]): Promise<StoredGroup> => {
        const [bytes, bounds] = await Promise.all([fetchAll(file, chunks?.flat() ?? []), indexes]);
        const stored = (chunk: Chunk): StoredChunk => {
          const index = chunk.pageIndex && bounds.get(chunk.pageIndex);
          return { ...chunk, bytes: bytes.get(chunk)!, pageBounds: index && new Uint8Array(index) };
        };
        return { rows, skipped, schema, chunks: chunks?.map((own) => own.map(stored)) };
      };
      const lengthOf = ({ chunks = [] }: (typeof planned)[number]): number =>
        chunks.flat().reduce((sum, { length }) => sum + length, 0);
      yield* readAhead(planned, fetch, lengthOf, MOST_AHEAD);
    },
    open(stored): Block {
      const { schema, chunks, rows, skipped } = stored as StoredGroup;
      if (chunks) return readerFor(schema).open(chunks, rows, skipped);
      return {
        size: rows - skipped,
        emit(count) {
          context.cursor.line += count;
          context.filter!.passOver(count);
        },
      };
    },
  };
}
