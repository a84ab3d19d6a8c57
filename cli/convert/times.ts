// Functions of dates and times.

import { TIMESTAMP } from "../../compiler/expressions/literals.js";
import type { Expression } from "../../plan/expressions.js";
import { type Call, isCall } from "../../plan/expressions.js";
import { printDuration } from "../../plan/options/units.js";
import { typeName } from "../../plan/type-text.js";
import {
  BIGINT,
  INSTANT,
  isInteger,
  isInterval,
  isTimestamp,
  STRING,
  withoutAttribute,
} from "../../plan/types.js";
import { plural } from "../page/words.js";
import { atom, type Code, infix, invocation, RANK, within } from "./code.js";
import { textConstant, wholeConstant } from "./constants.js";
import type { RowScope, Speller } from "./row-scope.js";
import type { Term } from "./terms.js";
import { castTerm, guarded, mayBeNull, passingNull, present, withType } from "./terms.js";

const UNITS: Readonly<Record<string, number>> = {
  year: 12,
  quarter: 3,
  month: 1,
  week: 604_800_000,
  day: 86_400_000,
  hour: 3_600_000,
  minute: 60_000,
  second: 1000,
};
const FIELDS: Readonly<Record<string, string>> = {
  ...Object.fromEntries(
    [...Object.keys(UNITS), "millisecond", "microsecond", "nanosecond"].map((unit) => [
      unit.toUpperCase(),
      unit,
    ]),
  ),
  DOY: "dayOfYear",
  ISODOW: "isoDayOfWeek",
  ISOYEAR: "isoYear",
};

const isDated = ({ type }: Expression): boolean => isTimestamp(type) || type.kind === "DATE";

/** In milliseconds or months, if it is the same for every row. */
function lengthOf(span: Expression): number | undefined {
  if (span.kind === "LITERAL") return span.value === null ? undefined : Number(span.value);
  const factors = isCall(span, "*") ? span.operands.map(lengthOf) : [undefined];
  return factors.includes(undefined) ? undefined : factors[0]! * factors[1]!;
}

/** By so many of a unit, where the count is from the row. */
function shiftedByRow(sign: string, time: Expression, span: Expression, scope: RowScope): Term | undefined {
  const [unit, count] = isCall(span, "*")
    ? span.operands.toSorted((a, b) => Number(isInterval(b.type)) - Number(isInterval(a.type)))
    : [];
  const length =
    unit?.type.kind === "INTERVAL_DAY_TIME" && isInteger(count!.type) ? lengthOf(unit) : undefined;
  if (length === undefined || typeName(time.type) !== typeName(TIMESTAMP)) return undefined;
  return guarded([scope.term(time), scope.term(count!)], TIMESTAMP, (start, times) =>
    invocation(
      "new Date",
      `${within(start, RANK.atom)}.getTime() ${sign} ${within(times, RANK.product)} * ${length}`,
    ),
  );
}

const shifted: Speller = ({ name, operands: [time, span], type }, scope) => {
  const length = span && isDated(time!) && isInterval(span.type) ? lengthOf(span) : undefined;
  if (length === undefined) return span && shiftedByRow(name, time!, span, scope);
  const isMonths = span!.type.kind === "INTERVAL_YEAR_MONTH";
  const needsClock = time!.type.kind === "DATE" && !isMonths && length % UNITS.day! !== 0;
  if (needsClock && type.kind === "DATE") return undefined;
  const isFiner = isTimestamp(time!.type) && time!.type.precision < 3 && !isMonths && length % 1000 !== 0;
  if (isFiner) return undefined;
  const by = isMonths
    ? plural(Math.abs(length), "month").replaceAll(",", "")
    : printDuration(Math.abs(length));
  const callee = (name === "+") === length >= 0 ? "plus" : "minus";
  return passingNull([scope.exact(time!)], needsClock ? TIMESTAMP : withoutAttribute(time!.type), (code) =>
    invocation(callee, code, JSON.stringify(by)),
  );
};

/** What TIMESTAMPDIFF has become: the time from one to the other, divided by the length of a unit. */
export function elapsedParts(
  value: Expression,
): [from: Expression, to: Expression, unit: string] | undefined {
  const [elapsed, divisor] = isCall(value, "/INT") ? value.operands : [value];
  if (!isCall(elapsed!, "REINTERPRET")) return undefined;
  const difference = elapsed.operands[0] as Call;
  const unit = Object.keys(UNITS).find((name) => UNITS[name] === (wholeConstant(divisor) ?? 1));
  return unit === undefined ? undefined : [difference.operands[1]!, difference.operands[0]!, unit];
}

const elapsed: Speller = (own, scope) => {
  const [from, to, unit] = elapsedParts(own) ?? [];
  if (!from || !isDated(from) || !isDated(to!)) return undefined;
  return passingNull([scope.exact(from), scope.exact(to!)], BIGINT, (...times) =>
    invocation("timeBetween", ...times, JSON.stringify(unit)),
  );
};

function field(time: Expression, name: string, scope: RowScope): Term {
  const read = (code: Code): Code => invocation("extract", code, JSON.stringify(name));
  if (isDated(time)) return passingNull([scope.exact(time)], BIGINT, read);
  return passingNull([castTerm(scope.exact(time), TIMESTAMP)], BIGINT, read);
}

const extract: Speller = ({ operands: [unit, time] }, scope) => {
  const name = textConstant(unit)!;
  if (!isDated(time!) && time!.type.kind !== "TIME") return undefined;
  if (name === "EPOCH" && time!.type.kind === "TIMESTAMP")
    return guarded([scope.exact(time!)], BIGINT, (code) =>
      atom(`Math.trunc(${within(code, RANK.atom)}.getTime() / 1000)`),
    );
  if (name === "DOW")
    return guarded([field(time!, "isoDayOfWeek", scope)], BIGINT, ({ text }) => ({
      text: `(${text} % 7) + 1`,
      rank: RANK.sum,
    }));
  return Object.hasOwn(FIELDS, name) ? field(time!, FIELDS[name]!, scope) : undefined;
};

function rounded(callee: string): Speller {
  return ({ operands: [time, keyword] }, scope) => {
    const unit = textConstant(keyword)?.toLowerCase() ?? "";
    if (!isDated(time!) || !Object.hasOwn(UNITS, unit)) return undefined;
    if (time!.type.kind === "DATE" && /hour|minute|second/.test(unit)) return undefined;
    return passingNull([scope.exact(time!)], withoutAttribute(time!.type), (code) =>
      invocation(callee, code, JSON.stringify(unit)),
    );
  };
}

const fromEpoch: Speller = ({ operands: [count, digits], type }, scope) => {
  const precision = digits ? wholeConstant(digits) : 3;
  if (!isInteger(count!.type) || (precision !== 0 && precision !== 3)) return undefined;
  const millis =
    precision === 3
      ? scope.term(count!)
      : guarded([scope.term(count!)], BIGINT, (code) => infix([code, atom("1000")], "*", RANK.product));
  return passingNull([millis], type, (code) => invocation("toTimestampLtz", code));
};

const clock: Speller = ({ type }) => withType(present(atom("now()"), INSTANT), withoutAttribute(type));

export const timeSpellers: Readonly<Record<string, Speller>> = {
  "+": shifted,
  "-": shifted,
  "/INT": elapsed,
  REINTERPRET: elapsed,
  EXTRACT: extract,
  FLOOR: rounded("floorTo"),
  CEIL: rounded("ceilTo"),
  TO_TIMESTAMP_LTZ: fromEpoch,
  DATE_FORMAT: ({ operands }, scope) =>
    isDated(operands[0]!)
      ? passingNull(
          operands.map((value) => scope.exact(value)),
          STRING,
          (...codes) => invocation("dateFormat", ...codes),
        )
      : undefined,
  FROM_UNIXTIME: ({ operands: [seconds, format] }, scope) => {
    // The two functions agree on the letters of plain digits.
    const pattern = format ? textConstant(format) : "yyyy-MM-dd HH:mm:ss";
    if (!isInteger(seconds!.type) || !/^(yyyy|MM|dd|HH|mm|ss|[-:/. ])+$/.test(pattern ?? ""))
      return undefined;
    return guarded([scope.term(seconds!)], STRING, (code) =>
      atom(`dateFormat(toTimestampLtz(${within(code, RANK.product)} * 1000), "${pattern}")`),
    );
  },
  PROCTIME: ({ type }) => present(atom("proctime()"), type),
  PROCTIME_MATERIALIZE: ({ operands: [value] }, scope) =>
    isCall(value!, "PROCTIME") ? present(atom("now()"), INSTANT) : castTerm(scope.term(value!), INSTANT),
  CURRENT_WATERMARK: ({ operands: [time], type }, scope) =>
    mayBeNull(invocation("currentWatermark", scope.term(time!).code), type),
  ...Object.fromEntries(
    "NOW CURRENT_TIMESTAMP CURRENT_ROW_TIMESTAMP LOCALTIMESTAMP CURRENT_DATE CURRENT_TIME LOCALTIME"
      .split(" ")
      .map((name) => [name, clock]),
  ),
};
