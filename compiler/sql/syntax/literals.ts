// Literals, with the types that Flink gives them.

import { quote, refuse, type SourceLocation } from "../../../plan/diagnostics.js";
import { type Expression, type Literal, literal } from "../../../plan/expressions.js";
import { BIGINT, decimal, INT, type IntervalType, MAX_LENGTH, MAX_PRECISION } from "../../../plan/types.js";
import { doubleLiteral } from "../../expressions/literals.js";
import type { Cursor } from "./cursor.js";

const DAY_MILLIS = 86_400_000;

/** In months or in milliseconds. */
export const UNIT_LENGTHS = {
  MILLENNIUM: 12_000,
  CENTURY: 1200,
  DECADE: 120,
  YEAR: 12,
  QUARTER: 3,
  MONTH: 1,
  WEEK: 7 * DAY_MILLIS,
  DAY: DAY_MILLIS,
  HOUR: 3_600_000,
  MINUTE: 60_000,
  SECOND: 1000,
  MILLISECOND: 1,
} as const;

export type TimeUnit = keyof typeof UNIT_LENGTHS;

const FIELDS: readonly TimeUnit[] = ["YEAR", "MONTH", "DAY", "HOUR", "MINUTE", "SECOND"];

export function countsMonths(unit: TimeUnit): boolean {
  return /^(MILLENNIUM|CENTURY|DECADE|YEAR|QUARTER|MONTH)$/.test(unit);
}

export function textLiteral(text: string): Literal {
  return literal(text, { kind: "CHAR", length: text.length, nullable: false });
}

export function numberLiteral(written: string): Expression {
  if (/e/i.test(written))
    return Number.isFinite(Number(written))
      ? doubleLiteral(Number(written))
      : refuse("bad-literal", `${written} is too large for a DOUBLE.`);
  const [, sign, whole, fraction = ""] = /^(-?)0*(\d*)(?:\.(\d*))?$/.exec(written)!;
  const digits = whole || "0";
  const precision = whole!.length + fraction.length;
  if (precision > MAX_PRECISION) refuse("bad-literal", `this number has more than ${MAX_PRECISION} digits.`);
  if (fraction !== "")
    return literal(
      `${sign}${digits}.${fraction}`,
      decimal(Math.min(MAX_PRECISION, digits.length + fraction.length), fraction.length),
    );
  const value = BigInt(sign + digits);
  const type =
    BigInt.asIntN(32, value) === value
      ? INT
      : BigInt.asIntN(64, value) === value
        ? BIGINT
        : decimal(precision, 0);
  return literal(String(value), type);
}

export function bytesLiteral(hex: string): Literal {
  if (hex.length % 2 === 1 || /[^\da-f]/i.test(hex))
    refuse("bad-literal", "a binary literal has two hexadecimal digits for each byte.");
  return literal(Buffer.from(hex, "hex").toString("base64"), {
    kind: "BINARY",
    length: hex.length / 2,
    nullable: false,
  });
}

const TIME_FORMS = { DATE: "2024-01-31", TIME: "12:00:00", TIMESTAMP: "2024-01-31 12:00:00" } as const;

export function timeLiteral(kind: keyof typeof TIME_FORMS, text: string): Literal {
  const full =
    kind === "TIME"
      ? `2000-01-01 ${text}`
      : /\s/.test(text.trim()) && kind === "TIMESTAMP"
        ? text
        : `${text} 00:00:00`;
  const [, ...fields] =
    /^(\d{4})-(\d\d?)-(\d\d?) +(\d\d?):(\d\d?):(\d\d?)(?:\.(\d{1,9}))?$/.exec(full.trim()) ?? [];
  const fraction = fields.pop() ?? "";
  const [year, month, day, ...clock] = fields.map((field) => field.padStart(2, "0"));
  const [date, time] = [`${year}-${month}-${day}`, clock.join(":")];
  if (new Date(`${date}T${time}Z`).toJSON()?.slice(0, 19) !== `${date}T${time}`)
    refuse("bad-literal", `${quote(text)} is no ${kind}.`, { hint: `Write one like '${TIME_FORMS[kind]}'.` });
  if (kind === "DATE") return literal(date, { kind, nullable: false });
  if (kind === "TIME") return literal(time, { kind, precision: 0, nullable: false });
  return literal(`${date} ${time}${fraction && `.${fraction}`}`, {
    kind,
    precision: fraction.length,
    nullable: false,
  });
}

export function parseTimeUnit(cursor: Cursor): TimeUnit {
  const unit = cursor.token.key.replace(/^SQL_TSI_|S$/g, "");
  if (!Object.hasOwn(UNIT_LENGTHS, unit)) cursor.fail("a unit of time, such as DAY");
  cursor.next();
  return unit as TimeUnit;
}

/** The first and the last unit, as in DAY TO SECOND. Their precisions limit nothing here. */
export function parseIntervalUnits(cursor: Cursor): [TimeUnit, TimeUnit] {
  const unit = (): TimeUnit => {
    const own = parseTimeUnit(cursor);
    if (cursor.sees("(")) cursor.parenthesized(() => cursor.list(() => cursor.count()));
    return own;
  };
  const first = unit();
  return [first, cursor.take("TO") ? unit() : first];
}

export function intervalType(
  [first, last]: readonly [TimeUnit, TimeUnit],
  at?: SourceLocation,
): IntervalType {
  const isRange =
    FIELDS.indexOf(first) >= 0 &&
    FIELDS.indexOf(first) < FIELDS.indexOf(last) &&
    countsMonths(first) === countsMonths(last);
  if (first !== last && !isRange)
    refuse("bad-literal", `there is no interval of ${first} TO ${last}.`, { location: at });
  const spelt = (unit: TimeUnit): string =>
    unit === "MONTH" || unit === "QUARTER"
      ? "MONTH"
      : countsMonths(unit)
        ? "YEAR(2)"
        : UNIT_LENGTHS[unit] >= DAY_MILLIS
          ? "DAY(2)"
          : UNIT_LENGTHS[unit] <= 1000
            ? "SECOND(6)"
            : unit;
  const resolution = isRange ? `${spelt(first)} TO ${spelt(last)}` : spelt(first);
  return {
    kind: countsMonths(first) ? "INTERVAL_YEAR_MONTH" : "INTERVAL_DAY_TIME",
    resolution,
    nullable: false,
  };
}

const FIELD_SEPARATORS: Partial<Record<TimeUnit, string>> = {
  MONTH: "-",
  HOUR: " +",
  MINUTE: ":",
  SECOND: ":",
};

export function intervalLiteral(text: string, units: readonly [TimeUnit, TimeUnit]): Literal {
  const type = intervalType(units);
  const [first, last] = units;
  const fields = first === last ? [first] : FIELDS.slice(FIELDS.indexOf(first), FIELDS.indexOf(last) + 1);
  const form = fields.map((unit, index) => `${index > 0 ? FIELD_SEPARATORS[unit] : ""}(\\d{1,12})`).join("");
  const [, sign, ...counts] =
    new RegExp(`^([+-]?)${form}${last === "SECOND" ? "(?:\\.(\\d{1,9}))?" : ""}$`).exec(text.trim()) ?? [];
  const isInRange = fields
    .slice(1)
    .every((unit, index) => Number(counts[index + 1]) * UNIT_LENGTHS[unit] < UNIT_LENGTHS[fields[index]!]);
  const millis = Number((counts[fields.length] ?? "").padEnd(3, "0").slice(0, 3));
  const length = fields.reduce(
    (total, unit, index) => total + Number(counts[index]) * UNIT_LENGTHS[unit],
    millis,
  );
  if (
    sign === undefined ||
    !isInRange ||
    !Number.isSafeInteger(length) ||
    (countsMonths(first) && length > MAX_LENGTH)
  )
    refuse("bad-literal", `${quote(text)} is no interval of ${[...new Set(units)].join(" TO ")}.`);
  return literal(String(sign === "-" ? 0 - length : length), type);
}
