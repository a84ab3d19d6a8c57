// Rows as CSV, which reads back as the same rows.
import { quote } from "../../../plan/diagnostics.js";
import type { CsvFormat, CsvOptions } from "../../../plan/formats/csv.js";
import {
  childTypes,
  type DataType,
  type Field,
  isBinary,
  isNested,
  isNumber,
  isText,
} from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import type { Printer } from "../../values/printing.js";
import { NO_BYTES } from "../../values/spellings/byte-spellings.js";
import { isBracketed } from "../../values/spellings/nested-text.js";
import type { Row, Value } from "../../values/value.js";
import { plainPrinter } from "../json/writer.js";
import { type CsvSyntax, csvSyntax } from "./syntax.js";

/** Flink's writer quotes longer text without looking at it. */
const LONGEST_UNQUOTED = 24;
const COPY_ESCAPES: Readonly<Record<string, string>> = { "\n": "n", "\r": "r", "\t": "t" };

/** For a syntax without quotes. */
function escaper({ delimiter, escape: escapeMark }: CsvSyntax): (text: string) => string {
  const special = new Set(["\n", "\r", delimiter, escapeMark]);
  return (text) => {
    let escaped = "";
    for (const character of text) {
      if (special.has(character) && escapeMark === undefined)
        throw new DataError(
          `${quote(text)} would break its line apart, because quotes are turned off.`,
          "Leave out disableQuoteCharacter, or set escapeCharacter.",
        );
      escaped += special.has(character) ? escapeMark + (COPY_ESCAPES[character] ?? character) : character;
    }
    return escaped;
  };
}

/** It quotes what Flink quotes, since the bytes of a key choose its partition, and also what would read as null. */
function quoter(syntax: CsvSyntax, isMessage: boolean): (text: string) => string {
  const { delimiter, quote: mark, escape: escapeMark, nullMark } = syntax;
  if (mark === undefined) return escaper(syntax);
  const firstSafe = Math.max(delimiter.charCodeAt(0), mark.charCodeAt(0)) + 1;
  const needsQuotes = (text: string): boolean => {
    if (text.length > LONGEST_UNQUOTED || text === nullMark || (text === "" && !isMessage)) return true;
    for (let index = 0; index < text.length; index++) {
      if (text.charCodeAt(index) < firstSafe || text[index] === "\\" || text[index] === escapeMark)
        return true;
    }
    return false;
  };
  return (text) => {
    if (!needsQuotes(text)) return text;
    const escaped =
      escapeMark === undefined || escapeMark === mark
        ? text
        : text.split(escapeMark).join(escapeMark + escapeMark);
    return mark + escaped.split(mark).join(mark + mark) + mark;
  };
}

/** Flink's spelling of an array or a row, or undefined where that would read back as another value. */
function delimitedPrinter(
  type: DataType,
  syntax: CsvSyntax,
  nullText: string,
): (value: Value) => string | undefined {
  const parts = childTypes(type);
  if ((type.kind !== "ARRAY" && type.kind !== "ROW") || parts.some(isNested)) return () => undefined;
  const printers = parts.map((own) => (member: Value): string | undefined => {
    if (member === null) return isText(own) && !syntax.isNullMarkGiven ? undefined : nullText;
    const text = print.get(own)!(member);
    const readsAsNull = text === syntax.nullMark || (text === "" && !isText(own));
    return readsAsNull || text.includes(syntax.elementDelimiter) ? undefined : text;
  });
  const print = new Map(parts.map((own) => [own, plainPrinter(own)]));
  return (value) => {
    const texts = (value as Value[]).map((member, index) =>
      printers[type.kind === "ROW" ? index : 0]!(member),
    );
    const text = texts.join(syntax.elementDelimiter);
    const isEmptyArray = texts.length === 0 && !type.nullable;
    const isLost = texts.includes(undefined) || isBracketed(text) || text === syntax.nullMark;
    return isLost || (text === "" && !isEmptyArray) ? undefined : text;
  };
}

export function csvWriter(
  options: CsvOptions,
  columns: readonly Field[],
  isMessage: boolean,
  isStrict: boolean,
): (row: Row) => string {
  const syntax = csvSyntax(options);
  const quoted = quoter(syntax, isMessage);
  const nullText = syntax.isNullMarkGiven ? syntax.nullMark : "";
  const isBareSafe = !/[\w.+/=-]/.test(syntax.delimiter);

  function presentPrinter({ name, type }: Field): Printer {
    const print = plainPrinter(type);
    if (isBareSafe && (isNumber(type) || type.kind === "BOOLEAN")) return print;
    if (isBareSafe && isBinary(type) && !isMessage)
      return (value) => print(value) || quoted(syntax.isCopyText ? NO_BYTES : "");
    if (!isNested(type)) return (value) => quoted(print(value));
    const printDelimited = delimitedPrinter(type, syntax, nullText);
    return (value) => {
      const text = printDelimited(value);
      if (text === undefined && isStrict)
        throw new DataError(
          `Flink's CSV would lose a part of ${quote(print(value))}, in ${quote(name)}.`,
          "Write JSON.",
        );
      return quoted(text ?? print(value));
    };
  }

  const cells = columns.map(presentPrinter);
  return (row) =>
    cells.map((cell, index) => (row[index] === null ? nullText : cell(row[index]!))).join(syntax.delimiter);
}

export function csvHeader({ options, header }: CsvFormat, columns: readonly Field[]): string | undefined {
  const syntax = csvSyntax(options);
  const quoted = quoter(syntax, false);
  const cellOf = (name: string): string =>
    /^\w+$/.test(name) && !name.includes(syntax.delimiter) ? name : quoted(name);
  return header && columns.map(({ name }) => cellOf(header.get(name)!)).join(syntax.delimiter);
}
