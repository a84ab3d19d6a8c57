// For a strict run: the spellings that Flink reads as we do. It fails on most others, and misreads some.
import { quote } from "../../../plan/diagnostics.js";
import { type DataType, isBinary, isFloat, isInteger, isText, isTimestamp } from "../../../plan/types.js";
import { FatalDataError } from "../../errors.js";
import type { Value } from "../value.js";
import { isBase64 } from "./byte-spellings.js";

/** `cast` is for a CSV file with a header, whose cells the plan reads as text. The last two are JSON's. */
export type FlinkReader = "csv" | "cast" | "SQL" | "ISO-8601";

export function unlikeFlink(finding: string, remedy?: string): FatalDataError {
  return new FatalDataError(`${finding}, which Flink would not read in the same way.`, remedy);
}

function timestampPattern(precision: number, isInstant: boolean, reader: FlinkReader): RegExp {
  const day = String.raw`^\d{4}-\d\d-\d\d`;
  if (reader === "cast")
    return new RegExp(String.raw`${day}( \d\d:\d\d:\d\d(\.\d{1,9})?${isInstant ? "Z?" : ""})?$`);
  // Its formats keep the digits that the type has no room for.
  const seconds = String.raw`:\d\d(\.(?=\d{1,9}Z?$)\d{0,${precision}}0*)?`;
  const clock =
    reader === "ISO-8601" ? String.raw`T(?!24)\d\d:\d\d(${seconds})?` : String.raw` \d\d:\d\d${seconds}`;
  return new RegExp(`${day}${clock}${isInstant ? "Z" : ""}$`);
}

function patternOf(type: DataType, reader: FlinkReader): Pick<RegExp, "test"> {
  const isJson = reader !== "csv" && reader !== "cast";
  if (isText(type)) return /^/;
  if (isBinary(type)) return { test: isBase64 };
  if (isInteger(type)) return /^ *[-+]?\d+ *$/;
  if (isFloat(type)) return /^ *([-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|Infinity)|NaN) *$/;
  if (isTimestamp(type)) return timestampPattern(type.precision, type.kind === "TIMESTAMP_LTZ", reader);
  switch (type.kind) {
    case "BOOLEAN":
      return reader === "cast" ? /^(t|true|y|yes|1|f|false|n|no|0)$/i : /^ *(true|f|false|n|no|0) *$/i;
    case "DECIMAL":
      return /^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$/;
    case "DATE":
      return isJson ? /^\d{4}-\d\d-\d\d$/ : /^\d{4}-\d\d?-\d\d?$/;
    default:
      return isJson ? /^\d\d:\d\d:\d\d(\.0{1,9})?$/ : /^\d\d:\d\d(:\d\d(\.0{1,9})?)?$/;
  }
}

/** Gives a function that is told of each plain value as it is written and as we read it, and throws if Flink may differ. */
export function flinkCheck(
  type: DataType,
  reader: FlinkReader,
  label: string,
  ignoresErrors: boolean,
): (text: string, value: Value | undefined) => void {
  const pattern = patternOf(type, reader);
  return (text, value) => {
    const isNone = value === undefined || value === null;
    // Flink makes something of any boolean, and of many a number or date that we refuse.
    const isNullThere = ignoresErrors && type.kind !== "BOOLEAN" && !/^\s*[-+.]?\d/.test(text);
    const isAlike = isNone ? isNullThere || (value === undefined && !ignoresErrors) : pattern.test(text);
    if (!isAlike) throw unlikeFlink(`${label} has ${quote(text)}`);
  };
}
