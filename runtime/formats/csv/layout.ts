// Works out, from the top of a CSV file, what lies above its rows, what separates its cells, and their order.
import { headerWord } from "../../../plan/csv-header.js";
import { quote } from "../../../plan/diagnostics.js";
import type { CsvFormat, CsvOptions } from "../../../plan/formats/csv.js";
import type { Field } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import type { ReaderContext } from "../format.js";
import { type CsvRecord, CsvSplitter, csvSyntax } from "./syntax.js";

/** How a file differs from what its table declares. A checkpoint holds it. */
export type CsvLayout = {
  delimiter?: string;
  /** Whether spaces after a delimiter are layout. */
  isSpaced?: boolean;
  /** The words of the header, if they are not the table's columns in order. */
  words?: string[];
  /** The columns that the file lacks, and its folders name. */
  inPath?: string[];
};

export const DELIMITERS = [",", ";", "\t", "|"];
const LINES_SEARCHED = 20;

/** The words by which a header knows the columns. */
export function headerWordsOf({ header }: CsvFormat, columns: readonly Field[]): string[] {
  return columns.map(({ name }) => headerWord(header?.get(name) ?? name));
}

/** Up to the first that is no title. They are split as if spaces were layout, which finds out whether they are. */
function topRecords(
  top: Buffer,
  isWhole: boolean,
  options: CsvOptions,
  delimiter: string,
  width: number,
): CsvRecord[] {
  const splitter = new CsvSplitter(csvSyntax(options, { delimiter, isSpaced: true }));
  const records: CsvRecord[] = [];
  for (let at = 0; at < top.length && records.length < LINES_SEARCHED; ) {
    const record = splitter.split(top, at, top.length, isWhole);
    if (!record) break;
    records.push(record);
    if (filledCells(record) >= Math.min(2, width) && record.cells.length >= width) break;
    at = record.next;
  }
  return records;
}

const filledCells = ({ cells }: CsvRecord): number => cells.filter((cell) => cell.trim() !== "").length;

/** The place of the line that names every column. */
function headerIn(records: readonly CsvRecord[], words: readonly string[]): number | undefined {
  const found = records.at(-1)?.cells.map(headerWord);
  return found && words.every((word) => found.includes(word)) ? records.length - 1 : undefined;
}

/** What the line that comes first, or the message, shows of its spaces. COPY has no layout, so there they are text. */
export function spacingOf(
  first: CsvRecord | undefined,
  options: CsvOptions,
  context: ReaderContext,
): CsvLayout {
  if (!first?.isSpaced || options.get("csv.backslash-escapes")) return {};
  if (context.isStrict) throw unlikeFlink("each separator has a space after it");
  return { isSpaced: true };
}

function checkDistinct(words: readonly string[], found: readonly string[]): void {
  const isRepeated = (word: string, list: readonly string[]): boolean =>
    list.indexOf(word) !== list.lastIndexOf(word);
  const repeated = words.find((word) => isRepeated(word, found) || isRepeated(word, words));
  if (repeated !== undefined)
    throw new DataError(
      `the header cannot tell apart two columns called ${quote(repeated)}.`,
      "Rename one of them.",
    );
}

/** `skipped` counts the lines above the header. */
export function csvLayoutOf(
  top: Buffer,
  isWhole: boolean,
  format: CsvFormat,
  context: ReaderContext,
): { layout: CsvLayout; skipped: number } {
  const { options } = format;
  const { columns, folders, forgive } = context;
  const declared = options.get("csv.field-delimiter");
  const isByName = options.get("csv.by-name");
  const allWords = headerWordsOf(format, columns);
  const isNamedInPath = columns.map(({ name }) => folders?.has(name) ?? false);
  const required = isNamedInPath.includes(false)
    ? allWords.filter((_, index) => !isNamedInPath[index])
    : allWords;
  // Without a header one column has no separator to find, and what ignores errors takes the file as it is declared.
  const isAsDeclared = options.get("csv.ignore-parse-errors") || (allWords.length === 1 && !format.header);
  const delimiters =
    options.given.has("csv.field-delimiter") || (isAsDeclared && !isByName) ? [declared] : DELIMITERS;

  function layoutWith(delimiter: string, first: CsvRecord | undefined, words: readonly string[]): CsvLayout {
    if (delimiter !== declared)
      forgive(
        "delimiter",
        `the cells are separated by ${quote(delimiter)}`,
        `Say so with fieldDelimiter: ${quote(delimiter)}.`,
      );
    const inPath = columns.flatMap(({ name }, index) => (words.includes(allWords[index]!) ? [] : name));
    return {
      ...(delimiter !== declared && { delimiter }),
      ...spacingOf(first, options, context),
      ...(inPath.length > 0 && { inPath }),
    };
  }

  function underHeader(delimiter: string, header: CsvRecord): CsvLayout {
    const found = header.cells.map(headerWord);
    const words = allWords.filter((word) => found.includes(word));
    const layout = layoutWith(delimiter, header, words);
    const isInOrder = (cells: readonly string[]): boolean =>
      words.every((word, index) => word === cells[index]) &&
      !cells.slice(words.length).some(Boolean) &&
      cells.length <= words.length + 1;
    if (isInOrder(found)) return layout;
    checkDistinct(words, found);
    // Some writers repeat a partition's columns in its files.
    const own = found.filter((word, index) => words.includes(word) || !folders?.has(header.cells[index]!));
    if (!isByName && (context.isStrict || !isInOrder(own)))
      forgive(
        "order",
        "the header has the columns in another order, or has more",
        "They are found by name, which byName: true says.",
      );
    return { ...layout, words: found };
  }

  const fitting: Parameters<typeof layoutWith>[] = [];
  let firstAsDeclared: CsvRecord | undefined;
  for (const delimiter of delimiters) {
    const records = topRecords(top, isWhole, options, delimiter, required.length);
    const isHeaderSought = isByName || !(isAsDeclared || (required.length === 1 && !format.header));
    const place = isHeaderSought ? headerIn(records, required) : undefined;
    const first = records.find(filledCells);
    if (delimiter === declared) firstAsDeclared = first;
    if (place === undefined) {
      const words = [allWords, required].find(({ length }) => length === first?.cells.length);
      if (words) fitting.push([delimiter, first, words]);
      // With the declared separator it is a row, and so has no header above it.
      if (fitting[0]?.[0] === declared) break;
      continue;
    }
    const above = records.slice(0, place);
    const skipped = above.some(filledCells)
      ? above.reduce((total, { lineCount }) => total + lineCount, 0)
      : 0;
    if (skipped > 0)
      forgive("title", `the header is on line ${skipped + 1}`, `Say so with skipLines: ${skipped}.`);
    return { layout: underHeader(delimiter, records[place]!), skipped };
  }
  if (isByName) throw new DataError(`no header names all of ${required.join(", ")}.`, "byName needs one.");
  const layout =
    fitting.length === 1 ? layoutWith(...fitting[0]!) : layoutWith(declared, firstAsDeclared, allWords);
  return { layout, skipped: 0 };
}
