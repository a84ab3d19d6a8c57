// Reads long runs of lines with WebAssembly that looks at 16 bytes at a time. It fills rows of cells, which generated code reads.

import type { Code } from "../codegen/code.js";
import { type Js, js } from "../codegen/js.js";
import { compileFastReader, DECLINE } from "./fast-reader.js";
import { type FastReader, type Lines, READ_PADDING, type ReaderContext, WINDOW_BYTES } from "./format.js";
import { growTo, instantiate } from "./wasm.js";

/** A cell is a double, an address and a 32-bit detail. A row's first cell has the address of the next line. */
export const CELL_BYTES = 16;

/** The description of the columns comes first. */
const INPUT = 1 << 14;
const ROWS = INPUT + WINDOW_BYTES + READ_PADDING;
/** Few enough to be in the nearest cache when they are used. */
const ROWS_END = ROWS + (1 << 13);
const MOST_READ_COLUMNS = 256;

/** Less would not repay copying the lines, or loading the module. */
const FEWEST_BYTES = WINDOW_BYTES / 2;
const FEWEST_RECORDS = 256;

interface Instance {
  readonly bytes: Uint8Array;
  readonly doubles: Float64Array;
  readonly words: Int32Array;
  readLines(...addresses: number[]): number;
}

/** Code for the parts of a cell. Adding `shift` to an address gives an offset in the lines. */
export interface CellCode {
  readonly value: Js;
  readonly address: Js;
  readonly detail: Js;
}

export interface Scanning {
  /** The module, in base64. */
  readonly compiled: string;
  readonly columns: Buffer;
  /** Writes what a line must pass besides. */
  checkLine?(code: Code): void;
  /** Writes the code that sets a variable from a column's cell. */
  readCell(target: Js, column: number, cell: CellCode, code: Code): void;
}

/** Null on a processor without the instructions. All of a thread's readers share one. */
const instances = new Map<string, Instance | null>();

function load(compiled: string): Instance | null {
  try {
    const { memory, readLines } = instantiate<Pick<Instance, "readLines">>(compiled);
    growTo(memory, ROWS_END);
    const { buffer } = memory;
    return {
      readLines,
      bytes: new Uint8Array(buffer),
      doubles: new Float64Array(buffer),
      words: new Int32Array(buffer),
    };
  } catch {
    return null;
  }
}

function compileRows(context: ReaderContext, scanning: Scanning, scanner: Instance): FastReader {
  const rowBytes = (context.projection.length + 1) * CELL_BYTES;
  const rows = { next: 0, end: 0, shift: 0 };

  function findRows(lines: Lines, at: number): boolean {
    const [from, to] = [at - rows.shift, lines.end - rows.shift];
    rows.next = ROWS;
    rows.end = scanner.readLines(from, to, scanning.columns.length, ROWS, ROWS_END, rowBytes);
    return rows.end > ROWS;
  }

  const read = compileFastReader("readFoundRows", context, (code, values) => {
    const [found, doubles, words] = [rows, scanner.doubles, scanner.words].map((own) => code.constant(own));
    scanning.checkLine?.(code);
    code.line(
      js`if (${found}.next === ${found}.end && !${code.call(findRows, js`lines`, js`at`)}) ${DECLINE}`,
    );
    code.line(js`const { next: row, shift } = ${found};`, js`${found}.next = row + ${rowBytes};`);
    const wordIn = (cell: number, word: number): Js => js`${words}[(row >> 2) + ${4 * cell + word}]`;
    for (const [column, target] of values) {
      const cell = context.projection.indexOf(column) + 1;
      const value = code.local("value", js`${doubles}[(row >> 3) + ${2 * cell}]`);
      scanning.readCell(target, column, { value, address: wordIn(cell, 2), detail: wordIn(cell, 3) }, code);
    }
    code.line(js`at = ${wordIn(0, 2)} + shift;`);
  });

  return (lines, at) => {
    scanner.bytes.set(scanning.columns);
    scanner.bytes.set(lines.bytes.subarray(at, lines.end), INPUT);
    Object.assign(rows, { next: 0, end: 0, shift: at - INPUT });
    return read(lines, at);
  };
}

/** After a line that the scanner declines, `plain` reads the rest of those lines. */
export function withScanner(plain: FastReader, context: ReaderContext, scanning: Scanning): FastReader {
  const { compiled, columns } = scanning;
  if (context.columns.length === 0 || columns.length > INPUT || context.projection.length > MOST_READ_COLUMNS)
    return plain;
  let read: FastReader | undefined;
  let scanned: Lines | undefined;
  return (lines, at) => {
    const length = lines.end - at;
    if (
      lines === scanned ||
      length < FEWEST_BYTES ||
      length > WINDOW_BYTES ||
      context.cursor.budget < FEWEST_RECORDS
    )
      return plain(lines, at);
    if (!read) {
      if (!instances.has(compiled)) instances.set(compiled, load(compiled));
      const instance = instances.get(compiled);
      read = instance ? compileRows(context, scanning, instance) : plain;
    }
    scanned = lines;
    return plain(lines, read(lines, at));
  };
}
