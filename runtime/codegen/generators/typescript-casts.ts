// Where a cast in a TypeScript job differs from SQL's: it reads ISO 8601, and a number that does not fit fails.
import { quote } from "../../../plan/diagnostics.js";
import {
  asDecimal,
  type DataType,
  isExactNumber,
  isFloat,
  isInteger,
  isNumber,
  isText,
  isTimestamp,
} from "../../../plan/types.js";
import { converterOf } from "../../values/conversions.js";
import { powerOfTen } from "../../values/decimals.js";
import { divide, exact } from "../../values/integers.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import { isoTime } from "../../values/spellings/time-spellings.js";
import type { Exact, Value } from "../../values/value.js";
import type { Setting } from "../expression-context.js";
import { followsTypeScript, overflow, printNumber } from "./overflow.js";

/** Gives undefined for a value that cannot be cast. */
type Converter = (value: never) => Value | undefined;

/** Gives `ours`, unless the run is strict and Flink would make something else of the text. */
export function unlessFlinkDiffers<T>(text: string, ours: T, flinks: () => T, { options }: Setting): T {
  if (options.get("millrace.strict") && (ours ?? null) !== (flinks() ?? null))
    throw unlikeFlink(`a row function reads the time ${quote(text)}`);
  return ours;
}

function timeReader(from: DataType, to: DataType, setting: Setting): Converter {
  const usual = converterOf(from, to, setting.zone) as (text: string) => Value | undefined;
  const local = to.kind === "TIMESTAMP_LTZ" ? (millis: number) => setting.zone.toInstant(millis) : undefined;
  // The date of a timestamp is the one that it has in UTC.
  const read = isTimestamp(to)
    ? (text: string) => isoTime(text.trim(), to, local)
    : (text: string) => isoDay(text.trim());
  return (text: string) => unlessFlinkDiffers(text, read(text), () => usual(text), setting);
}

export function isoDay(text: string): number | undefined {
  const millis = isoTime(text, { kind: "TIMESTAMP", precision: 3, nullable: true });
  return millis === undefined ? undefined : Math.floor(Number(millis) / 86_400_000);
}

function wholePartOf(value: Exact, from: DataType): Exact | undefined {
  if (!isFloat(from)) return divide(value, powerOfTen(asDecimal(from).scale));
  return Number.isFinite(value) ? exact(BigInt(Math.trunc(value as number))) : undefined;
}

function numberCast(from: DataType, to: DataType, setting: Setting, isLenient: boolean): Converter {
  const usual = converterOf(from, to, setting.zone) as (value: Exact) => Value | undefined;
  return (value: Exact) => {
    const result = usual(value);
    if (
      result === undefined ||
      (result !== null && (!isInteger(to) || isText(from) || result === wholePartOf(value, from)))
    )
      return result;
    return isLenient
      ? undefined
      : overflow(isText(from) ? quote(String(value)) : printNumber(value, from), to);
  };
}

/** Undefined where the cast is SQL's. */
export function typeScriptCast(
  from: DataType,
  to: DataType,
  setting: Setting,
  isLenient: boolean,
): Converter | undefined {
  if (!followsTypeScript(setting)) return undefined;
  if (isText(from) && (isTimestamp(to) || to.kind === "DATE")) return timeReader(from, to, setting);
  return isExactNumber(to) && (isNumber(from) || isText(from))
    ? numberCast(from, to, setting, isLenient)
    : undefined;
}
