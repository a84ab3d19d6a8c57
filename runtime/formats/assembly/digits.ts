// AssemblyScript. Digits and dates, for the scanners of JSON and CSV.

export const MINUS: u32 = 0x2d;
export const POINT: u32 = 0x2e;
export const ZERO: u32 = 0x30;
/** So many digits always fit a double. */
export const EXACT_DIGITS: usize = 15;
export const NO_DAY = i32.MIN_VALUE;
const NOT_A_DIGIT = -100_000;
const DAYS_TO_1970 = 719_468;

export function byteAt(at: usize): u32 {
  return load<u8>(at);
}

export function digitAt(at: usize): u32 {
  return byteAt(at) - ZERO;
}

export function twoDigits(at: usize): i32 {
  return digitAt(at) < 10 && digitAt(at + 1) < 10 ? digitAt(at) * 10 + digitAt(at + 1) : NOT_A_DIGIT;
}

function daysInMonth(year: i32, month: i32): i32 {
  if (month !== 2) return 30 + ((month + (month >> 3)) & 1);
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

/** The days from 1970 to a date of ten characters. */
export function readDay(at: usize): i32 {
  const year = inline.always(twoDigits(at)) * 100 + inline.always(twoDigits(at + 2));
  const month = inline.always(twoDigits(at + 5));
  const day = inline.always(twoDigits(at + 8));
  const isDate =
    year > 0 && month >= 1 && month <= 12 && day >= 1 && (day <= 28 || day <= daysInMonth(year, month));
  if (!isDate || byteAt(at + 4) !== MINUS || byteAt(at + 7) !== MINUS) return NO_DAY;
  // Years start in March here, so that a leap day comes last.
  const years = u32(month > 2 ? year : year - 1);
  const daysOfYear = (153 * (u32(month + 9) % 12) + 2) / 5 + day - 1;
  return i32(years * 365 + years / 4 - years / 100 + years / 400 + daysOfYear) - DAYS_TO_1970;
}
