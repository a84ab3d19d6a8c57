// A number in a column of times counts from 1970.
import type { EpochUnit } from "../../../plan/formats/spelling-options.js";
import { type DataType, isTimestamp } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { parseDecimal, powerOfTen } from "../decimals.js";
import { floorDivide, multiply, remainder } from "../integers.js";
import { DAY, epochDay, isFine } from "../time.js";
import type { Exact } from "../value.js";

export const NUMBER = /^-?\d+(?:\.\d+)?(?:e[-+]?\d+)?$/i;

/** The digits of the second that each unit counts. */
export const UNIT_DIGITS: Readonly<Record<EpochUnit, number>> = { s: 0, ms: 3, us: 6, ns: 9 };
const UNIT_NAMES = ["seconds", "milliseconds", "microseconds", "nanoseconds"];
const NANOS_PER_DAY = DAY * 1e6;

/** From the first millisecond to just after the last. */
type Span = readonly [from: number, to: number];

const yearsFrom = (first: number, last: number): Span => [
  epochDay(first, 1, 1) * DAY,
  epochDay(last + 1, 1, 1) * DAY,
];
/** A time in these years is far outside them in any other unit, so the unit cannot have been mistaken. */
const PLAUSIBLE = yearsFrom(1980, 2200);
const POSSIBLE = yearsFrom(0, 9999);

export interface Counting {
  /** Undefined where nothing says what a number counts. */
  readonly digits: number | undefined;
  readonly span: Span;
}

export function countingOf(type: DataType, unit: EpochUnit | undefined): Counting {
  if (unit) return { digits: UNIT_DIGITS[unit], span: POSSIBLE };
  const precision = isTimestamp(type) ? type.precision : UNIT_DIGITS.ms;
  return { digits: precision % 3 === 0 ? precision : undefined, span: PLAUSIBLE };
}

/** A timestamp of the type, from a count with so many digits of the second. Digits that the type lacks are dropped. */
export function timestampOf(count: Exact, digits: number, type: DataType & { precision: number }): Exact {
  const kept = Math.min(digits, type.precision);
  const whole = kept === digits ? count : floorDivide(count, 10 ** (digits - kept));
  return multiply(whole, powerOfTen((isFine(type) ? 9 : 3) - kept));
}

/** For a timestamp or a date, which must fall on a midnight. It takes text that matches `NUMBER`. */
export function epochParser(
  type: DataType,
  unit: EpochUnit | undefined,
  label: string,
  hint = 'Say what it counts from 1970 with epochUnit: "s", "ms", "us" or "ns".',
): (text: string) => Exact | undefined {
  const { digits, span } = countingOf(type, unit);
  const spare = 6;
  return (text) => {
    const finer = digits === undefined ? null : parseDecimal(text, 40, 9 - digits + spare);
    const nanos = finer === null || finer === undefined ? undefined : floorDivide(finer, 10 ** spare);
    if (nanos !== undefined && nanos >= span[0] * 1e6 && nanos < span[1] * 1e6) {
      if (isTimestamp(type)) return timestampOf(nanos, 9, type);
      return remainder(nanos, NANOS_PER_DAY) === 0 ? floorDivide(nanos, NANOS_PER_DAY) : undefined;
    }
    if (unit) return undefined;
    const why =
      digits === undefined
        ? "nothing says what it counts"
        : `as ${UNIT_NAMES[digits / 3]} it is not between 1980 and 2200`;
    throw new DataError(`${label}: ${text} is a number, and ${why}.`, hint);
  };
}
