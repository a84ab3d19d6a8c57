// Takes in the top of a text file: what comes before its first record, and how its records are laid out.
import type { ReadingSpec } from "../../../plan/connectors/reading.js";
import type { JsonOptions } from "../../../plan/formats.js";
import { markedEncoding } from "../../../plan/text-decoding.js";
import { DataError } from "../../errors.js";
import { csvLayoutOf } from "../../formats/csv/layout.js";
import { NEWLINE, type ReaderContext } from "../../formats/format.js";
import { firstObjectIn, isDocument, isRunOfObjects } from "../../formats/json/document.js";
import { membersLike } from "../../formats/json/reader.js";
import { nameIn } from "../../formats/member-names.js";
import type { FileLayout } from "../../formats/record-reader.js";
import type { TextWindow } from "./chunk-reader.js";

const MARK_BYTES = 3;

function jsonLayoutOf(
  top: Buffer,
  isWhole: boolean,
  options: JsonOptions,
  context: ReaderContext,
): FileLayout {
  const { columns, folders } = context;
  const first = firstObjectIn(top);
  const inPath = columns.flatMap(({ name }) =>
    first && folders?.has(name) && nameIn(first.keys(), name, columns) === undefined ? name : [],
  );
  const layout = { ...membersLike(first, context), ...(inPath.length > 0 && { inPath }) };
  const asDocument = { ...layout, document: { isInArray: false } };
  // Such a line may be longer than any record can be.
  if (options.get("json.multiline") || (!isWhole && !context.isStrict && isRunOfObjects(top)))
    return asDocument;
  if (options.get("json.ignore-parse-errors") || !isDocument(top)) return layout;
  context.forgive("multiline", "the objects are not one to a line", "Say so with json({ multiline: true }).");
  return asDocument;
}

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
  if (format.name === "raw") return {};
  if (markedEncoding(unread()) === "UTF-8") chunks.start += MARK_BYTES;
  if (unread().subarray(0, 4).includes(0))
    throw new DataError(
      "the text starts with zero bytes, as UTF-16 does.",
      'Save it as UTF-8, or name its encoding, as in encoding: "UTF-16LE".',
    );
  skipLines(reading.get("source.skip-lines") ?? 0);
  if (format.name === "json") return jsonLayoutOf(unread(), chunks.isEndOfFile, format.options, context);
  if (format.name !== "csv") return {};
  if (/^"?sep=.{1,2}"?\r?\n/i.test(unread().toString("latin1", 0, 12))) {
    context.forgive("title", "this line only tells a spreadsheet the separator", "Say so with skipLines: 1.");
    skipLines(1);
  }
  const { layout, skipped } = csvLayoutOf(unread(), chunks.isEndOfFile, format, context);
  skipLines(skipped);
  return layout;
}
