// Generates a CSV reader for one schema. It takes lines whose cells have no escapes or line breaks.
import { headerWord } from "../../plan/csv-header.js";
import { type DataType, isText, isTimestamp } from "../../plan/types.js";
import type { Code } from "../codegen/code.js";
import type { CsvSyntax } from "./csv-syntax.js";
import { compileFastReader, DECLINE } from "./fast-reader.js";
import { type FastReader, NEWLINE, RETURN, type ReaderContext } from "./format.js";
import { type Scanner, scanned, scannerOf, sliceText } from "./scanners.js";
import type { TextParser } from "./text-values.js";

const NO_BYTE = -1;
const HASH = 0x23;
const SPACE = 0x20;
const CASE_BIT = 0x20;

/** A table that is 1 for each byte that ends a search. */
function stopsAt(...marks: readonly number[]): Uint8Array {
  const stops = new Uint8Array(256);
  for (const mark of [NEWLINE, RETURN, ...marks]) stops[mark] = 1;
  return stops;
}

/** Gives a test that is false only when a line's first cell cannot be `word`, once case and punctuation are set aside. */
function headerTest(
  word: string,
  stops: Uint8Array,
  delimiter: number,
  quote: number,
): (bytes: Buffer, start: number) => boolean {
  const letters = Buffer.from(word);
  return function mayBeHeader(bytes, start) {
    let at = start;
    let matched = 0;
    let isAscii = true;
    for (; stops[bytes[at]!] === 0; at++) {
      const byte = bytes[at]!;
      isAscii &&= byte < 0x80;
      const isLetterOrDigit = (byte - 0x30) >>> 0 < 10 || ((byte | CASE_BIT) - 0x61) >>> 0 < 26;
      if (isAscii && isLetterOrDigit && (byte | CASE_BIT) !== letters[matched++]) return false;
    }
    const isWholeCell =
      bytes[at] === delimiter && (bytes[start] !== quote || (at > start + 1 && bytes[at - 1] === quote));
    const seen = isAscii ? word.slice(0, matched) : headerWord(bytes.toString("utf8", start, at));
    return isWholeCell ? seen === word : word.startsWith(seen);
  };
}

/** `parsers` has one for each column that the job reads. `firstHeaderWord` is set for a file with a header. */
export function compileCsvReader(
  context: ReaderContext,
  syntax: CsvSyntax,
  parsers: ReadonlyMap<number, TextParser>,
  firstHeaderWord: string | undefined,
): FastReader | undefined {
  const marks = [syntax.delimiter, syntax.quote, syntax.escape].map((mark) => mark?.charCodeAt(0) ?? NO_BYTE);
  const [delimiter, quote, escapeMark] = marks as [number, number, number];
  if (marks.some((mark) => mark >= 0x80 || mark === NEWLINE || mark === RETURN)) return undefined;
  const plainStops = stopsAt(delimiter, escapeMark);
  const quotedStops = stopsAt(quote, escapeMark);
  // A scanner would run over a mark, or take the null literal, if these could be part of a number or a time.
  const scansSafely =
    !/[\w.:+ -]/.test(String.fromCharCode(...marks)) && !/^[-\dtf]/.test(syntax.nullLiteral ?? "");

  function scannerFor(type: DataType, code: Code): Scanner | undefined {
    const isCutByCast = firstHeaderWord !== undefined && isTimestamp(type) && type.precision < 3;
    return scansSafely && !isCutByCast ? scannerOf(type, "SQL", code) : undefined;
  }

  /** Moves `at` past the cell, and gives the code for its text. */
  function findCell(code: Code): string {
    const isQuoted = code.local("isQuoted", `bytes[at] === ${quote}`);
    const stops = code.local(
      "stops",
      `${isQuoted} ? ${code.constant(quotedStops)} : ${code.constant(plainStops)}`,
    );
    const from = code.local("from", `${isQuoted} ? ++at : at`);
    code.line(`while (${stops}[bytes[at]] === 0) at++;`);
    const to = code.local("to", "at");
    code.line(`if (${isQuoted} && bytes[at++] !== ${quote}) ${DECLINE}`);
    return code.call(sliceText, "lines", from, to);
  }

  function readCell(target: string, index: number, code: Code): void {
    const { type } = context.columns[index]!;
    const scanner = scannerFor(type, code);
    code.escapable("read", (leave) => {
      if (scanner) {
        const value = code.local("value", scanner.scan("at"));
        const end = `${code.constant(scanned)}.end`;
        code.block(
          `if (${scanner.succeeded(value)} && ${code.constant(plainStops)}[bytes[${end}]] === 1)`,
          () => {
            code.line(`${target} = ${value};`, `at = ${end};`, leave);
          },
        );
      }
      const text = findCell(code);
      const isVerbatim = isText(type) && syntax.nullLiteral === undefined;
      code.line(`${target} = ${isVerbatim ? text : code.call(parsers.get(index)!, text)};`);
      if (!isVerbatim) code.line(`if (${target} === undefined) ${DECLINE}`);
    });
  }

  return compileFastReader("readCsvLines", context, (code, values) => {
    const oddStarts = [NEWLINE, RETURN, ...(syntax.allowsComments ? [HASH, SPACE] : [])];
    code.line(`if (${oddStarts.map((byte) => `bytes[at] === ${byte}`).join(" || ")}) ${DECLINE}`);
    if (firstHeaderWord !== undefined) {
      const mayBeHeader = headerTest(firstHeaderWord, plainStops, delimiter, quote);
      code.line(`if (${code.call(mayBeHeader, "bytes", "at")}) ${DECLINE}`);
    }
    context.columns.forEach((_, index) => {
      if (index > 0) code.line(`if (bytes[at++] !== ${delimiter}) ${DECLINE}`);
      const target = values.get(index);
      if (target) readCell(target, index, code);
      else findCell(code);
    });
    code.line(`if (bytes[at] === ${RETURN}) at++;`, `if (bytes[at++] !== ${NEWLINE}) ${DECLINE}`);
  });
}
