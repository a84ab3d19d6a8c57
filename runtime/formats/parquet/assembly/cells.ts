// AssemblyScript. Turns stored numbers into doubles. One that needs more than that becomes NaN, and is counted.

/** These follow cells.ts in the folder above. */
const INT32 = 0;
const INT64 = 1;
const BIG_ENDIAN = 2;
const INT96 = 3;

const JULIAN_DAY_OF_1970: i64 = 2_440_588;
const MICROS_PER_DAY: i64 = 86_400_000_000;
/** Outside every range. */
const TOO_LARGE = i64.MAX_VALUE;

function floorDivide(value: i64, divisor: i64): i64 {
  return value / divisor - i64(value % divisor < 0);
}

function bigEndian(at: usize, size: u32): i64 {
  let value: i64 = load<i8>(at);
  for (let index: u32 = 1; index < size; index++) {
    if (u64(value + (i64(1) << 54)) >> 55 !== 0) return TOO_LARGE;
    value = (value << 8) | load<u8>(at + index);
  }
  return value;
}

/** In microseconds. */
function julianTime(at: usize): i64 {
  const days = i64(load<i32>(at, 8)) - JULIAN_DAY_OF_1970;
  return abs(days) > 1 << 24 ? TOO_LARGE : days * MICROS_PER_DAY + floorDivide(load<i64>(at), 1000);
}

/** A number from `low` to `high` is divided, rounding down, and then multiplied. */
export function wholeCells(
  start: usize,
  count: u32,
  form: i32,
  size: u32,
  low: f64,
  high: f64,
  divisor: f64,
  factor: f64,
  out: usize,
): u32 {
  const least = i64(low);
  const span = u64(i64(high) - least);
  let others: u32 = 0;
  let at = start;
  for (let to = out, stop = out + 8 * count; to < stop; to += 8) {
    let value = TOO_LARGE;
    if (form === INT64) value = load<i64>(at);
    else if (form === INT32) value = load<i32>(at);
    else if (form === BIG_ENDIAN) value = bigEndian(at, size);
    else if (form === INT96) value = julianTime(at);
    const fits = u64(value - least) <= span;
    if (divisor !== 1) value = floorDivide(value, i64(divisor));
    store<f64>(to, fits ? f64(value) * factor : NaN);
    others += u32(!fits);
    at += size;
  }
  return others;
}

export function floatCells(start: usize, count: u32, size: u32, out: usize): u32 {
  let others: u32 = 0;
  for (let index: u32 = 0; index < count; index++) {
    const value = size === 4 ? f64(load<f32>(start + 4 * index)) : load<f64>(start + 8 * index);
    store<f64>(out + 8 * index, value);
    others += u32(!(abs(value) >= 0));
  }
  return others;
}
