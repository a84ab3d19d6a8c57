import { headerWord } from "../../../plan/csv-header.js";
import { quote } from "../../../plan/diagnostics.js";
import type { CsvOptions } from "../../../plan/formats/csv.js";
import { isText } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import { quietly, spellingHint } from "../../values/spellings/text-values.js";
import { INSERT, type Row } from "../../values/value.js";
import {
  badValue,
  type FormatReader,
  INCOMPLETE,
  missingValue,
  NEWLINE,
  passOver,
  type ReaderContext,
} from "../format.js";
import { compileCsvReader } from "./fast.js";
import type { CsvLayout } from "./layout.js";
import { type CsvRecord, CsvSplitter, csvSyntax } from "./syntax.js";
import { cellParser } from "./values.js";

/** `header` has the words of the header line, for a table that declares one. */
export function csvReader(
  options: CsvOptions,
  header: readonly string[] | undefined,
  context: ReaderContext,
  layout: CsvLayout,
): FormatReader {
  const { columns, projection, cursor, isStrict } = context;
  const syntax = csvSyntax(options, layout);
  const splitter = new CsvSplitter(syntax);
  const ignoresErrors = options.get("csv.ignore-parse-errors");
  const headerWords = header ?? columns.map(({ name }) => headerWord(name));
  const labelOf = (index: number): string => `column ${index + 1} (${columns[index]!.name})`;
  const dialect = {
    syntax,
    cursor,
    ignoresErrors,
    forgive: context.forgive,
    dateOrder: options.get("csv.date-order"),
    decimalSeparator: options.get("csv.decimal-separator"),
    epochUnit: options.get("csv.epoch-unit"),
    flinkReader: isStrict ? (header ? "cast" : "csv") : undefined,
  } as const;
  const placeOf = (index: number): { path: string; label: string } => ({
    path: columns[index]!.name,
    label: labelOf(index),
  });
  const parsers = new Map(
    projection.map((index) => [index, cellParser(columns[index]!.type, placeOf(index), dialect)]),
  );

  function checkWidth(cells: readonly string[]): void {
    const hasTrailingDelimiter = cells.length === columns.length + 1 && cells.at(-1) === "";
    if (cells.length === columns.length || hasTrailingDelimiter) return;
    if (ignoresErrors && cells.length < columns.length) return;
    const other = [",", ";", "\t", "|"].find((mark) => cells.join("").split(mark).length === columns.length);
    throw new DataError(
      `${quote(cells.join(syntax.delimiter))} has ${cells.length} cells, but the table has ${columns.length} columns.`,
      other && cells.length < columns.length
        ? `If the cells are separated by ${quote(other)}, say so with fieldDelimiter.`
        : "Declare every column of the file, and put quotes around a cell that holds the delimiter.",
    );
  }

  function toRow({ cells, quoted }: CsvRecord): Row {
    return projection.map((index) => {
      const [column, text] = [columns[index]!, cells[index]];
      const value = text === undefined ? null : parsers.get(index)!(text, quoted[index]!);
      if (value !== undefined && (value !== null || column.type.nullable)) return value;
      if (value === null)
        throw missingValue(labelOf(index), text?.trim() ? `its cell is ${quote(text)}` : "its cell is empty");
      const hint = namesColumns(cells)
        ? "The line repeats the header. Only a file's first line is its header, so keep the files apart."
        : spellingHint(column.type, text!);
      throw badValue(labelOf(index), column, text!, hint);
    });
  }

  /** It goes by all the columns, so that the answer is the same whichever of them the job reads. */
  function couldBeRow({ cells, quoted }: CsvRecord): boolean {
    const trial = { ...dialect, cursor: { spellings: {} }, forgive() {}, flinkReader: undefined };
    return columns.every(({ type }, index) => {
      const value = quietly(cellParser(type, placeOf(index), trial))(
        cells[index] ?? "",
        quoted[index] ?? false,
      );
      return value !== undefined && (value !== null || type.nullable);
    });
  }

  function namesColumns(cells: readonly string[]): boolean {
    return headerWords.every((word, index) => word === headerWord(cells[index] ?? ""));
  }

  /** Cells are read by position, so a header that names the columns in another order would be misread. */
  function checkOrder(words: readonly string[], cells: readonly string[]): void {
    const moved = words.findIndex((word, index) => word !== headerWords[index] && headerWords.includes(word));
    if (moved < 0) return;
    throw new DataError(
      `the header has ${quote(cells[moved]!)} as column ${moved + 1}, but the table has ${quote(columns[moved]?.name ?? "")}.`,
      "Declare the columns in the order of the file.",
    );
  }

  function isUndeclaredHeader(cells: readonly string[]): boolean {
    const words = cells.map(headerWord);
    // One column of text gives no sign of whether its first value is a name.
    const isPlain = namesColumns(cells) && (columns.length > 1 || !isText(columns[0]!.type));
    if (isPlain)
      context.forgive(
        "header",
        "this line is a header",
        "csv({ header: true }) says that it is to be skipped.",
      );
    else if (columns.length > 1 && headerWords.every((word) => words.includes(word)))
      checkOrder(words, cells);
    return isPlain;
  }

  function checkHeader(record: CsvRecord): void {
    const { cells } = record;
    if (namesColumns(cells)) return;
    const words = cells.map(headerWord);
    checkOrder(words, cells);
    const remedy = `If it is the header, give its names: csv({ header: ${JSON.stringify(cells)} }).`;
    if (!headerWords.some((word, index) => word === words[index]) && couldBeRow(record))
      throw new DataError("the first line names none of the columns.", remedy);
    context.forgive(
      "header",
      "this line looks like a header, but Flink would not know it by its names",
      remedy,
    );
  }

  /** Most blank lines are alike, so the last answer is kept. */
  let lastBlank = { text: undefined as string | undefined, isRow: false };

  function isLayout(record: CsvRecord): boolean {
    const { cells } = record;
    if (ignoresErrors || cells.some((cell) => /[^ \t]/.test(cell))) return false;
    const text = `${cells} ${record.quoted}`;
    if (lastBlank.text !== text)
      lastBlank = { text, isRow: cells.length === columns.length && couldBeRow(record) };
    return !lastBlank.isRow || (header !== undefined && cursor.isFirstRecord && !namesColumns(cells));
  }

  function rowOf(record: CsvRecord): Row | undefined {
    const { cells, problem } = record;
    if (problem) throw problem;
    if (cells.length === 0) return undefined;
    if (isLayout(record)) {
      context.forgive("blank", "this line is blank", "Such lines are skipped here, and Flink fails on them.");
      return undefined;
    }
    const { isFirstRecord } = cursor;
    cursor.isFirstRecord = false;
    checkWidth(cells);
    if (isFirstRecord && header) checkHeader(record);
    if (isFirstRecord && (header || isUndeclaredHeader(cells))) return undefined;
    // The plan tells Flink to drop every line that spells the header.
    if (isStrict && header && namesColumns(cells))
      throw unlikeFlink("this row spells the names of the header");
    return toRow(record);
  }

  return {
    fast: isStrict ? undefined : compileCsvReader(context, dialect, parsers),
    general(bytes, at, end, isEndOfFile) {
      const record = splitter.split(bytes, at, end, isEndOfFile);
      if (!record) return INCOMPLETE;
      let { next, lineCount } = record;
      let row: Row | undefined;
      try {
        row = rowOf(record);
      } catch (error) {
        // A stray quote must not take the good lines after it along.
        if (!ignoresErrors && record.problem && lineCount > 1)
          [next, lineCount] = [bytes.indexOf(NEWLINE, at) + 1, 1];
        passOver(error, bytes.subarray(at, next), ignoresErrors, context);
      }
      if (row) context.emit(INSERT, ...row);
      cursor.line += lineCount;
      return next;
    },
  };
}
