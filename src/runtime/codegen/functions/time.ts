import type { DataType, TimestampType } from "../../../plan/types.js";
import { localMoment } from "../../values/conversions.js";
import { compileDatePattern } from "../../values/date-pattern.js";
import { addMonths, fromMoment, isFine, NANOS_PER_MILLI, toMoment } from "../../values/time.js";
import type { Exact } from "../../values/value.js";
import type { Operand } from "../code.js";
import type { ExpressionCode } from "../expressions.js";
import { constantText, type Generator, operandsIn } from "./generator.js";

export function shiftTimestamp(
  timestamp: Operand,
  interval: Operand,
  sign: 1 | -1,
  type: DataType,
  context: ExpressionCode,
): Operand {
  const operands = [timestamp, interval];
  const inMonths = interval.type.kind === "INTERVAL_YEAR_MONTH";
  if (!inMonths && !isFine(timestamp.type) && !isFine(type)) {
    return context.strict(type, operands, `${timestamp.code} ${sign < 0 ? "-" : "+"} ${interval.code}`);
  }
  const shift = (value: Exact, amount: number): Exact => {
    const { millis, nanos } = toMoment(value, isFine(timestamp.type));
    const shifted = inMonths ? addMonths(millis, sign * amount) : millis + sign * amount;
    return fromMoment({ millis: shifted, nanos: nanos % NANOS_PER_MILLI }, isFine(type));
  };
  return context.strict(type, operands, context.code.call(shift, timestamp.code, interval.code));
}

const dateFormat: Generator = (call, context) => {
  const [timestamp, written] = operandsIn(call, context) as [Operand, Operand];
  const type = timestamp.type as TimestampType;
  const { resolution, print } = compileDatePattern(constantText(call, written));
  const formatDate = (value: Exact): string => {
    const { millis, nanos } = localMoment(value, type, context.zone);
    return print(millis, nanos);
  };
  if (resolution === 0 || isFine(type) || type.kind === "TIMESTAMP_LTZ") {
    return context.strict(call.type, [timestamp], context.code.call(formatDate, timestamp.code));
  }
  // Rows arrive roughly in time order, so most share their text with the row before.
  const last = { span: Number.NaN, text: "" };
  const formatRecentDate = (millis: number): string => {
    const span = Math.floor(millis / resolution);
    if (span !== last.span) {
      last.span = span;
      last.text = formatDate(millis);
    }
    return last.text;
  };
  return context.strict(call.type, [timestamp], context.code.call(formatRecentDate, timestamp.code));
};

export const timeGenerators = { DATE_FORMAT: dateFormat } as const;
