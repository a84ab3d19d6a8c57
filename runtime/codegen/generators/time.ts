// Arithmetic on dates, times and intervals, and their fields.
import { refuse } from "../../../plan/diagnostics.js";
import type { Call } from "../../../plan/expressions.js";
import { typeName } from "../../../plan/type-text.js";
import { type DataType, isInterval, isTimestamp } from "../../../plan/types.js";
import { DATE_FIELDS, DATE_ROUNDINGS, monthsBetween, UNIT_MILLIS } from "../../values/calendar.js";
import {
  addMonths,
  DAY,
  floorMod,
  fromMoment,
  isFine,
  type Moment,
  NANOS_PER_MILLI,
  toMoment,
} from "../../values/time.js";
import type { Exact } from "../../values/value.js";
import type { Zone } from "../../values/zones.js";
import type { Operand } from "../code.js";
import type { ExpressionContext } from "../expression-context.js";
import { type Generator, strictFor, symbolAt } from "./generator.js";

const isFineTimestamp = (type: DataType): boolean => isTimestamp(type) && isFine(type);

/** A date, a time or a timestamp, on the scale of timestamps. */
function momentOf(type: DataType): (value: Exact) => Moment {
  const [unit, fine] = [type.kind === "DATE" ? DAY : 1, isFineTimestamp(type)];
  return (value) => toMoment(unit === 1 ? value : (value as number) * unit, fine);
}

function valueMaker(type: DataType): (moment: Moment) => Exact {
  if (type.kind === "DATE") return ({ millis }) => Math.floor(millis / DAY);
  return type.kind === "TIME"
    ? ({ millis }) => floorMod(millis, DAY)
    : (moment) => fromMoment(moment, isFine(type));
}

/** A time plus or minus an interval, or the interval between two times. */
export function timeArithmetic(
  time: Operand,
  other: Operand,
  sign: 1 | -1,
  type: DataType,
  context: ExpressionContext,
): Operand {
  const operands = [time, other];
  const inMonths = [other.type, type].some(({ kind }) => kind === "INTERVAL_YEAR_MONTH");
  if (!inMonths && [time.type, type].every((part) => isTimestamp(part) && !isFine(part))) {
    return context.strict(type, operands, `${time.code} ${sign < 0 ? "-" : "+"} ${other.code}`);
  }
  const [toStart, toEnd, toResult] = [momentOf(time.type), momentOf(other.type), valueMaker(type)];
  const between = (later: Exact, earlier: Exact): number => {
    const [to, from] = [toStart(later).millis, toEnd(earlier).millis];
    return inMonths ? monthsBetween(to, from) : to - from;
  };
  const shift = (value: Exact, amount: number): Exact => {
    const { millis, nanos } = toStart(value);
    if (inMonths) return toResult({ millis: addMonths(millis, sign * amount), nanos });
    // A date moves by whole days, counted toward zero.
    return toResult({
      millis: millis + sign * (type.kind === "DATE" ? amount - (amount % DAY) : amount),
      nanos,
    });
  };
  return context.strict(
    type,
    operands,
    context.code.call(isInterval(other.type) ? shift : between, time.code, other.code),
  );
}

function unsupportedUnit({ name }: Call, unit: string, type: DataType): never {
  return refuse("unsupported", `${name} with the unit ${unit} is not supported for ${typeName(type)}.`);
}

function offsetIn(zone: Zone, type: DataType): (millis: number) => number {
  return type.kind === "TIMESTAMP_LTZ" ? (millis) => zone.toLocal(millis) - millis : () => 0;
}

/** Flink divides toward zero, so before 1970 the clock's fields are negative, and a day starts just after midnight. */
const truncated = (value: number, unit: number): number => Math.trunc(value / unit) + 0;

const CLOCK_FIELDS: Readonly<Record<string, (moment: Moment) => number>> = {
  HOUR: ({ millis }) => truncated(millis % DAY, 3_600_000),
  MINUTE: ({ millis }) => truncated(millis % 3_600_000, 60_000),
  SECOND: ({ millis }) => truncated(millis % 60_000, 1000),
  MILLISECOND: ({ millis }) => (millis % 1000) + 0,
  MICROSECOND: ({ millis, nanos }) => (millis % 1000) * 1000 + truncated(nanos % NANOS_PER_MILLI, 1000),
  NANOSECOND: ({ millis, nanos }) => (millis % 1000) * NANOS_PER_MILLI + (nanos % NANOS_PER_MILLI),
  EPOCH: ({ millis }) => truncated(millis, 1000),
};

const MONTH_FIELDS: Readonly<Record<string, (months: number) => number>> = {
  MILLENNIUM: (months) => truncated(months, 12_000),
  CENTURY: (months) => truncated(months, 1200),
  DECADE: (months) => truncated(months, 120),
  YEAR: (months) => truncated(months, 12),
  QUARTER: (months) => truncated((months % 12) - 1, 3) + 1,
  MONTH: (months) => (months % 12) + 0,
};

function fieldReader(call: Call, zone: Zone): (value: never) => number {
  const [unit, { type }] = [symbolAt(call, 0), call.operands[1]!];
  if (type.kind === "INTERVAL_YEAR_MONTH") return MONTH_FIELDS[unit] ?? unsupportedUnit(call, unit, type);
  if (type.kind === "INTERVAL_DAY_TIME" && unit === "DAY") return (millis: number) => truncated(millis, DAY);
  const ofDate = type.kind === "DATE" || isTimestamp(type) ? DATE_FIELDS[unit] : undefined;
  const ofMoment = ofDate
    ? ({ millis }: Moment): number => ofDate(truncated(millis, DAY))
    : CLOCK_FIELDS[unit];
  if (!ofMoment) return unsupportedUnit(call, unit, type);
  const [toMomentOf, offsetAt] = [momentOf(type), offsetIn(zone, type)];
  return (value: Exact) => {
    const { millis, nanos } = toMomentOf(value);
    return ofMoment({ millis: unit === "EPOCH" ? millis : millis + offsetAt(millis), nanos });
  };
}

const extract = strictFor((call, { zone }) => {
  const read = fieldReader(call, zone);
  return (_unit: string, value: never) => read(value);
});

/** FLOOR or CEIL of a time to a unit. */
export function roundedTime(isUp: boolean): Generator {
  return strictFor((call, { zone }) => {
    const [{ type }, unit] = [call.operands[0]!, symbolAt(call, 1)];
    const [ofDate, length] = [DATE_ROUNDINGS[unit], UNIT_MILLIS[unit]];
    if (!ofDate && !length) return unsupportedUnit(call, unit, type);
    const [toMomentOf, toResult, offsetAt] = [momentOf(type), valueMaker(call.type), offsetIn(zone, type)];
    return (value: Exact) => {
      const { millis, nanos } = toMomentOf(value);
      const offset = offsetAt(millis);
      const local = millis + offset + Number(isUp && length === 1 && nanos % NANOS_PER_MILLI > 0);
      const rounded = ofDate
        ? ofDate(truncated(local, DAY), isUp) * DAY
        : local + (isUp ? floorMod(-local, length!) : -floorMod(local, length!));
      return toResult(toMoment(rounded - offset, false));
    };
  });
}

/** Takes an interval for the number that it is held as. */
const reinterpret: Generator = ({ operands, type }, context) => ({ ...context.generate(operands[0]!), type });

export const timeGenerators = { EXTRACT: extract, REINTERPRET: reinterpret } as const;
