// Values as files and messages spell them. No digit is lost.
import { type DataType, isInterval } from "../../../plan/types.js";
import { plainDecimal } from "../decimals.js";
import { javaDouble, javaFloat } from "../floats.js";
import { printerOf } from "../printing.js";
import { isFine, toMoment } from "../time.js";
import { printClock, printDate, printMoment, shortestClock } from "../time-text.js";
import type { Exact } from "../value.js";

export type TimestampStandard = "SQL" | "ISO-8601";

/** For a value that is neither null nor nested. */
export function textPrinter(type: DataType, timestamps: TimestampStandard): (value: never) => string {
  switch (type.kind) {
    case "FLOAT":
      return javaFloat;
    case "DOUBLE":
      return javaDouble;
    case "DECIMAL":
      return (value: Exact) => plainDecimal(value, type.scale);
    case "BINARY":
    case "VARBINARY":
      return (value: string) => Buffer.from(value, "latin1").toString("base64");
    case "DATE":
      return printDate;
    case "TIME":
      return (value: number) => printClock(toMoment(value, false), shortestClock);
    case "TIMESTAMP":
    case "TIMESTAMP_LTZ": {
      const [separator, zone] = [timestamps === "SQL" ? " " : "T", type.kind === "TIMESTAMP" ? "" : "Z"];
      return (value: Exact) => printMoment(toMoment(value, isFine(type)), separator, shortestClock) + zone;
    }
    default:
      return isInterval(type) ? printerOf(type) : String;
  }
}
