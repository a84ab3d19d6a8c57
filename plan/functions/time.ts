import { BIGINT, type DataType, INSTANT, isNumber, STRING, withoutAttribute } from "../types.js";
import { giving, orNull, type ResultRule, type ScalarDeclaration } from "./declaration.js";

const DATE: DataType = { kind: "DATE", nullable: false };
const TIME: DataType = { kind: "TIME", precision: 0, nullable: false };
const TIMESTAMP: DataType = { kind: "TIMESTAMP", precision: 3, nullable: false };

function clock(result: DataType): ScalarDeclaration {
  return { signatures: ["integer?"], syntax: "FUNCTION_ID", nulls: "never", result };
}

/** A count of microseconds or nanoseconds keeps its digits. */
const instantOf: ResultRule = ([value], [, precision]) =>
  isNumber(value!) && Number(precision) > 3
    ? { ...INSTANT, precision: Math.min(9, Number(precision)) }
    : INSTANT;

export const timeFunctions = {
  EXTRACT: giving(BIGINT, "symbol, temporal|interval"),
  REINTERPRET: { signatures: ["interval|integer|timestamp, boolean?"], syntax: "SPECIAL", result: "stated" },
  DATE_FORMAT: { signatures: ["timestamp|text, text"], result: STRING },
  FROM_UNIXTIME: giving(STRING, "integer, text?"),
  UNIX_TIMESTAMP: giving(BIGINT, "text?, text?"),
  CONVERT_TZ: orNull(STRING, "text, text, text"),
  TO_DATE: orNull(DATE, "text, text?"),
  TO_TIMESTAMP: orNull(TIMESTAMP, "text, text?"),
  TO_TIMESTAMP_LTZ: orNull(instantOf, "number, integer?", "text, text?, text?"),
  NOW: giving(INSTANT, ""),
  CURRENT_TIMESTAMP: clock(INSTANT),
  CURRENT_DATE: clock(DATE),
  CURRENT_TIME: clock(TIME),
  LOCALTIME: clock(TIME),
  LOCALTIMESTAMP: clock(TIMESTAMP),
  CURRENT_ROW_TIMESTAMP: giving(INSTANT, ""),
  PROCTIME: giving(INSTANT, ""),
  PROCTIME_MATERIALIZE: giving(INSTANT, "timestamp"),
  CURRENT_WATERMARK: orNull(([time]) => withoutAttribute(time!), "timestamp"),
} as const satisfies Record<string, ScalarDeclaration>;
