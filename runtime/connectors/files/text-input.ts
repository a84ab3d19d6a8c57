// Reads records from runs of text, be they files or standard input.
import type { ReadingSpec } from "../../../plan/connectors/reading.js";
import { BIGINT, type Field, STRING } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import type { FileLayout } from "../../formats/codec.js";
import type { ReaderContext } from "../../formats/format.js";
import { formatReader, RecordReader } from "../../formats/record-reader.js";
import type { Chunks, TextWindow } from "./chunk-reader.js";
import { readTop } from "./file-top.js";

/** What a dead letter says of its place. */
export const LINE_PLACE: readonly Field[] = [
  { name: "file", type: STRING },
  { name: "line", type: BIGINT },
];

export class TextInput {
  /** For the text that is laid out as the table declares. */
  private readonly usualReader: RecordReader;
  private lastUnusual: { readonly key: string | undefined; readonly reader: RecordReader } | undefined;

  constructor(
    private readonly spec: ReadingSpec,
    private readonly context: ReaderContext,
  ) {
    this.usualReader = this.newReader({});
  }

  /** Takes in what comes before the first record. Gives the layout, unless it is the usual one. */
  readTop(chunks: TextWindow): FileLayout | undefined {
    const layout = readTop(chunks, this.spec, this.context);
    return Object.keys(layout).length > 0 ? layout : undefined;
  }

  readerFor(layout: FileLayout | undefined): RecordReader {
    if (!layout) return this.usualReader;
    // The reader of a document keeps its place in its layout.
    const key = layout.document ? undefined : JSON.stringify(layout);
    if (key === undefined || this.lastUnusual?.key !== key)
      this.lastUnusual = { key, reader: this.newReader(layout) };
    return this.lastUnusual.reader;
  }

  /** Reads up to `limit` records, and gives their number. */
  read(reader: RecordReader, chunks: TextWindow, limit: number, isLast = chunks.isEndOfFile): number {
    const { cursor } = this.context;
    cursor.budget = limit;
    chunks.start = reader.read(chunks.bytes, chunks.start, chunks.end, isLast);
    return limit - cursor.budget;
  }

  /** It asks for at least twice the unread bytes, so that a long record is not parsed many times over. */
  refill(chunks: Chunks): Promise<void> {
    const limit = this.spec.reading.get("source.max-record-size");
    const unread = chunks.end - chunks.start;
    if (unread <= limit) return chunks.refill(Math.min(2 * unread, limit + 1));
    const size = limit % 2 ** 20 === 0 ? `${limit / 2 ** 20} MB` : `${limit} bytes`;
    throw new DataError(
      `a record is longer than the limit of ${size}.`,
      "Look for a quote that is never closed, or raise maxRecordSize.",
    );
  }

  private newReader(layout: FileLayout): RecordReader {
    return new RecordReader(formatReader(this.spec.format, this.context, layout), this.context);
  }
}
