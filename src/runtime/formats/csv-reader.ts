import { headerWord } from "../../plan/csv-header.js";
import { quote } from "../../plan/diagnostics.js";
import type { CsvOptions } from "../../plan/formats.js";
import { isNumber, isText } from "../../plan/types.js";
import { DataError } from "../errors.js";
import { INSERT, type Row, type Value } from "../values/value.js";
import { compileCsvReader } from "./csv-fast.js";
import { type CsvRecord, CsvSplitter, csvSyntax } from "./csv-syntax.js";
import { castingCellParser, cellParser } from "./csv-values.js";
import {
  badValue,
  type FormatReader,
  INCOMPLETE,
  missingValue,
  NEWLINE,
  type ReaderContext,
} from "./format.js";
import { respelt } from "./spellings.js";
import { spellingHint } from "./text-values.js";

/** `header` has the words of the header line, for a table that declares one. */
export function csvReader(
  options: CsvOptions,
  header: readonly string[] | undefined,
  context: ReaderContext,
  delimiter?: string,
): FormatReader {
  const { columns, projection, cursor } = context;
  const syntax = { ...csvSyntax(options), ...(delimiter && { delimiter }) };
  const splitter = new CsvSplitter(syntax);
  const ignoresErrors = options.get("csv.ignore-parse-errors");
  const headerWords = header ?? columns.map(({ name }) => headerWord(name));
  const labelOf = (index: number): string => `column ${index + 1} (${columns[index]!.name})`;
  const parsers = new Map(
    projection.map((index) => {
      const { type } = columns[index]!;
      const doubt = (message: string): void => context.note(labelOf(index), `${labelOf(index)}: ${message}.`);
      const dialect = { format: "csv", timestamps: "SQL", syntax, ignoresErrors, doubt } as const;
      return [index, (header ? castingCellParser : cellParser)(type, dialect)];
    }),
  );

  const conventions = {
    dateOrder: options.get("csv.date-order"),
    decimalSeparator: options.get("csv.decimal-separator"),
    timestamps: "SQL",
  } as const;
  // Then "1.234" is not what Flink's spelling makes it.
  const hasDecimalComma = conventions.decimalSeparator === ",";

  function valueIn(text: string, index: number): Value | undefined {
    const [{ type }, parse] = [columns[index]!, parsers.get(index)!];
    const value = hasDecimalComma && isNumber(type) && /[.,]/.test(text) ? undefined : parse(text);
    if (value !== undefined) return value;
    const usual = respelt(text, type, labelOf(index), conventions, context);
    return usual === undefined ? undefined : parse(usual);
  }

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

  function toRow(cells: readonly string[]): Row {
    return projection.map((index) => {
      const [column, text] = [columns[index]!, cells[index]];
      const value = text === undefined ? null : valueIn(text, index);
      if (value !== undefined && (value !== null || column.type.nullable)) return value;
      if (text === undefined || text === syntax.nullLiteral || (text === "" && !column.type.nullable)) {
        throw missingValue(labelOf(index), text ? `its cell is ${quote(text)}` : "its cell is empty");
      }
      const hint =
        text === ""
          ? 'To read an empty cell as null, set nullLiteral to "".'
          : spellingHint(column.type, "SQL");
      throw badValue(labelOf(index), column, text, hint);
    });
  }

  function isData(cells: readonly string[]): boolean {
    return projection.every((index) => parsers.get(index)!(cells[index] ?? "") !== undefined);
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

  function isHeader(cells: readonly string[]): boolean {
    if (!header && !cursor.isFirstRecord) return false;
    const words = cells.map(headerWord);
    const matches = headerWords.filter((word, index) => word === words[index]).length;
    const isExact = matches === columns.length;
    if (!header) {
      // One column of text gives no sign of whether its first value is a name.
      const isPlain = isExact && (columns.length > 1 || !isText(columns[0]!.type));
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
    if (isExact && !cursor.isFirstRecord)
      context.note("header", "this line repeats the header, and is skipped.");
    if (isExact || !cursor.isFirstRecord) return isExact;
    checkOrder(words, cells);
    const remedy = `If it is the header, give its names: csv({ header: ${JSON.stringify(cells)} }).`;
    if (matches === 0 && isData(cells))
      throw new DataError("the first line names none of the columns.", remedy);
    context.forgive(
      "header",
      "this line looks like a header, but Flink would not know it by its names",
      remedy,
    );
    return true;
  }

  function rowOf({ cells, problem }: CsvRecord): Row | undefined {
    if (problem) throw problem;
    if (cells.length === 0) return undefined;
    const isBlank = cells.every((cell) => cell.trim() === "");
    if (isBlank && !ignoresErrors && (cells.length !== columns.length || !isData(cells))) {
      context.forgive("blank", "this line is blank", "Such lines are skipped here, and Flink fails on them.");
      return undefined;
    }
    checkWidth(cells);
    const skips = isHeader(cells);
    cursor.isFirstRecord = false;
    return skips ? undefined : toRow(cells);
  }

  return {
    fast: hasDecimalComma ? undefined : compileCsvReader(context, syntax, parsers, header?.[0]),
    general(bytes, at, end, isEndOfFile) {
      const record = splitter.split(bytes, at, end, isEndOfFile);
      if (!record) return INCOMPLETE;
      let { next, lineCount } = record;
      let row: Row | undefined;
      try {
        row = rowOf(record);
      } catch (error) {
        if (!(error instanceof DataError)) throw error;
        // A stray quote must not take the good lines after it along.
        if (!ignoresErrors && record.problem && lineCount > 1)
          [next, lineCount] = [bytes.indexOf(NEWLINE, at) + 1, 1];
        if (ignoresErrors) context.skip();
        else context.reject(error, bytes.subarray(at, next));
      }
      if (row) context.emit(INSERT, ...row);
      cursor.line += lineCount;
      return next;
    },
  };
}
