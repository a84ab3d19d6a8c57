// AssemblyScript. Finds the cells in lines of CSV, and reads the commonest values.
// line-scanner.ts lays out the memory, and simd.ts reads whatever is only found here.
import { byteAt, digitAt, EXACT_DIGITS, MINUS, NO_DAY, POINT, readDay, ZERO } from "../../assembly/digits";

/** The memory starts with the delimiter, the quote and the escape. Then each column has its kind and the offset of its cell. */
const MARKS_BYTES: usize = 4;
const COLUMN_BYTES: usize = 4;
const CELL_OFFSET = 2;

const UNREAD = 0;
const TEXT = 1;
const NUMBER = 2;
const DATE = 3;

/** A cell is a double, its first address, and a detail. The double is its last address, unless it is a number or a date. */
const ADDRESS = 8;
/** Whether text was in quotes, or the digits after a number's point. */
const DETAIL = 12;

const NEWLINE: u32 = 0x0a;
const RETURN: u32 = 0x0d;

/** Stores its digits as a whole number. */
function readNumber(start: usize, end: usize, cell: usize): bool {
  const first = byteAt(start) === MINUS ? start + 1 : start;
  let value: i64 = 0;
  let at = first;
  for (let digit = digitAt(at); digit < 10; digit = digitAt(++at)) value = value * 10 + digit;
  const point = at;
  if (byteAt(at) === POINT)
    for (let digit = digitAt(++at); digit < 10; digit = digitAt(++at)) value = value * 10 + digit;
  store<f64>(cell, first === start ? f64(value) : -f64(value));
  store<usize>(cell, at === point ? 0 : at - point - 1, DETAIL);
  const isWellFormed = point - first === 1 || (point > first && byteAt(first) !== ZERO);
  return isWellFormed && at === end && at !== point + 1 && at - first <= EXACT_DIGITS;
}

function readCell(start: usize, end: usize, isQuoted: bool, column: usize, row: usize): bool {
  const kind = load<u8>(column);
  const cell = row + load<u16>(column, CELL_OFFSET);
  if (kind === NUMBER) return !isQuoted && inline.always(readNumber(start, end, cell));
  if (kind === DATE) {
    const day = readDay(start);
    store<f64>(cell, f64(day));
    return !isQuoted && end - start === 10 && day !== NO_DAY;
  }
  store<f64>(cell, f64(i32(end)));
  store<usize>(cell, start, ADDRESS);
  store<u32>(cell, u32(isQuoted), DETAIL);
  return kind === TEXT || !isQuoted;
}

/** A bit for each of 16 bytes that is one of the marks, or ends a line. */
function marksIn(block: usize): i32 {
  const bytes = v128.load(block);
  const ends = v128.or(i8x16.eq(bytes, i8x16.splat(0x0a)), i8x16.eq(bytes, i8x16.splat(0x0d)));
  const marks = v128.or(i8x16.eq(bytes, v128.load8_splat(0)), i8x16.eq(bytes, v128.load8_splat(1)));
  return i8x16.bitmask(v128.or(v128.or(ends, marks), i8x16.eq(bytes, v128.load8_splat(2))));
}

/** Gives the address after the last row that it filled. A row starts with the address of the next line. */
export function readLines(
  start: usize,
  end: usize,
  columnsEnd: usize,
  rows: usize,
  rowsEnd: usize,
  rowBytes: usize,
): usize {
  const delimiter = byteAt(0);
  const quote = byteAt(1);
  let row = rows;
  let column = MARKS_BYTES;
  let cellStart = start;
  let isInQuotes = false;
  let wasQuoted = false;
  for (let block = start; block < end; block += 16) {
    for (let found = inline.always(marksIn(block)); found !== 0; found &= found - 1) {
      const at = block + ctz(found);
      const byte = byteAt(at);
      if (at >= end) return row;
      if (byte === delimiter ? isInQuotes : byte === RETURN && byteAt(at + 1) === NEWLINE) continue;
      if (byte === quote) {
        if (!isInQuotes && at !== cellStart) return row;
        isInQuotes = !isInQuotes;
        wasQuoted = true;
        continue;
      }
      const isLast = column + COLUMN_BYTES === columnsEnd;
      if (isInQuotes || byte !== (isLast ? NEWLINE : delimiter)) return row;
      const cellEnd = isLast && at > cellStart && byteAt(at - 1) === RETURN ? at - 1 : at;
      if (wasQuoted && byteAt(cellEnd - 1) !== quote) return row;
      const inset = usize(wasQuoted);
      if (
        load<u8>(column) !== UNREAD &&
        !inline.always(readCell(cellStart + inset, cellEnd - inset, wasQuoted, column, row))
      )
        return row;
      cellStart = at + 1;
      wasQuoted = false;
      column += COLUMN_BYTES;
      if (!isLast) continue;
      store<usize>(row, cellStart, ADDRESS);
      row += rowBytes;
      column = MARKS_BYTES;
      if (row + rowBytes > rowsEnd) return row;
    }
  }
  return row;
}
