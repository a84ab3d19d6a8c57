// Generates a CSV reader for one schema. It takes lines whose cells have no escapes or line breaks.

import { type Field, isInteger, isNumber, isText } from "../../../plan/types.js";
import type { Code } from "../../codegen/code.js";
import { type Js, joinJs, js } from "../../codegen/js.js";
import { LIKELY_POINT, POINT, spellingKey } from "../../values/spellings/spellings.js";
import { quietly } from "../../values/spellings/text-values.js";
import { compileFastReader, DECLINE } from "../fast-reader.js";
import { type FastReader, NEWLINE, RETURN, type ReaderContext } from "../format.js";
import { withScanner } from "../line-scanner.js";
import { scanned, scannerOf, sliceText } from "../scanners.js";
import { type CsvRules, csvScanning } from "./simd.js";
import { type CellParser, type CsvDialect, nullMarkIn } from "./values.js";

const NO_BYTE = -1;
const HASH = 0x23;
const SPACE = 0x20;

/** The variables that hold a cell which no scanner reads. */
interface Unparsed {
  readonly text: Js;
  readonly isQuoted: Js;
}

/** A table that is 1 for each byte that ends a search. */
function stopsAt(...marks: readonly number[]): Uint8Array {
  const stops = new Uint8Array(256);
  for (const mark of [NEWLINE, RETURN, ...marks]) stops[mark] = 1;
  return stops;
}

/** Code that tests whether the number just scanned tells its column nothing new. If it does, the cell's parser must see it. */
function isSettled({ name, type }: Field, digits: Js, { decimalSeparator }: CsvDialect, code: Code): Js {
  if (!isNumber(type) || isInteger(type) || decimalSeparator === POINT) return js`true`;

  if (decimalSeparator) return js`${digits} === 0`;
  const shown = js`cursor.spellings[${code.constant(spellingKey(name))}]`;
  return js`(${shown} === "${POINT}" || ${digits} === 0 || (${digits} === 3 && ${shown} === "${LIKELY_POINT}"))`;
}

/** `parsers` has one for each column that the job reads. */
export function compileCsvReader(
  context: ReaderContext,
  dialect: CsvDialect,
  parsers: ReadonlyMap<number, CellParser>,
): FastReader | undefined {
  const { syntax } = dialect;
  const marks = [syntax.delimiter, syntax.quote, syntax.escape].map((mark) => mark?.charCodeAt(0) ?? NO_BYTE);
  const [delimiter, quote, escapeMark] = marks as [number, number, number];
  if (marks.some((mark) => mark >= 0x80 || mark === NEWLINE || mark === RETURN)) return undefined;
  const cellEnds = stopsAt(delimiter);
  const plainStops = stopsAt(delimiter, escapeMark);
  const quotedStops = stopsAt(quote, escapeMark);
  // A scanner would run over a mark, or take the null mark, if these could be part of a number or a time.
  const scansSafely = !/[\w.:+ -]/.test(String.fromCharCode(...marks)) && !/^[-\dtf]/.test(syntax.nullMark);
  const isNullEscaped = syntax.nullMark === `${syntax.escape}N`;

  /** Moves `at` past the cell, and gives the code for its text and for whether it is quoted. */
  function findCell(code: Code): [text: Js, isQuoted: Js] {
    const isQuoted = code.local("isQuoted", js`bytes[at] === ${quote}`);
    const stops = code.local(
      "stops",
      js`${isQuoted} ? ${code.constant(quotedStops)} : ${code.constant(plainStops)}`,
    );
    const from = code.local("from", js`${isQuoted} ? ++at : at`);
    if (isNullEscaped) {
      const isNullMark = js`bytes[at] === ${escapeMark} && bytes[at + 1] === 0x4e && ${code.constant(cellEnds)}[bytes[at + 2]] === 1`;
      code.line(js`if (!${isQuoted} && ${isNullMark}) at += 2;`);
    }
    code.line(js`while (${stops}[bytes[at]] === 0) at++;`);
    const to = code.local("to", js`at`);
    code.line(js`if (${isQuoted} && bytes[at++] !== ${quote}) ${DECLINE}`);
    return [code.call(sliceText, js`lines`, from, to), isQuoted];
  }

  function readCell(target: Js, index: number, unparsed: Unparsed | undefined, code: Code): void {
    const column = context.columns[index]!;
    const scanner = scansSafely ? scannerOf(column.type, code) : undefined;
    code.escapable("read", (leave) => {
      if (scanner) {
        const value = code.local("value", scanner.scan(js`at`));
        const end = js`${code.constant(scanned)}.end`;
        const tests = [
          scanner.succeeded(value),
          js`${code.constant(cellEnds)}[bytes[${end}]] === 1`,
          isSettled(column, js`${code.constant(scanned)}.fractionDigits`, dialect, code),
        ];
        code.block(js`if (${joinJs(tests, " && ")})`, () =>
          code.line(js`${target} = ${value};`, js`at = ${end};`, leave),
        );
      }
      const [text, isQuoted] = findCell(code);
      if (unparsed) {
        code.line(js`${unparsed.text} = ${text};`, js`${unparsed.isQuoted} = ${isQuoted};`);
        return;
      }
      code.line(js`${target} = ${text};`);
      checkNull(target, isQuoted, column, code);
    });
  }

  function checkNull(target: Js, isQuoted: Js, { type }: Field, code: Code): void {
    const nullMark = nullMarkIn(type, syntax);
    if (nullMark === undefined) return;
    const isMark = js`${target}.length === ${nullMark.length} && ${target} === ${code.constant(nullMark)}`;
    code.line(js`if (${isMark} && !${isQuoted}) ${target} = null;`);
  }

  function checkLine(code: Code): void {
    if (syntax.allowsComments) code.line(js`if (bytes[at] === ${HASH} || bytes[at] === ${SPACE}) ${DECLINE}`);
    code.line(js`if (${code.call(blankTest(delimiter, quote), js`bytes`, js`at`)}) ${DECLINE}`);
  }

  const plain = compileFastReader("readCsvLines", context, (code, values) => {
    checkLine(code);
    const unparsed = new Map(
      context.projection
        .filter((index) => !isText(context.columns[index]!.type))
        .map((index) => [
          index,
          { text: code.variable("text", js`undefined`), isQuoted: code.variable("isQuoted", js`false`) },
        ]),
    );
    context.columns.forEach((_, index) => {
      if (index > 0) code.line(js`if (bytes[at++] !== ${delimiter}) ${DECLINE}`);
      if (index > 0 && syntax.isSpaced) code.line(js`while (bytes[at] === ${SPACE}) at++;`);
      const target = values.get(index);
      if (target) readCell(target, index, unparsed.get(index), code);
      else findCell(code);
    });
    code.line(js`if (bytes[at] === ${RETURN}) at++;`, js`if (bytes[at++] !== ${NEWLINE}) ${DECLINE}`);
    // A parser learns from what it sees, so it sees only the cells of a line that is whole.
    for (const [index, { text, isQuoted }] of unparsed)
      code.block(js`if (${text} !== undefined)`, () => {
        const target = values.get(index)!;
        code.line(js`${target} = ${code.call(quietly(parsers.get(index)!), text, isQuoted)};`);
        code.line(js`if (${target} === undefined) ${DECLINE}`);
      });
  });
  const rules: CsvRules = {
    marks,
    checkLine,
    checkNull,
    isSettled: (column, digits, code) => isSettled(column, digits, dialect, code),
  };
  const scanning = scansSafely && !syntax.isSpaced && csvScanning(context, rules);
  return scanning ? withScanner(plain, context, scanning) : plain;
}

/** Gives a test for a line with nothing in its cells, which may be no row at all. */
function blankTest(delimiter: number, quote: number): (bytes: Buffer, start: number) => boolean {
  const filler = new Uint8Array(256);
  for (const byte of [SPACE, 0x09, delimiter, quote]) filler[byte] = 1;
  return function isBlank(bytes, start) {
    let at = start;
    while (filler[bytes[at]!] === 1) at++;
    return bytes[at] === NEWLINE || bytes[at] === RETURN;
  };
}
