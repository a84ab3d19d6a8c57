// AssemblyScript. Finds the columns in lines of JSON, and reads the commonest values.
// line-scanner.ts lays out the memory, and simd.ts reads whatever is only found here.
import { byteAt } from "../../assembly/digits";
import { afterSpace, CLOSE_BRACE, COMMA, DECLINED, OPEN_BRACE, skipName, skipValue } from "./json-values";
import { readInteger, readText, readTimestamp } from "./scalars";

/** A column starts with `"name":`, and has these members at its end. */
const COLUMN_BYTES: usize = 64;
const NAME_LENGTH = 56;
const KIND = 57;
const SEPARATOR = 58;
const SUFFIX = 59;
const CELL_OFFSET = 60;

const TEXT = 1;
const INTEGER = 2;
const TIMESTAMP = 3;

/** A cell is a double, which is NaN for a value that was not read, and then its address. A row starts with the address of the next line. */
const CELL_BYTES: usize = 16;
const ADDRESS = 8;

const NEWLINE: u32 = 0x0a;
const RETURN: u32 = 0x0d;

function isNamed(at: usize, column: usize): bool {
  const length = load<u8>(column, NAME_LENGTH) as i32;
  let done = 0;
  let same = 0;
  do {
    same = ctz(~i8x16.bitmask(i8x16.eq(v128.load(at + done), v128.load(column + done))));
    done += same;
  } while (done < length && same === 16);
  return done >= length;
}

function readValue(at: usize, column: usize, row: usize): usize {
  const cell = row + load<u32>(column, CELL_OFFSET);
  const kind = load<u8>(column, KIND);
  let end = DECLINED;
  if (kind === TEXT) end = readText(at, cell);
  else if (kind === INTEGER) end = readInteger(at, cell);
  else if (kind === TIMESTAMP)
    end = readTimestamp(at, cell, load<u8>(column, SEPARATOR), load<u8>(column, SUFFIX));
  store<usize>(cell, at, ADDRESS);
  if (end !== DECLINED) return end;
  store<f64>(cell, NaN);
  return skipValue(at, 0);
}

/** Members mostly come in the order of the columns, so the search for each starts after the last. */
function readLine(start: usize, columnsEnd: usize, row: usize): usize {
  if (byteAt(start) !== OPEN_BRACE) return DECLINED;
  let at = start;
  let column: usize = 0;
  do {
    at = afterSpace(at + 1);
    const first = column;
    let found = column;
    let isColumn = false;
    do {
      found = column;
      isColumn = isNamed(at, found);
      column = found + COLUMN_BYTES === columnsEnd ? 0 : found + COLUMN_BYTES;
    } while (!isColumn && column !== first);
    if (isColumn) at = readValue(afterSpace(at + load<u8>(found, NAME_LENGTH)), found, row);
    else {
      at = skipName(at);
      if (at !== DECLINED) at = skipValue(at, 0);
    }
    if (at === DECLINED) return DECLINED;
  } while (byteAt(at) === COMMA);
  if (byteAt(at++) !== CLOSE_BRACE) return DECLINED;
  if (byteAt(at) === RETURN) at++;
  return byteAt(at) === NEWLINE ? at + 1 : DECLINED;
}

/** The columns start at address 0. Gives the address after the last row that it filled. */
export function readLines(
  start: usize,
  end: usize,
  columnsEnd: usize,
  rows: usize,
  rowsEnd: usize,
  rowBytes: usize,
): usize {
  let row = rows;
  for (let at = start; at < end && row + rowBytes <= rowsEnd; row += rowBytes) {
    const absent = f64x2(NaN, 0);
    for (let cell = row + CELL_BYTES; cell < row + rowBytes; cell += CELL_BYTES) v128.store(cell, absent);
    at = readLine(at, columnsEnd, row);
    if (at === DECLINED) break;
    store<usize>(row, at, ADDRESS);
  }
  return row;
}
