// The methods of dates. They go by the milliseconds since 1970, because SQL's EXTRACT follows the job's zone and
// miscounts before 1970.

import { type Expression, literal } from "../../../../plan/expressions.js";
import { call, castTo, typedCall } from "../../../../plan/functions/index.js";
import { DAY } from "../../../../plan/options/units.js";
import {
  BIGINT,
  type DataType,
  INTERVAL,
  isInteger,
  isText,
  withNullability,
} from "../../../../plan/types.js";
import { sql, symbol } from "../../../expressions/calls.js";
import { coerce } from "../../../expressions/coercion.js";
import { epochMillis, TIMESTAMP } from "../../../expressions/literals.js";
import { cannotLower } from "../refusals.js";
import { computed, type ExpressionValue } from "../values.js";
import { type MethodLowering, text } from "./operands.js";

const long = (value: number): Expression => literal(String(value), BIGINT);

/** A whole number of weeks from before the year 1 to 1970, which keeps remainders from going negative. */
const ERA = 7 * DAY * 110_000;

function remainder(millis: Expression, period: number): Expression {
  return call("MOD", call("+", millis, long(ERA)), long(period));
}

function timestampAt(millis: Expression): Expression {
  const interval: DataType = withNullability(INTERVAL, millis.type.nullable);
  return sql(
    "+",
    TIMESTAMP,
    literal("1970-01-01 00:00:00", TIMESTAMP),
    typedCall("*", interval, literal("1", INTERVAL), millis),
  );
}

/** `new Date(millis)` and `new Date(text)` */
export function dateAt(millis: Expression): ExpressionValue {
  if (isText(millis.type)) return computed(castTo(withNullability(TIMESTAMP, millis.type.nullable), millis));
  if (isInteger(millis.type)) return computed(timestampAt(coerce(millis, BIGINT)));
  return cannotLower(
    "make a Date of anything but text or a whole number of milliseconds",
    "Use toTimestamp, or cast.",
  );
}

function clockField(period: number, unit: number, shift = 0): MethodLowering {
  return (date) => {
    const millis = shift === 0 ? epochMillis(date) : call("+", epochMillis(date), long(shift));
    return computed(
      unit === 1 ? remainder(millis, period) : call("/", remainder(millis, period), long(unit)),
    );
  };
}

function calendarField(unit: string, first: number): MethodLowering {
  return (date) => {
    const millis = epochMillis(date);
    const day = date.type.kind === "DATE" ? date : timestampAt(call("-", millis, remainder(millis, DAY)));
    const field = sql("EXTRACT", BIGINT, symbol("TIME_UNIT_RANGE", unit), day);
    return computed(first === 1 ? field : call("-", field, long(1)));
  };
}

const isoString: MethodLowering = (date) => {
  const utc = date.type.kind === "TIMESTAMP" ? date : timestampAt(epochMillis(date));
  return computed(call("DATE_FORMAT", utc, text("yyyy-MM-dd'T'HH:mm:ss.SSS'Z'")));
};

export const DATE_METHODS: Readonly<Record<string, MethodLowering>> = {
  getUTCFullYear: calendarField("YEAR", 1),
  getUTCMonth: calendarField("MONTH", 0),
  getUTCDate: calendarField("DAY", 1),
  // 1970 began on a Thursday.
  getUTCDay: clockField(7 * DAY, DAY, 4 * DAY),
  getUTCHours: clockField(DAY, 3_600_000),
  getUTCMinutes: clockField(3_600_000, 60_000),
  getUTCSeconds: clockField(60_000, 1000),
  getUTCMilliseconds: clockField(1000, 1),
  toISOString: isoString,
  toJSON: isoString,
};

export function refuseLocalTime(method: string): void {
  const inUtc = method.replace("get", "getUTC");
  if (inUtc === method || !Object.hasOwn(DATE_METHODS, inUtc)) return;
  cannotLower(
    `call ${method}, which depends on the machine's time zone`,
    `Use ${inUtc}(), or extract, which goes by table.local-time-zone.`,
  );
}
