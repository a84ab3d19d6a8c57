import { isAscii, isUtf8 } from "node:buffer";
import type { FormatSpec } from "../../plan/formats/index.js";
import { isText } from "../../plan/types.js";
import type { FileLayout } from "./codec.js";
import { withoutColumns } from "./folder-columns.js";
import {
  type Cursor,
  type FormatReader,
  INCOMPLETE,
  type Lines,
  NEWLINE,
  type ReaderContext,
  WINDOW_BYTES,
} from "./format.js";
import { codecOf } from "./index.js";

export function formatReader(
  format: FormatSpec,
  whole: ReaderContext,
  layout: FileLayout = {},
): FormatReader {
  const context = withoutColumns(whole, layout.inPath ?? []);
  for (const name of layout.inPath ?? []) context.unseen.delete(name);
  return codecOf(format).lines!.reader(format, context, layout);
}

/** Gives each line to the generated reader, and to the general parser if that declines it. */
export class RecordReader {
  private readonly cursor: Cursor;
  private readonly wantsText: boolean;

  constructor(
    private readonly format: FormatReader,
    { cursor, columns, projection }: ReaderContext,
  ) {
    this.cursor = cursor;
    this.wantsText = projection.some((index) => isText(columns[index]!.type));
  }

  /** Reads whole records until the bytes or the cursor's budget run out, and gives the offset that it reached. */
  read(bytes: Buffer, start: number, end: number, isEndOfFile: boolean): number {
    const { cursor } = this;
    const { fast, general } = this.format;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let at = start;
    while (at < end && cursor.budget > 0) {
      const windowEnd = Math.min(at + WINDOW_BYTES, end);
      const lines = fast && this.linesOf(bytes, view, at, windowEnd);
      const stop = lines?.end ?? windowEnd;
      while (at < stop && cursor.budget > 0) {
        // The first record may be a header.
        if (lines && !cursor.isFirstRecord) at = fast(lines, at);
        if (at >= stop || cursor.budget === 0) break;
        const next = general(bytes, at, end, isEndOfFile);
        if (next === INCOMPLETE) return at;
        at = next;
        cursor.budget--;
      }
    }
    return at;
  }

  private linesOf(bytes: Buffer, view: DataView, start: number, limit: number): Lines | undefined {
    const end = start + bytes.subarray(start, limit).lastIndexOf(NEWLINE) + 1;
    const whole = bytes.subarray(start, end);
    const isPlain = isAscii(whole);
    if (end === start || !(isPlain || isUtf8(whole))) return undefined;
    return {
      bytes,
      view,
      start,
      end,
      text: isPlain && this.wantsText ? whole.toString("latin1") : undefined,
    };
  }
}
