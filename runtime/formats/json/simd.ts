// Reads long runs of JSON lines with the WebAssembly in assembly/, which looks at 16 bytes at a time.

import compiled from "#wasm/json";
import { type DataType, isInteger, isText, isTimestamp } from "../../../plan/types.js";
import type { Code } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";

import type { TimestampStandard } from "../../values/spellings/text-printing.js";
import { compileFastReader, DECLINE } from "../fast-reader.js";
import { type FastReader, type Lines, READ_PADDING, type ReaderContext, WINDOW_BYTES } from "../format.js";
import { scannerOf, sliceText } from "../scanners.js";
import { growTo, instantiate } from "../wasm.js";

/** These follow assembly/index.ts. */
const COLUMN_BYTES = 64;
const LONGEST_NAME = 56;
const CELL_BYTES = 16;
const KINDS = { other: 0, text: 1, integer: 2, timestamp: 3 };

const MOST_COLUMNS = 256;
const INPUT = MOST_COLUMNS * COLUMN_BYTES;
const ROWS = INPUT + WINDOW_BYTES + READ_PADDING;
/** Few enough to be in the nearest cache when they are used. */
const ROWS_END = ROWS + (1 << 13);

/** Less would not repay copying the lines, or loading the module. */
const FEWEST_BYTES = WINDOW_BYTES / 2;
const FEWEST_RECORDS = 256;

interface Scanner {
  readonly bytes: Uint8Array;
  readonly doubles: Float64Array;
  readonly words: Int32Array;
  readLines(...addresses: number[]): number;
}

/** Null on a processor without the instructions. All of a thread's readers share it. */
let shared: Scanner | null | undefined;

function loadScanner(): Scanner | null {
  try {
    const { memory, readLines } = instantiate<Pick<Scanner, "readLines">>(compiled);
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

function kindOf(type: DataType): keyof typeof KINDS {
  if (isTimestamp(type)) return type.precision === 3 ? "timestamp" : "other";
  return isText(type) ? "text" : isInteger(type) ? "integer" : "other";
}

/** A column that the job does not read has the row's own first cell, where nothing looks. */
function describeColumns(
  { columns, projection }: ReaderContext,
  timestamps: TimestampStandard,
): Buffer | undefined {
  const table = Buffer.alloc(columns.length * COLUMN_BYTES);
  for (const [index, { name, type }] of columns.entries()) {
    const written = Buffer.from(`${JSON.stringify(name)}:`);
    if (written.length > LONGEST_NAME) return undefined;
    const marks = `${timestamps === "SQL" ? " " : "T"}${type.kind === "TIMESTAMP_LTZ" ? "Z" : "\0"}`;
    const own = table.subarray(index * COLUMN_BYTES);
    own.set(written);
    own.set([written.length, KINDS[kindOf(type)], ...Buffer.from(marks)], LONGEST_NAME);
    own.writeUInt32LE((projection.indexOf(index) + 1) * CELL_BYTES, LONGEST_NAME + 4);
  }
  return table;
}

/** Writes code that sets a variable from the value at `at`, and moves past it. */
type ValueReader = (target: Js, column: number, code: Code) => void;

function compileRows(context: ReaderContext, readValue: ValueReader, scanner: Scanner): FastReader {
  const rowBytes = (context.projection.length + 1) * CELL_BYTES;
  /** `shift` turns an address into an offset in the lines. */
  const rows = { next: 0, end: 0, shift: 0 };

  function findRows(lines: Lines, at: number): boolean {
    const [from, to] = [at - rows.shift, lines.end - rows.shift];
    rows.next = ROWS;
    rows.end = scanner.readLines(from, to, context.columns.length * COLUMN_BYTES, ROWS, ROWS_END, rowBytes);
    return rows.end > ROWS;
  }

  const read = compileFastReader("readFoundRows", context, (code, values) => {
    const [found, doubles, words] = [rows, scanner.doubles, scanner.words].map((own) => code.constant(own));
    code.line(
      js`if (${found}.next === ${found}.end && !${code.call(findRows, js`lines`, js`at`)}) ${DECLINE}`,
    );
    code.line(js`const { next: row, shift } = ${found};`, js`${found}.next = row + ${rowBytes};`);
    const addressIn = (cell: number): Js => js`${words}[(row >> 2) + ${4 * cell + 2}]`;
    for (const [column, target] of values) {
      const { type } = context.columns[column]!;
      const cell = context.projection.indexOf(column) + 1;
      const value = code.local("value", js`${doubles}[(row >> 3) + ${2 * cell}]`);
      const text = (): Js =>
        code.call(sliceText, js`lines`, js`${addressIn(cell)} + shift + 1`, js`(${value} | 0) + shift`);
      const isRead = isInteger(type) ? scannerOf(type, code)!.succeeded(value) : js`${value} === ${value}`;
      code.line(js`if (${isRead}) ${target} = ${isText(type) ? text() : value};`);
      code.block(js`else if (${addressIn(cell)} !== 0)`, () => {
        code.line(js`at = ${addressIn(cell)} + shift;`);
        readValue(target, column, code);
      });
    }
    code.line(js`at = ${addressIn(0)} + shift;`);
  });

  return (lines, at) => {
    scanner.bytes.set(lines.bytes.subarray(at, lines.end), INPUT);
    Object.assign(rows, { next: 0, end: 0, shift: at - INPUT });
    return read(lines, at);
  };
}

/** After a line that the scanner declines, `plain` reads the rest of those lines. */
export function withScanner(
  plain: FastReader,
  context: ReaderContext,
  timestamps: TimestampStandard,
  readValue: ValueReader,
): FastReader {
  const columns = describeColumns(context, timestamps);
  if (!columns || columns.length === 0 || columns.length > INPUT) return plain;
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
    if (shared === undefined) shared = loadScanner();
    if (!shared) return plain(lines, at);
    scanned = lines;
    shared.bytes.set(columns);
    read ??= compileRows(context, readValue, shared);
    return plain(lines, read(lines, at));
  };
}
