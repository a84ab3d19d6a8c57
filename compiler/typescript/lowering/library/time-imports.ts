// Lowers sdk/functions/time.ts.

import { refuse } from "../../../../plan/diagnostics.js";
import { type Expression, literal } from "../../../../plan/expressions.js";
import { call, typedCall } from "../../../../plan/functions/index.js";
import { durationKind, parseOption } from "../../../../plan/options/kinds.js";
import { DAY } from "../../../../plan/options/units.js";
import { typeName } from "../../../../plan/type-text.js";
import {
  BIGINT,
  type DataType,
  INSTANT,
  INT,
  INTERVAL,
  isInteger,
  isProcessingTime,
  isTimeAttribute,
  isTimestamp,
  STRING,
  withoutAttribute,
} from "../../../../plan/types.js";
import type * as imported from "../../../../sdk/functions/time.js";
import { sql, symbol } from "../../../expressions/calls.js";
import { coerce, unify } from "../../../expressions/coercion.js";
import { TIMESTAMP } from "../../../expressions/literals.js";
import { constantValue } from "../constants.js";
import { computed, UNDEFINED } from "../values.js";
import { constantChoice, direct, strict } from "./imports.js";
import { int, type Lowering, orNull } from "./operands.js";

const MONTHS: DataType = { kind: "INTERVAL_YEAR_MONTH", resolution: "MONTH", nullable: false };

const MONTHS_IN = { year: 12, quarter: 3, month: 1 };
const MILLIS_IN = { week: 7 * DAY, day: DAY, hour: 3_600_000, minute: 60_000, second: 1000 };
const UNITS = Object.fromEntries(
  Object.keys({ ...MONTHS_IN, ...MILLIS_IN }).map((unit) => [unit, unit.toUpperCase()]),
);
const FIELDS = {
  ...UNITS,
  millisecond: "MILLISECOND",
  microsecond: "MICROSECOND",
  nanosecond: "NANOSECOND",
  dayOfYear: "DOY",
  isoDayOfWeek: "ISODOW",
  isoYear: "ISOYEAR",
};

function time(operand: Expression | undefined): Expression {
  if (operand && (isTimestamp(operand.type) || operand.type.kind === "DATE")) return operand;
  return refuse(
    "bad-argument",
    `this function takes a date or a timestamp, not ${operand ? typeName(operand.type) : "nothing"}.`,
  );
}

/** A date is taken as its midnight. */
function timestamp(operand: Expression | undefined): Expression {
  return time(operand).type.kind === "DATE" ? coerce(operand!, TIMESTAMP) : operand!;
}

function shiftingByCount(name: "+" | "-"): Lowering {
  return strict(
    ([at, count], [, , given]) => {
      const unit = constantChoice(given, "the unit", UNITS).toLowerCase();
      if (!isInteger(count!.type))
        refuse("bad-argument", `a number of ${unit}s must be an integer, and is ${typeName(count!.type)}.`, {
          hint: "Cast it, or count in a smaller unit.",
        });
      const [months, millis] = [MONTHS_IN[unit as "year"], MILLIS_IN[unit as "day"]];
      const start = months || millis % DAY === 0 ? time(at) : timestamp(at);
      const one = months ? literal(String(months), MONTHS) : literal(String(millis), INTERVAL);
      return sql(name, start.type, start, sql("*", one.type, one, count!));
    },
    { arity: 2 },
  );
}

function shifting(name: "+" | "-"): Lowering {
  return (args, path) => (args.length > 2 ? shiftingByCount : shiftingByLength)(name)(args, path);
}

function shiftingByLength(name: "+" | "-"): Lowering {
  return strict(
    ([at], [, by = UNDEFINED]) => {
      const written = String(constantValue(by, "the length of time"));
      const [, count, unit] = /^(\d{1,5}) (month|year)s?$/.exec(written) ?? [];
      if (unit)
        return sql(
          name,
          time(at).type,
          at!,
          literal(String(Number(count) * MONTHS_IN[unit as "year"]), MONTHS),
        );
      const millis = parseOption("the length of time", durationKind, written);
      const start = millis % DAY === 0 ? time(at) : timestamp(at);
      const needsFraction = isTimestamp(start.type) && start.type.precision < 3 && millis % 1000 !== 0;
      const exact = needsFraction ? coerce(start, { ...start.type, precision: 3 } as DataType) : start;
      return sql(name, exact.type, exact, literal(String(millis), INTERVAL));
    },
    { arity: 1 },
  );
}

function rounding(name: "FLOOR" | "CEIL"): Lowering {
  return strict(
    ([at], [, given]) => {
      const unit = constantChoice(given, "the unit", UNITS);
      const operand = /HOUR|MINUTE|SECOND/.test(unit) ? timestamp(at) : time(at);
      return sql(name, operand.type, operand, symbol("TIME_UNIT_RANGE", unit));
    },
    { arity: 1 },
  );
}

export const timeImports: Readonly<Record<keyof typeof imported, Lowering>> = {
  // Unlike NOW, this is read for each row in batch mode too.
  now: direct("CURRENT_ROW_TIMESTAMP", INSTANT),
  proctime: () => computed(typedCall("PROCTIME", { ...INSTANT, attribute: "PROCTIME" })),
  currentWatermark([given = UNDEFINED], path) {
    const { expression: at } = path.scalar(given);
    if (!isTimeAttribute(at.type) || isProcessingTime(at.type))
      refuse("not-time-attribute", "currentWatermark takes a column that has a watermark, on a stream.");
    const expression = typedCall("CURRENT_WATERMARK", orNull(withoutAttribute(at.type)), at);
    return { kind: "expression", expression, absent: "null", isPresent: false };
  },
  plus: shifting("+"),
  minus: shifting("-"),
  timeBetween: strict(
    (times, [, , given]) => {
      const length = constantChoice(given, "the unit", { ...MONTHS_IN, ...MILLIS_IN });
      const inMonths = length < MILLIS_IN.second;
      const [, [from, to]] = unify(times.map(timestamp), "timeBetween");
      const elapsed = sql(
        "REINTERPRET",
        inMonths ? INT : BIGINT,
        sql("-", inMonths ? MONTHS : INTERVAL, to!, from!),
      );
      return call("/", coerce(elapsed, BIGINT), coerce(int(length), BIGINT));
    },
    { arity: 2 },
  ),
  floorTo: rounding("FLOOR"),
  ceilTo: rounding("CEIL"),
  extract: strict(
    ([at], [, field]) =>
      sql(
        "EXTRACT",
        BIGINT,
        symbol("TIME_UNIT_RANGE", constantChoice(field, "the field", FIELDS)),
        timestamp(at),
      ),
    { arity: 1 },
  ),
  dateFormat: strict(([at, pattern]) => sql("DATE_FORMAT", STRING, timestamp(at), pattern!), { arity: 2 }),
  toTimestamp: direct("TO_TIMESTAMP", orNull(TIMESTAMP)),
  toDate: direct("TO_DATE", { kind: "DATE", nullable: true }),
  toTimestampLtz: strict(
    ([millis]) =>
      sql(
        "TO_TIMESTAMP_LTZ",
        orNull(INSTANT),
        isInteger(millis!.type) ? coerce(millis!, BIGINT) : millis!,
        int(3),
      ),
    { arity: 1 },
  ),
  convertTz: direct("CONVERT_TZ", orNull(STRING)),
};
