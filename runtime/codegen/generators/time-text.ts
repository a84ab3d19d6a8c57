// Times to and from text and epoch numbers.
import { refuse } from "../../../plan/diagnostics.js";
import { asDecimal, isFloat, isTimestamp, type TimestampType } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { compileDateParser, type ParsedTime } from "../../functions/date-parsing.js";
import { compileDatePattern, type DatePattern } from "../../functions/date-pattern.js";
import { localMoment } from "../../values/cast-text.js";
import { powerOfTen } from "../../values/decimals.js";
import { divide, exact, floorDivide, multiply } from "../../values/integers.js";
import { isoTime } from "../../values/spellings/time-spellings.js";
import { DAY, epochDay, isFine } from "../../values/time.js";
import { parseSqlDate, parseSqlTimestamp } from "../../values/time-text.js";
import type { Exact } from "../../values/value.js";
import { Zone } from "../../values/zones.js";
import type { Operand } from "../code.js";
import { type Generator, operandsIn, prepared, preparedCall, strictCall, strictFor } from "./generator.js";
import { followsTypeScript } from "./overflow.js";
import { isoDay, unlessFlinkDiffers } from "./typescript-casts.js";

type Parser = (text: string) => ParsedTime | undefined;

const TIMESTAMP: TimestampType = { kind: "TIMESTAMP", precision: 3, nullable: true };
const DEFAULT_PATTERN = "yyyy-MM-dd HH:mm:ss";
const [EARLIEST, LATEST] = [epochDay(0, 1, 1) * DAY, epochDay(10_000, 1, 1) * DAY - 1];
const SMALLEST_LONG = exact(-(2n ** 63n));

const simplePrinter = (pattern: string): DatePattern => compileDatePattern(pattern, "simple");
const simpleParser = (pattern: string): Parser => compileDateParser(pattern, "simple");

function printInstant(instant: number, pattern: DatePattern, zone: Zone): string {
  const local = zone.toLocal(instant);
  return pattern.print(local, 0, local - instant);
}

/** Java's older classes take the later of two readings of a clock. */
function instantOf({ local, offset }: ParsedTime, zone: Zone): number {
  if (offset !== undefined) return local - offset;
  const later = zone.lastInstantAt(local);
  return zone.toLocal(later) === local ? later : zone.toInstant(local);
}

/** Rows arrive roughly in time order, so most share their text with the row before. */
function recentDatePrinter({ resolution, print }: DatePattern): (millis: number) => string {
  const last = { span: Number.NaN, text: "" };
  return (millis) => {
    const span = Math.floor(millis / resolution);
    if (span !== last.span) {
      last.span = span;
      last.text = print(millis, 0);
    }
    return last.text;
  };
}

const dateFormat: Generator = (call, context) => {
  const { zone } = context;
  if (!isTimestamp(call.operands[0]!.type)) {
    return preparedCall(1, simplePrinter, (text: string, pattern: DatePattern) => {
      const parsed = parseLeniently(text);
      return parsed ? pattern.print(parsed.local, 0) : null;
    })(call, context);
  }
  const [timestamp, written] = operandsIn(call, context) as [Operand, Operand];
  const type = timestamp.type as TimestampType;
  const printerOf = (text: string): ((value: never) => string) => {
    const pattern = compileDatePattern(text);
    if (pattern.resolution > 0 && !isFine(type) && type.kind === "TIMESTAMP")
      return recentDatePrinter(pattern);
    return (value: Exact) => {
      const { millis, nanos } = localMoment(value, type, zone);
      return pattern.print(millis, nanos);
    };
  };
  return context.strict(
    call.type,
    [timestamp, written],
    `${prepared([written], printerOf, context)}(${timestamp.code})`,
  );
};

const fromUnixTime: Generator = (call, context) => {
  const print = (seconds: Exact, pattern: DatePattern): string | null =>
    Math.abs(Number(seconds)) < 8e12
      ? printInstant(Math.trunc(Number(seconds)) * 1000, pattern, context.zone)
      : null;
  return preparedCall(1, simplePrinter, print, DEFAULT_PATTERN)(call, context);
};

const unixTimestamp: Generator = (call, context) => {
  if (call.operands.length === 0)
    return context.strict(
      call.type,
      [],
      `Math.floor(${context.code.constant(context.setting.clock)}.now / 1000)`,
    );
  const secondsOf = (text: string, parse: Parser): Exact => {
    const parsed = parse(text);
    return parsed ? Math.trunc(instantOf(parsed, context.zone) / 1000) + 0 : SMALLEST_LONG;
  };
  return preparedCall(1, simpleParser, secondsOf, DEFAULT_PATTERN)(call, context);
};

/** Java takes a zone that it does not know for UTC. */
const convertZone: Generator = (call, context) => {
  const pattern = simplePrinter(DEFAULT_PATTERN);
  const moved = (text: string, from: Zone, to: Zone): string | null => {
    const parsed = parseLeniently(text);
    return parsed ? printInstant(instantOf(parsed, from), pattern, to) : null;
  };
  const operands = operandsIn(call, context);
  const zoneOf = (name: string): Zone =>
    (/^(UTC|UT)?[+-]/.test(name) ? undefined : Zone.find(name)) ?? Zone.named("UTC");
  const zones = operands.slice(1).map((name) => prepared([name], zoneOf, context));
  return context.strict(call.type, operands, context.code.call(moved, operands[0]!.code, ...zones), true);
};

function parseDateBy(text: string, parse: Parser): number | null {
  const parsed = parse(text);
  return parsed ? Math.floor((parsed.local - (parsed.offset ?? 0)) / DAY) : null;
}

const toDate: Generator = (call, context) => {
  const { setting } = context;
  const parse = followsTypeScript(setting)
    ? (text: string) => unlessFlinkDiffers(text, isoDay(text.trim()), () => parseSqlDate(text), setting)
    : parseSqlDate;
  return (
    call.operands.length > 1
      ? preparedCall(1, simpleParser, parseDateBy)
      : strictCall((text: string) => parse(text) ?? null, true)
  )(call, context);
};

const SQL_SPELLING = /^\d{4}-(\d\d?)-(\d\d?)(?:( \d{1,4}:\d{1,4}:\d{1,4})(?:\.(\d{1,9}))?)?$/;
let defaultParser: Parser | undefined;

function parseLeniently(text: string): ParsedTime | undefined {
  defaultParser ??= simpleParser(DEFAULT_PATTERN);
  return defaultParser(text);
}

/** Text that does not fit the pattern is still read if it is spelt as SQL spells it. */
function parseTimestampBy(text: string, parse: Parser): number | null {
  const parsed = parse(text)?.local;
  if (parsed !== undefined) return parsed;
  const [, month, day, clock = " 0:0:0", fraction = ""] = SQL_SPELLING.exec(text.trim()) ?? [];
  if (!(Number(month) >= 1 && Number(month) <= 12 && Number(day) >= 1 && Number(day) <= 31)) return null;
  return (
    parseLeniently(`${text.trim().slice(0, 4)}-${month}-${day}${clock}`)!.local +
    Number(fraction.padEnd(3, "0").slice(0, 3))
  );
}

const modernParser = (pattern: string): Parser => compileDateParser(pattern, "modern");

/** SQL reads only its own spelling, and drops the offset that a pattern finds. */
const toTimestamp: Generator = (call, context) => {
  const { setting } = context;
  if (isFine(call.type as TimestampType))
    refuse("unsupported", `${call.name} of text with more than three digits of a second is not supported.`, {
      hint: "Use CAST.",
    });
  const parseInSql = (text: string): number | null => parseSqlTimestamp(text)?.millis ?? null;
  const parseIso = (text: string): Exact | null =>
    unlessFlinkDiffers(text, isoTime(text.trim(), TIMESTAMP) ?? null, () => parseInSql(text), setting);
  const parseWithOffset = (text: string, parse: Parser): number | null => {
    const { local, offset } = parse(text) ?? {};
    return offset
      ? unlessFlinkDiffers(text, local! - offset, () => local!, setting)
      : (local ?? parseTimestampBy(text, parse));
  };
  const [plain, byPattern] = followsTypeScript(setting)
    ? [parseIso, parseWithOffset]
    : [parseInSql, parseTimestampBy];
  return (call.operands.length > 1 ? preparedCall(1, modernParser, byPattern) : strictCall(plain, true))(
    call,
    context,
  );
};

/** The number counts steps of ten to the minus `precision` seconds. */
const fromEpoch = strictFor(({ operands: [epoch], type }) => {
  const unit = isFloat(epoch!.type) ? undefined : powerOfTen(asDecimal(epoch!.type).scale);
  const isInNanos = isFine(type as TimestampType);
  return (value: Exact, precision = 3) => {
    if (precision < 0 || precision > 9)
      throw new DataError(`TO_TIMESTAMP_LTZ takes a precision from 0 to 9, not ${precision}.`);
    const steps = unit === undefined ? value : divide(value, unit);
    const millis = Math.trunc(Number(steps) * 10 ** (3 - precision)) + 0;
    if (!(millis >= EARLIEST && millis <= LATEST)) return null;
    if (precision <= 3 && !isInNanos) return millis;
    const nanos = multiply(
      unit === undefined ? exact(BigInt(Math.trunc(Number(steps)))) : steps,
      powerOfTen(9 - precision),
    );
    return isInNanos ? nanos : floorDivide(nanos, 1e6);
  };
});

/** Text is read as UTC, unless the call names a zone. */
const toInstant: Generator = (call, context) => {
  if (!/CHAR$/.test(call.operands[0]!.type.kind)) return fromEpoch(call, context);
  const local = toTimestamp({ ...call, operands: call.operands.slice(0, 2) }, context);
  if (call.operands.length < 3) return local;
  const name = context.generate(call.operands[2]!);
  return context.strict(
    call.type,
    [local, name],
    `${prepared([name], Zone.find, context)}?.toInstant(${local.code}) ?? null`,
    true,
  );
};

export const timeTextGenerators = {
  DATE_FORMAT: dateFormat,
  FROM_UNIXTIME: fromUnixTime,
  UNIX_TIMESTAMP: unixTimestamp,
  CONVERT_TZ: convertZone,
  TO_DATE: toDate,
  TO_TIMESTAMP: toTimestamp,
  TO_TIMESTAMP_LTZ: toInstant,
} as const;
