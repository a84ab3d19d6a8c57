// Takes in the top of a text file: what comes before its first record, and how its records are laid out.
import type { ReadingSpec } from "../../../plan/connectors/reading.js";
import { formatTraits } from "../../../plan/formats/index.js";
import { markedEncoding } from "../../../plan/text-decoding.js";
import { DataError } from "../../errors.js";
import type { FileLayout } from "../../formats/codec.js";
import { NEWLINE, type ReaderContext } from "../../formats/format.js";
import { codecOf } from "../../formats/index.js";
import type { TextWindow } from "./chunk-reader.js";

const MARK_BYTES = 3;

/** Moves `chunks` and the cursor to the first record, or to the header. */
export function readTop(
  chunks: TextWindow,
  { format, reading }: ReadingSpec,
  context: ReaderContext,
): FileLayout {
  const unread = (): Buffer => chunks.bytes.subarray(chunks.start, chunks.end);
  const skipLines = (count: number): void => {
    for (let skipped = 0; skipped < count; skipped++) {
      chunks.start += unread().indexOf(NEWLINE) + 1 || (chunks.isEndOfFile ? unread().length : 0);
      context.cursor.line++;
    }
  };
  if (formatTraits(format).syntax === "bytes") return {};
  if (markedEncoding(unread()) === "UTF-8") chunks.start += MARK_BYTES;
  if (unread().subarray(0, 4).includes(0))
    throw new DataError(
      "the text starts with zero bytes, as UTF-16 does.",
      'Save it as UTF-8, or name its encoding, as in encoding: "UTF-16LE".',
    );
  skipLines(reading.get("source.skip-lines") ?? 0);
  const top = { unread, skipLines, isWholeFile: chunks.isEndOfFile };
  return codecOf(format).lines!.layoutOf?.(format, top, context) ?? {};
}
