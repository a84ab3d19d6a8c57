// Values as Flink's print connector shows them: the `toString` of their Java classes.

import type { DataType, Field } from "../../plan/types.js";
import { printBitmap } from "./bitmaps.js";
import { javaDecimal } from "./decimals.js";
import { javaDouble, javaFloat } from "./floats.js";
import { inHashOrder } from "./java-hash.js";
import { isFine, toMoment } from "./time.js";
import { instantClock, localClock, printClock, printDate, printMoment } from "./time-text.js";
import type { ChangeKind, Exact, Row, Value } from "./value.js";

export type Printer = (value: Value) => string;

export const KIND_MARKS = ["+I", "-U", "+U", "-D"] as const;

export function changePrinter(fields: readonly Field[]): (kind: ChangeKind, row: Row) => string {
  const printers = fields.map((field) => printerOf(field.type));
  return (kind, row) => {
    let text = `${KIND_MARKS[kind]}[`;
    for (let index = 0; index < printers.length; index++) {
      text += (index === 0 ? "" : ", ") + printers[index]!(row[index]!);
    }
    return `${text}]`;
  };
}

export function printerOf(type: DataType): Printer {
  const print = presentPrinter(type);
  return (value) => (value === null ? "null" : print(value as never));
}

function presentPrinter(type: DataType): (value: never) => string {
  switch (type.kind) {
    case "FLOAT":
      return javaFloat;
    case "DOUBLE":
      return javaDouble;
    case "DECIMAL":
      return (value: Exact) => javaDecimal(value, type.scale);
    case "BINARY":
    case "VARBINARY":
      return (value: string) => `[${new Int8Array(Buffer.from(value, "latin1")).join(", ")}]`;
    case "BITMAP":
      return printBitmap;
    case "DATE":
      return printDate;
    case "TIME":
      return (value: number) => printClock(toMoment(value, false), localClock);
    case "TIMESTAMP":
      return (value: Exact) => printMoment(toMoment(value, isFine(type)), "T", localClock);
    case "TIMESTAMP_LTZ":
      return (value: Exact) => `${printMoment(toMoment(value, isFine(type)), "T", instantClock)}Z`;
    case "ARRAY": {
      const element = printerOf(type.element);
      return (value: Value[]) => `[${value.map(element).join(", ")}]`;
    }
    case "MAP":
      return mapPrinter(printerOf(type.key), printerOf(type.value), inHashOrder(type.key));
    case "MULTISET":
      return mapPrinter(printerOf(type.element), String, inHashOrder(type.element));
    case "INTERVAL_YEAR_MONTH":
      return (months: number) => (months === 0 ? "P0D" : `P${months}M`);
    case "INTERVAL_DAY_TIME":
      return javaDuration;
    case "ROW": {
      const print = changePrinter(type.fields);
      return (value: Row) => print(0, value);
    }
    default:
      return String;
  }
}

function javaDuration(millis: number): string {
  const parts = {
    H: Math.trunc(millis / 3_600_000),
    M: Math.trunc(millis / 60_000) % 60,
    S: (millis % 60_000) / 1000,
  };
  const written = Object.entries(parts).map(([unit, amount]) => (amount === 0 ? "" : amount + unit));
  return `PT${written.join("") || "0S"}`;
}

export function mapPrinter(
  key: Printer,
  member: Printer,
  entriesOf = (map: Map<Value, Value>): [Value, Value][] => [...map],
): (value: Map<Value, Value>) => string {
  return (value) =>
    `{${entriesOf(value)
      .map((entry) => `${key(entry[0])}=${member(entry[1])}`)
      .join(", ")}}`;
}
