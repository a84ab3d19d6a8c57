// The proleptic Gregorian calendar, with no time zones.

import { DAY } from "../../plan/options/units.js";
import type { DataType } from "../../plan/types.js";
import { add, floorDivide, multiply, subtract } from "./integers.js";
import type { Exact } from "./value.js";

export { DAY };
export const NANOS_PER_MILLI = 1_000_000;

/** Watermarks are whole milliseconds between these two. */
export const START_OF_TIME = Number.MIN_SAFE_INTEGER;
export const END_OF_TIME = Number.MAX_SAFE_INTEGER;

const DAYS_PER_400_YEARS = 146_097;
const DAYS_FROM_YEAR_0_TO_EPOCH = 719_468;

/** A day past the month's end runs into the next month. */
export function epochDay(year: number, month: number, day: number): number {
  // Years that start in March have their leap day last.
  const marchYear = month > 2 ? year : year - 1;
  const era = Math.floor(marchYear / 400);
  const yearOfEra = marchYear - era * 400;
  const dayOfYear = (((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) | 0) + day - 1;
  const dayOfEra = yearOfEra * 365 + (yearOfEra >> 2) - ((yearOfEra / 100) | 0) + dayOfYear;
  return era * DAYS_PER_400_YEARS + dayOfEra - DAYS_FROM_YEAR_0_TO_EPOCH;
}

export function daysInMonth(year: number, month: number): number {
  if (month !== 2) return 30 + ((month + (month >> 3)) & 1);
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

export function floorMod(value: number, divisor: number): number {
  return value - Math.floor(value / divisor) * divisor;
}

export function addMonths(millis: number, months: number): number {
  const date = new Date(millis);
  const total = date.getUTCFullYear() * 12 + date.getUTCMonth() + months;
  const [year, month] = [Math.floor(total / 12), floorMod(total, 12) + 1];
  const day = Math.min(date.getUTCDate(), daysInMonth(year, month));
  return epochDay(year, month, day) * DAY + floorMod(millis, DAY);
}

/** Whether values of this timestamp type count nanoseconds instead of milliseconds. */
export function isFine(type: DataType): boolean {
  return "precision" in type && type.precision > 3;
}

/** A timestamp of either form, taken apart. */
export interface Moment {
  readonly millis: number;
  /** Within the second. */
  readonly nanos: number;
}

export function toMoment(value: Exact, fine: boolean): Moment {
  if (!fine) return { millis: value as number, nanos: floorMod(value as number, 1000) * NANOS_PER_MILLI };
  const millis = floorDivide(value, NANOS_PER_MILLI) as number;
  const withinMilli = subtract(value, multiply(millis, NANOS_PER_MILLI)) as number;
  return { millis, nanos: floorMod(millis, 1000) * NANOS_PER_MILLI + withinMilli };
}

export function fromMoment({ millis, nanos }: Moment, fine: boolean): Exact {
  return fine ? add(multiply(millis, NANOS_PER_MILLI), nanos % NANOS_PER_MILLI) : millis;
}

/** Drops the digits of the second past `precision`. */
export function truncateMoment({ millis, nanos }: Moment, precision: number): Moment {
  const kept = nanos - (nanos % 10 ** (9 - precision));
  return { millis: millis - floorMod(millis, 1000) + Math.floor(kept / NANOS_PER_MILLI), nanos: kept };
}

/** Processing time. The engine moves it between batches, so reading it costs nothing. */
export interface Clock {
  now: number;
}
