import type { CsvFormat } from "../../../plan/formats/csv.js";
import { STRING } from "../../../plan/types.js";
import type { FileLayout, FormatCodec, MessageReader } from "../codec.js";
import type { FormatReader, ReaderContext } from "../format.js";
import { csvLayoutOf, headerWordsOf, spacingOf } from "./layout.js";
import { csvReader } from "./reader.js";
import { CsvSplitter, csvSyntax } from "./syntax.js";
import { csvHeader, csvWriter } from "./writer.js";

const SPACE = 0x20;

function csvReaderFor(format: CsvFormat, context: ReaderContext, layout: FileLayout): FormatReader {
  const own = headerWordsOf(format, context.columns);
  const { words = own } = layout;
  const header = format.header && words;
  if (words === own) return csvReader(format.options, header, context, layout);
  const columns = words.map((word) => context.columns[own.indexOf(word)] ?? { name: word, type: STRING });
  const projection = context.projection.map((index) => words.indexOf(own[index]!));
  return csvReader(format.options, header, { ...context, columns, projection }, layout);
}

/** Each message is its own first line, and so shows whether its spaces are layout. */
function csvMessageReader(
  { options }: CsvFormat,
  context: ReaderContext,
  readerFor: (layout: FileLayout) => MessageReader,
): MessageReader {
  const syntax = csvSyntax(options, { isSpaced: true });
  const splitter = new CsvSplitter(syntax);
  const delimiter = Buffer.from(syntax.delimiter).at(-1);
  const [usual, spaced] = [readerFor({}), readerFor({ isSpaced: true })];
  return (bytes, start, end) => {
    let at = start;
    while (at < end && bytes[at] !== delimiter) at++;
    const mayBeSpaced = bytes[at + 1] === SPACE || bytes[start] === syntax.quote?.charCodeAt(0);
    const isSpaced =
      mayBeSpaced && spacingOf(splitter.split(bytes, start, end, true), options, context).isSpaced;
    return (isSpaced ? spaced : usual)(bytes, start, end);
  };
}

export const csvCodec: FormatCodec<CsvFormat> = {
  lines: {
    reader: csvReaderFor,
    messageReader: csvMessageReader,
    writer: (format, columns, place, isStrict) => ({
      encoding: "utf8",
      header: csvHeader(format, columns),
      lineOf: csvWriter(format.options, columns, place === "message", isStrict),
    }),
    layoutOf(format, top, context) {
      if (/^"?sep=.{1,2}"?\r?\n/i.test(top.unread().toString("latin1", 0, 12))) {
        context.forgive(
          "title",
          "this line only tells a spreadsheet the separator",
          "Say so with skipLines: 1.",
        );
        top.skipLines(1);
      }
      const { layout, skipped } = csvLayoutOf(top.unread(), top.isWholeFile, format, context);
      top.skipLines(skipped);
      return layout;
    },
  },
};
