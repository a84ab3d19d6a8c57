// Arithmetic on times, and the functions that Flink writes as other functions of time.

import { refuse } from "../../../plan/diagnostics.js";
import { type Expression, isCall, type Literal, literal } from "../../../plan/expressions.js";
import { call } from "../../../plan/functions/index.js";
import type { ScalarFunctionName } from "../../../plan/functions/scalar.js";
import { typeName } from "../../../plan/type-text.js";
import {
  BIGINT,
  type DataType,
  INSTANT,
  INT,
  isInteger,
  isInterval,
  isProcessingTime,
  isTemporal,
  isTimeAttribute,
  typesOf,
  withNullability,
} from "../../../plan/types.js";
import { sql, symbol } from "../../expressions/calls.js";
import { NULL, TIMESTAMP } from "../../expressions/literals.js";
import {
  countsMonths,
  intervalLiteral,
  intervalType,
  type TimeUnit,
  UNIT_LENGTHS,
} from "../syntax/literals.js";
import { alikeValues, commonTypeOf, converted } from "./coercion.js";
import { caseOf, compare, connective } from "./predicates.js";

const EXTRACTORS: Readonly<Record<string, string>> = {
  YEAR: "YEAR",
  QUARTER: "QUARTER",
  MONTH: "MONTH",
  WEEK: "WEEK",
  DAYOFYEAR: "DOY",
  DAYOFMONTH: "DAY",
  DAYOFWEEK: "DOW",
  HOUR: "HOUR",
  MINUTE: "MINUTE",
  SECOND: "SECOND",
};

const unitOf = (keyword: Expression | undefined): TimeUnit => (keyword as Literal).value as TimeUnit;

function strictly(name: ScalarFunctionName, type: DataType, ...operands: Expression[]): Expression {
  return sql(name, withNullability(type, false), ...operands);
}

function checkTemporal(name: string, values: readonly (Expression | undefined)[]): void {
  const odd = values.findIndex((value) => !value || !isTemporal(value.type));
  if (odd >= 0)
    refuse(
      "type-mismatch",
      `${name} takes a date or a time, not ${values[odd] ? typeName(values[odd].type) : "nothing"}.`,
    );
}

export function timeArithmetic(name: "+" | "-", left: Expression, right: Expression): Expression {
  const [time, span] = isTemporal(left.type) || name === "-" ? [left, right] : [right, left];
  if (
    !isTemporal(time.type) ||
    !isInterval(span.type) ||
    (time.type.kind === "TIME" && span.type.kind === "INTERVAL_YEAR_MONTH")
  ) {
    const hint = isTemporal(span.type)
      ? "Use TIMESTAMPDIFF."
      : "Add an interval, as in + INTERVAL '1' DAY, or use TIMESTAMPADD.";
    refuse(
      "type-mismatch",
      `${typeName(left.type)} ${name} ${typeName(right.type)} has no meaning in Flink SQL.`,
      { hint },
    );
  }
  return call(name, time, span);
}

function timestampAdd([keyword, count, time]: readonly Expression[]): Expression {
  const unit = unitOf(keyword);
  checkTemporal("TIMESTAMPADD", [time]);
  if (!isInteger(count!.type))
    refuse("type-mismatch", `TIMESTAMPADD adds a whole number of units, not ${typeName(count!.type)}.`);
  const span = call("*", intervalLiteral("1", [unit, unit]), count!);
  const sum = timeArithmetic("+", time!, span);
  const isFiner = !countsMonths(unit) && UNIT_LENGTHS[unit] < UNIT_LENGTHS.DAY;
  if (time!.type.kind === "DATE" && isFiner)
    return strictly("+", { ...TIMESTAMP, precision: 6 } as DataType, time!, span);
  return sum;
}

function timestampDiff([keyword, from, to]: readonly Expression[]): Expression {
  const unit = unitOf(keyword);
  checkTemporal("TIMESTAMPDIFF", [from, to]);
  commonTypeOf(typesOf([from!, to!]), "TIMESTAMPDIFF");
  const sides = [from!.type.kind, to!.type.kind].includes("TIMESTAMP_LTZ")
    ? alikeValues([to!, from!], "TIMESTAMPDIFF")[1]
    : [to!, from!];
  const elapsed = strictly(
    "REINTERPRET",
    BIGINT,
    strictly("-", intervalType(countsMonths(unit) ? ["MONTH", "MONTH"] : ["SECOND", "SECOND"]), ...sides),
  );
  const length = UNIT_LENGTHS[unit];
  return converted(
    length === 1 ? elapsed : strictly("/INT", BIGINT, elapsed, literal(String(length), INT)),
    INT,
  );
}

/** A period is two times in either order, or a time and an interval. */
function overlaps(periods: readonly Expression[]): Expression {
  const [first, second] = periods.map((period) => {
    const [start, other, more] = isCall(period, "ROW") ? period.operands : [];
    if (!other || more)
      return refuse("type-mismatch", "OVERLAPS takes two periods, each written as (start, end).");
    const end = isInterval(other.type) ? timeArithmetic("+", start!, other) : other;
    checkTemporal("OVERLAPS", [start, end]);
    const isForward = compare("<=", start!, end);
    return { start: caseOf([isForward, start!, end]), end: caseOf([isForward, end, start!]) };
  });
  return connective("AND", [
    compare(">=", first!.end, second!.start),
    compare(">=", second!.end, first!.start),
  ]);
}

export const TIME_CALLS: Readonly<Record<string, (operands: readonly Expression[]) => Expression>> = {
  ...Object.fromEntries(
    Object.entries(EXTRACTORS).map(([name, field]) => [
      name,
      (operands: readonly Expression[]) => {
        checkTemporal(name, [operands[0]]);
        return call("EXTRACT", symbol("TIME_UNIT_RANGE", field), ...operands);
      },
    ]),
  ),
  TIMESTAMPADD: timestampAdd,
  TIMESTAMPDIFF: timestampDiff,
  OVERLAPS: overlaps,
  PROCTIME: (operands) => ({ ...call("PROCTIME", ...operands), type: { ...INSTANT, attribute: "PROCTIME" } }),
  CURRENT_WATERMARK(operands) {
    const { type } = operands[0] ?? NULL;
    if (!isTimeAttribute(type) || isProcessingTime(type))
      refuse("not-time-attribute", "CURRENT_WATERMARK takes a column that has a watermark, on a stream.");
    return call("CURRENT_WATERMARK", ...operands);
  },
};
