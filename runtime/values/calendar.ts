// The fields of a date, and rounding to them.
import { addMonths, DAY, epochDay, floorMod } from "./time.js";

export const UNIT_MILLIS: Readonly<Record<string, number>> = {
  MILLISECOND: 1,
  SECOND: 1000,
  MINUTE: 60_000,
  HOUR: 3_600_000,
  DAY,
};

export interface CivilDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

function civilDate(days: number): CivilDate {
  const date = new Date(days * DAY);
  return { year: date.getUTCFullYear(), month: date.getUTCMonth() + 1, day: date.getUTCDate() };
}

/** From 0 for Sunday. */
export function weekday(days: number): number {
  return floorMod(days + 4, 7);
}

export function dayOfYear(days: number): number {
  return days - epochDay(civilDate(days).year, 1, 0);
}

/** An ISO week is in the year of its Thursday. */
function isoThursday(days: number): number {
  return days - weekday(days - 1) + 3;
}

function era(years: number): (days: number) => number {
  return (days) => {
    const { year } = civilDate(days);
    return Math.trunc((year > 0 ? year + years - 1 : year - years + 1) / years);
  };
}

export const DATE_FIELDS: Readonly<Record<string, (days: number) => number>> = {
  MILLENNIUM: era(1000),
  CENTURY: era(100),
  DECADE: (days) => Math.trunc(civilDate(days).year / 10),
  YEAR: (days) => civilDate(days).year,
  ISOYEAR: (days) => civilDate(isoThursday(days)).year,
  QUARTER: (days) => Math.ceil(civilDate(days).month / 3),
  MONTH: (days) => civilDate(days).month,
  WEEK: (days) => Math.ceil(dayOfYear(isoThursday(days)) / 7),
  DOY: dayOfYear,
  DAY: (days) => civilDate(days).day,
  DOW: (days) => weekday(days) + 1,
  ISODOW: (days) => weekday(days - 1) + 1,
};

type DateRounding = (days: number, isUp: boolean) => number;

function toYears(span: number, firstYear: number): DateRounding {
  return (days, isUp) => {
    const { year } = civilDate(days);
    return epochDay(year - floorMod(year - firstYear, span) + (isUp ? span : 0), 1, 1);
  };
}

/** Flink leaves only the first of January where it is, even when it rounds up to a quarter. */
function toMonths(span: number): DateRounding {
  return (days, isUp) => {
    const { year, month, day } = civilDate(days);
    const moves = isUp && (day > 1 || (span > 1 && month > 1));
    return addMonths(epochDay(year, month - ((month - 1) % span), 1) * DAY, moves ? span : 0) / DAY;
  };
}

/** Weeks start on Sunday. Rounding up to a decade or more always moves on, as in Flink. */
export const DATE_ROUNDINGS: Readonly<Record<string, DateRounding>> = {
  MILLENNIUM: toYears(1000, 1),
  CENTURY: toYears(100, 1),
  DECADE: toYears(10, 0),
  YEAR: toMonths(12),
  QUARTER: toMonths(3),
  MONTH: toMonths(1),
  WEEK: (days, isUp) => days + (isUp ? floorMod(-weekday(days), 7) : -weekday(days)),
};

function monthsBetweenDays(later: number, earlier: number): number {
  if (later < earlier) return 0 - monthsBetweenDays(earlier, later);
  const [to, from] = [civilDate(later), civilDate(earlier)];
  const months = (to.year - from.year) * 12 + to.month - from.month;
  return addMonths(earlier * DAY, months) > later * DAY ? months - 1 : months;
}

/** Whole months, of two times in milliseconds. */
export function monthsBetween(later: number, earlier: number): number {
  const [laterDay, earlierDay] = [Math.floor(later / DAY), Math.floor(earlier / DAY)];
  const months = monthsBetweenDays(laterDay, earlierDay);
  const fallsShort =
    addMonths(earlierDay * DAY, months) === laterDay * DAY && floorMod(later, DAY) < floorMod(earlier, DAY);
  return fallsShort ? months - 1 : months;
}
