// Brings the values that a Parquet file stores to a table's types.

import type { ParquetFormat } from "../../../plan/formats/parquet.js";
import { typeName } from "../../../plan/type-text.js";
import { type DataType, INT, isBinary, isText, isTimestamp } from "../../../plan/types.js";
import { DataError } from "../../errors.js";
import { withinEnum } from "../../values/enums.js";
import { exact } from "../../values/integers.js";
import { unlikeFlink } from "../../values/spellings/flink-spellings.js";
import type { Exact, Value } from "../../values/value.js";
import { readUnscaled } from "../binary/bytes.js";
import { missingValue } from "../format.js";
import {
  type BinaryContext,
  decimalConverter,
  floatConverter,
  storedName,
  storedText,
  UNITS_PER_MILLI,
  wholeConverter,
} from "../stored-values.js";
import { damaged } from "./damage.js";
import type { Element } from "./footer.js";
import { nanosIn } from "./int96.js";
import type { Part, Shape } from "./shapes.js";
import { zoneShift } from "./timestamps.js";
import { isString, leafType, measureOf } from "./types.js";

type Converter = (stored: never) => Value;

function halfFloat(bytes: Buffer): number {
  const bits = bytes.length === 2 ? bytes.readUInt16LE() : damaged("a half float is not two bytes long");
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, (bits & 1023) / 1024];
  if (exponent === 31) return fraction === 0 ? sign * Number.POSITIVE_INFINITY : Number.NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}

function uuidText(bytes: Buffer): string {
  return bytes.toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

/** Older writers do not say that bytes are text. */
export function holdsText(element: Element): boolean {
  return isString(element) || element.annotation === undefined;
}

function wholeOf({ type, isUnsigned }: Element): (stored: never) => Exact {
  if (type === "INT32") return isUnsigned ? (stored: number) => stored >>> 0 : Number;
  if (type === "INT96") return nanosIn;
  if (type === "INT64") return isUnsigned ? (stored: bigint) => exact(BigInt.asUintN(64, stored)) : exact;
  return readUnscaled;
}

function describe(shape: Shape): string {
  if (shape.kind !== "value") return shape.kind;
  const { annotation, type, scale } = shape.element;
  return `${annotation ?? type}${scale ? ` of scale ${scale}` : ""}`;
}

export class ColumnConverters {
  constructor(
    private readonly format: ParquetFormat,
    private readonly context: BinaryContext,
  ) {}

  of(shape: Shape, type: DataType, label: string): (stored: unknown) => Value {
    const convert =
      shape.kind === "value" ? this.leaf(shape.element, type, label) : this.nested(shape, type, label);
    if (!convert)
      throw new DataError(
        `${label}: cannot read Parquet's ${describe(shape)} as ${typeName(type)}.`,
        "Declare the type that the file has.",
      );
    return withinEnum(type, label, (stored) => {
      if (stored !== null && stored !== undefined) return convert(stored as never);
      if (type.nullable) return null;
      throw missingValue(label, "it is null");
    });
  }

  private leaf(element: Element, type: DataType, label: string): Converter | undefined {
    const { type: stored, annotation } = element;
    // Arrow has a type for a column with nothing but nulls.
    if (annotation === "NULL") return () => null;
    if (this.context.isStrict) checkOnFlink(leafType(element), type, label);
    if (stored === "BOOLEAN") return type.kind === "BOOLEAN" ? Boolean : undefined;
    if (stored === "FLOAT" || stored === "DOUBLE") return floatConverter(stored === "FLOAT", type, label);
    const whole = wholeOf(element);
    if (annotation === "DECIMAL") {
      const convert = decimalConverter(element.scale!, type, label);
      return convert && ((value) => convert(whole(value)));
    }
    if (stored?.endsWith("BYTE_ARRAY")) {
      const ofFloat = annotation === "FLOAT16" && floatConverter(true, type, label);
      if (ofFloat) return (bytes) => ofFloat(halfFloat(bytes));
      if (annotation === "UUID" && (isText(type) || isBinary(type))) return uuidText;
      if (isBinary(type)) return (bytes: Buffer) => bytes.toString("latin1");
      return isText(type) && holdsText(element) ? (bytes: Buffer) => storedText(bytes) : undefined;
    }
    const measure = measureOf(element);
    const convert = wholeConverter(measure, type, label);
    if (!convert || measure.kind !== "timestamp") return convert && ((value) => convert(whole(value)));
    const shift = zoneShift(this.format, "toLocal", UNITS_PER_MILLI[measure.unit]!);
    return (value) => convert(shift(whole(value)));
  }

  private nested(shape: Shape, type: DataType, label: string): Converter | undefined {
    if (shape.kind === "list" && type.kind === "ARRAY") {
      const item = this.part(shape.item, type.element, `an item of ${label}`);
      return (stored) => Array.from(shape.entries(stored), item);
    }
    if (shape.kind === "map" && (type.kind === "MAP" || type.kind === "MULTISET")) {
      const key = this.part(shape.key, type.kind === "MAP" ? type.key : type.element, `a key of ${label}`);
      const value = this.part(shape.value, type.kind === "MAP" ? type.value : INT, `a value of ${label}`);
      return (stored) => new Map(shape.entries(stored).map((entry) => [key(entry), value(entry)]));
    }
    if (shape.kind !== "group" || type.kind !== "ROW") return undefined;
    const names = shape.fields.map(({ name }) => name);
    const fields = type.fields.map((field) => {
      const part = shape.fields[names.indexOf(storedName(names, field, type.fields, this.context)!)];
      if (!part && !field.type.nullable) throw missingValue(`${label}.${field.name}`, "the file lacks it");
      if (!part)
        this.context.note(
          `absent ${label}.${field.name}`,
          `the data has no ${label}.${field.name}, so it is read as null.`,
        );
      return part ? this.part(part, field.type, `${label}.${field.name}`) : () => null;
    });
    return (group) => fields.map((field) => field(group));
  }

  private part({ shape, from }: Part, type: DataType, label: string): (whole: unknown) => Value {
    const convert = this.of(shape, type, label);
    return (whole) => convert(from(whole));
  }
}

/** Flink takes what is stored for the declared type, without converting it. */
function checkOnFlink(stored: DataType, type: DataType, label: string): void {
  const family = (own: DataType): string =>
    isTimestamp(own)
      ? "time"
      : own.kind.replace(/^(TINY|SMALL)/, "").replace(/^(VAR)?(CHAR|BINARY)$/, "bytes");
  const scaleOf = (own: DataType): number => (own.kind === "DECIMAL" ? own.scale : 0);
  if (family(stored) !== family(type) || scaleOf(stored) !== scaleOf(type))
    throw unlikeFlink(`${label} is stored as ${typeName(stored)}`, "Declare the type that the file has.");
}
