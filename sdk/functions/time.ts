// Dates and times. One with a zone is taken apart and formatted in `table.local-time-zone`. Patterns are Java's.
import type { Duration } from "../../plan/options/units.js";
import type { TimeAttribute } from "../row-types.js";
import { type Absent, lowered, type NullIfAbsent, type Strict } from "./lowered.js";

type Unit = "year" | "quarter" | "month" | "week" | "day" | "hour" | "minute" | "second";
type Field = Unit | "millisecond" | "microsecond" | "nanosecond" | "dayOfYear" | "isoDayOfWeek" | "isoYear";
type Months = `${bigint} ${"month" | "year"}${"" | "s"}`;

type Shift = <T extends Date | Absent, Count extends number | Absent = number>(
  at: T,
  ...by: [length: Duration | Months] | [count: Count, unit: Unit]
) => Date | NullIfAbsent<T | Count>;
type Rounding = <T extends Date | Absent>(at: T, unit: Unit) => Date | NullIfAbsent<T>;

/** The time at which the row is handled: `{ loadedAt: now() }` */
export const now: () => Date = lowered("now");

/** A time attribute that follows the clock, for a table's `computed`: `{ seen: proctime() }` */
export const proctime: () => TimeAttribute = lowered("proctime");

/** The watermark of a time attribute, or null before the first: `currentWatermark(o.at)` */
export const currentWatermark: (at: TimeAttribute) => Date | null = lowered("currentWatermark");

/** `plus(o.at, "4 h")`, `plus(o.day, "3 months")`, `plus(o.day, o.term, "month")` */
export const plus: Shift = lowered("plus");

/** `minus(o.at, "7 d")` */
export const minus: Shift = lowered("minus");

/** The whole units from one time to another: `timeBetween(o.at, s.sentAt, "hour")` */
export const timeBetween: <A extends Date | Absent, B extends Date | Absent>(
  from: A,
  to: B,
  unit: Unit,
) => number | NullIfAbsent<A | B> = lowered("timeBetween");

/** The start of its unit: `floorTo(o.at, "day")` */
export const floorTo: Rounding = lowered("floorTo");

/** The next start of a unit, unless it is on one: `ceilTo(o.at, "hour")` */
export const ceilTo: Rounding = lowered("ceilTo");

/** SQL's EXTRACT, in which months count from 1: `extract(o.at, "week")` */
export const extract: <T extends Date | Absent>(at: T, field: Field) => number | NullIfAbsent<T> =
  lowered("extract");

/** `dateFormat(o.at, "yyyy-MM-dd")` */
export const dateFormat: Strict<[at: Date, pattern: string], string> = lowered("dateFormat");

/** Null if the text does not fit the pattern: `toTimestamp(o.cell, "dd/MM/yyyy HH:mm")` */
export const toTimestamp: Strict<[text: string, pattern?: string], Date | null> = lowered("toTimestamp");

/** Null if the text does not fit the pattern: `toDate(o.cell, "dd/MM/yyyy")` */
export const toDate: Strict<[text: string, pattern?: string], Date | null> = lowered("toDate");

/** The instant so many milliseconds after 1970. Outside the years 0 to 9999 it is stored as null: `toTimestampLtz(o.millis)` */
export const toTimestampLtz: Strict<[millis: number], Date> = lowered("toTimestampLtz");

/** A wall-clock time as another zone has it: `convertTz("2030-01-01 09:00:00", "UTC", "Asia/Tokyo")` */
export const convertTz: Strict<[text: string, from: string, to: string], string | null> =
  lowered("convertTz");
