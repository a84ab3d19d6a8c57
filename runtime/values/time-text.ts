// Dates and times as text, in the several spellings that Flink uses.
import { DAY, daysInMonth, epochDay, floorMod, type Moment, NANOS_PER_MILLI } from "./time.js";

export function pad(value: number, width: number): string {
  return String(value).padStart(width, "0");
}

export function printDate(days: number): string {
  const date = new Date(days * DAY);
  const year = date.getUTCFullYear();
  const sign = year < 0 ? "-" : year > 9999 ? "+" : "";
  return `${sign}${pad(Math.abs(year), 4)}-${pad(date.getUTCMonth() + 1, 2)}-${pad(date.getUTCDate(), 2)}`;
}

/** Spells the clock of a moment, given `HH:mm:ss` and the nine digits of its fraction. */
export type ClockStyle = (clock: string, fraction: string) => string;

/** As few digits as the value needs. Files have this. */
export const shortestClock: ClockStyle = (clock, fraction) => {
  let end = fraction.length;
  while (end > 0 && fraction[end - 1] === "0") end--;
  return end === 0 ? clock : `${clock}.${fraction.slice(0, end)}`;
};

/** Digits in threes, as Java prints an Instant. */
export const instantClock: ClockStyle = (clock, fraction) => `${clock}.${fraction}`.replace(/\.?(000)*$/, "");

/** As Java prints a LocalTime, which also leaves out zero seconds. */
export const localClock: ClockStyle = (clock, fraction) =>
  instantClock(clock, fraction).replace(/(?<=^.{5}):00$/, "");

export function fixedClock(precision: number): ClockStyle {
  return (clock, fraction) => (precision === 0 ? clock : `${clock}.${fraction.slice(0, precision)}`);
}

export function printClock({ millis, nanos }: Moment, style: ClockStyle): string {
  const seconds = Math.floor(floorMod(millis, DAY) / 1000);
  const [hour, minute] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return style(`${pad(hour, 2)}:${pad(minute, 2)}:${pad(seconds % 60, 2)}`, pad(nanos, 9));
}

export function printMoment(moment: Moment, separator: string, style: ClockStyle): string {
  return `${printDate(Math.floor(moment.millis / DAY))}${separator}${printClock(moment, style)}`;
}

/**
 * `pattern` captures the year, month, day and then, optionally, hour, minute, second and fraction.
 * As in Java, a day such as February 30 is moved back to the month's last.
 */
export function parseMoment(pattern: RegExp, text: string): Moment | undefined {
  const match = pattern.exec(text);
  if (!match) return undefined;
  const part = (index: number): number => Number(match[index] ?? 0);
  const [year, month, day] = [part(1), part(2), part(3)];
  const nanos = Number((match[7] ?? "").padEnd(9, "0"));
  const isMidnightAtEnd = part(4) === 24 && part(5) + part(6) + nanos === 0;
  const clock = isMidnightAtEnd ? DAY : clockMillis(part(4), part(5), part(6));
  if (clock === undefined || month < 1 || month > 12 || day < 1 || day > 31) return undefined;
  const lastDay = daysInMonth(year, month);
  const midnight = epochDay(year, month, Math.min(day, lastDay)) * DAY;
  return { millis: midnight + clock + Math.floor(nanos / NANOS_PER_MILLI), nanos };
}

function clockMillis(hour: number, minute: number, second: number): number | undefined {
  return hour < 24 && minute < 60 && second < 60 ? ((hour * 60 + minute) * 60 + second) * 1000 : undefined;
}

/** `pattern` captures the hour and then, optionally, minute, second and fraction. Gives milliseconds. */
export function parseClock(pattern: RegExp, text: string): number | undefined {
  const [, hour, minute = "0", second = "0", fraction = ""] = pattern.exec(text) ?? [];
  if (hour === undefined) return undefined;
  const whole = clockMillis(Number(hour), Number(minute), Number(second));
  return whole === undefined ? undefined : whole + Number(fraction.padEnd(3, "0").slice(0, 3));
}

// What CAST accepts, which is also how plans spell their literals.
const CAST_TIMESTAMP = /^(\d{4})-(\d\d?)-(\d\d?)(?: (\d\d?):(\d\d?):(\d\d?)(?:\.(\d{0,9}))?)?$/;
const CAST_DATE = /^(\d{1,4})(?:-(\d+)(?:-(\d+))?)?(?: .*)?$/s;
const CAST_TIME = /^(\d+)(?::(\d+)(?::(\d+)(?:\.(\d+))?)?)?$/;

export function parseSqlTimestamp(text: string): Moment | undefined {
  return parseMoment(CAST_TIMESTAMP, text);
}

export function parseSqlDate(text: string): number | undefined {
  const match = CAST_DATE.exec(text);
  if (!match) return undefined;
  const [year, month, day] = [Number(match[1]), Number(match[2] ?? 1), Number(match[3] ?? 1)];
  const exists = month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
  return exists ? epochDay(year, month, day) : undefined;
}

export function parseSqlTime(text: string): number | undefined {
  return parseClock(CAST_TIME, text);
}
