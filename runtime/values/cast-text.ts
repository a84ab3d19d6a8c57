// Values as CAST spells them.

import type { DataType, TimestampType } from "../../plan/types.js";
import { printBitmap } from "./bitmaps.js";
import { javaDecimal } from "./decimals.js";
import { javaDouble, javaFloat } from "./floats.js";
import { mapPrinter, type Printer } from "./printing.js";
import { bytesToText } from "./text.js";
import { DAY, isFine, type Moment, toMoment } from "./time.js";
import { fixedClock, pad, printClock, printDate, printMoment } from "./time-text.js";
import type { Exact, Value } from "./value.js";
import type { Zone } from "./zones.js";

/** The wall clock that a timestamp shows. */
export function localMoment(value: Exact, type: TimestampType, zone: Zone): Moment {
  const moment = toMoment(value, isFine(type));
  return type.kind === "TIMESTAMP" ? moment : { millis: zone.toLocal(moment.millis), nanos: moment.nanos };
}

/** `isLegacy` is for `table.exec.legacy-cast-behaviour`. */
export function textPrinter(type: DataType, zone: Zone, isLegacy = false): Printer {
  const print = presentTextPrinter(type, zone, isLegacy);
  return (value) => (value === null ? (isLegacy ? "null" : "NULL") : print(value as never));
}

function presentTextPrinter(type: DataType, zone: Zone, isLegacy: boolean): (value: never) => string {
  switch (type.kind) {
    case "BOOLEAN":
      return isLegacy ? String : (value: boolean) => (value ? "TRUE" : "FALSE");
    case "FLOAT":
      return javaFloat;
    case "DOUBLE":
      return javaDouble;
    case "DECIMAL":
      return (value: Exact) => javaDecimal(value, type.scale);
    case "BINARY":
    case "VARBINARY":
      return bytesToText;
    case "BITMAP":
      return printBitmap;
    case "DATE":
      return printDate;
    case "TIME":
      return (value: number) => printClock(toMoment(value, false), fixedClock(type.precision));
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ":
      return (value: Exact) => printMoment(localMoment(value, type, zone), " ", fixedClock(type.precision));
    case "INTERVAL_YEAR_MONTH":
      return (months: number) =>
        `${months < 0 ? "-" : "+"}${Math.floor(Math.abs(months) / 12)}-${pad(Math.abs(months) % 12, 2)}`;
    case "INTERVAL_DAY_TIME":
      return (millis: number) =>
        `${millis < 0 ? "-" : "+"}${Math.floor(Math.abs(millis) / DAY)} ${printClock(toMoment(Math.abs(millis), false), fixedClock(3))}`;
    case "ARRAY": {
      const element = textPrinter(type.element, zone, isLegacy);
      return (value: Value[]) => `[${value.map(element).join(", ")}]`;
    }
    case "MAP":
      return mapPrinter(textPrinter(type.key, zone, isLegacy), textPrinter(type.value, zone, isLegacy));
    case "MULTISET":
      return mapPrinter(textPrinter(type.element, zone, isLegacy), String);
    case "ROW": {
      const fields = type.fields.map((field) => textPrinter(field.type, zone, isLegacy));
      return (value: Value[]) =>
        `(${value.map((field, index) => fields[index]!(field)).join(isLegacy ? "," : ", ")})`;
    }
    default:
      return String;
  }
}
