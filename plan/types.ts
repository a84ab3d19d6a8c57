// SQL types, as Flink defines them.

export interface Field {
  readonly name: string;
  readonly type: DataType;
}

interface Nullability {
  readonly nullable: boolean;
}

export type IntegerKind = "TINYINT" | "SMALLINT" | "INT" | "BIGINT";

export interface SimpleType extends Nullability {
  readonly kind: IntegerKind | "BOOLEAN" | "FLOAT" | "DOUBLE" | "DATE" | "BITMAP" | "NULL" | "SYMBOL";
}

export interface DecimalType extends Nullability {
  readonly kind: "DECIMAL";
  readonly precision: number;
  readonly scale: number;
}

export interface SizedType extends Nullability {
  readonly kind: "CHAR" | "VARCHAR" | "BINARY" | "VARBINARY";
  readonly length: number;
  /** For an enum. It counts only where a value comes in from outside. */
  readonly values?: readonly string[];
}

export interface TimeType extends Nullability {
  readonly kind: "TIME";
  readonly precision: number;
}

export interface TimestampType extends Nullability {
  readonly kind: "TIMESTAMP" | "TIMESTAMP_LTZ";
  readonly precision: number;
  /** Set on a time attribute: a column that watermarks, or the clock, keep in step. */
  readonly attribute?: "ROWTIME" | "PROCTIME" | undefined;
}

export interface IntervalType extends Nullability {
  readonly kind: "INTERVAL_DAY_TIME" | "INTERVAL_YEAR_MONTH";
  /** The words after INTERVAL, such as `DAY(2) TO SECOND(3)`. */
  readonly resolution: string;
}

export interface CollectionType extends Nullability {
  readonly kind: "ARRAY" | "MULTISET";
  readonly element: DataType;
}

export interface MapType extends Nullability {
  readonly kind: "MAP";
  readonly key: DataType;
  readonly value: DataType;
}

export interface RowType extends Nullability {
  readonly kind: "ROW";
  readonly fields: readonly Field[];
}

/** A Java class. Flink's plans pass them between the two phases of an aggregate. */
export interface OpaqueType extends Nullability {
  readonly kind: "OPAQUE";
  readonly name: string;
}

export type DataType =
  | SimpleType
  | DecimalType
  | SizedType
  | TimeType
  | TimestampType
  | IntervalType
  | CollectionType
  | MapType
  | RowType
  | OpaqueType;

export const MAX_LENGTH = 2147483647;
export const MAX_PRECISION = 38;

export const BOOLEAN: SimpleType = { kind: "BOOLEAN", nullable: false };
export const INT: SimpleType = { kind: "INT", nullable: false };
export const BIGINT: SimpleType = { kind: "BIGINT", nullable: false };
export const DOUBLE: SimpleType = { kind: "DOUBLE", nullable: false };
export const BITMAP: SimpleType = { kind: "BITMAP", nullable: false };
export const STRING: SizedType = { kind: "VARCHAR", length: MAX_LENGTH, nullable: false };

export const BYTES: SizedType = { kind: "VARBINARY", length: MAX_LENGTH, nullable: false };
export const INSTANT: TimestampType = { kind: "TIMESTAMP_LTZ", precision: 3, nullable: false };
export const INTERVAL: IntervalType = { kind: "INTERVAL_DAY_TIME", resolution: "SECOND(6)", nullable: false };

export function decimal(precision: number, scale: number): DecimalType {
  return { kind: "DECIMAL", precision, scale, nullable: false };
}

export function rowOf(fields: readonly Field[]): RowType {
  return { kind: "ROW", fields, nullable: true };
}

export function withNullability<T extends DataType>(type: T, nullable: boolean): T {
  return type.nullable === nullable ? type : { ...type, nullable };
}

/** The decimal digits that each integer type needs, which also orders them by width. */
export const INTEGER_DIGITS: Readonly<Record<IntegerKind, number>> = {
  TINYINT: 3,
  SMALLINT: 5,
  INT: 10,
  BIGINT: 19,
};

export const INTEGER_BITS: Readonly<Record<IntegerKind, number>> = {
  TINYINT: 8,
  SMALLINT: 16,
  INT: 32,
  BIGINT: 64,
};

export function isInteger(type: DataType): type is SimpleType & { kind: IntegerKind } {
  return type.kind in INTEGER_DIGITS;
}

export function isFloat(type: DataType): boolean {
  return type.kind === "FLOAT" || type.kind === "DOUBLE";
}

export function isExactNumber(type: DataType): boolean {
  return isInteger(type) || type.kind === "DECIMAL";
}

export function isNumber(type: DataType): boolean {
  return isExactNumber(type) || isFloat(type);
}

export function isText(type: DataType): type is SizedType & { kind: "CHAR" | "VARCHAR" } {
  return type.kind === "CHAR" || type.kind === "VARCHAR";
}

export function isBinary(type: DataType): type is SizedType & { kind: "BINARY" | "VARBINARY" } {
  return type.kind === "BINARY" || type.kind === "VARBINARY";
}

export function isTimestamp(type: DataType): type is TimestampType {
  return type.kind === "TIMESTAMP" || type.kind === "TIMESTAMP_LTZ";
}

export function isTemporal(type: DataType): boolean {
  return isTimestamp(type) || type.kind === "DATE" || type.kind === "TIME";
}

export function isInterval(type: DataType): type is IntervalType {
  return type.kind === "INTERVAL_DAY_TIME" || type.kind === "INTERVAL_YEAR_MONTH";
}

export function isNested(type: DataType): type is CollectionType | MapType | RowType {
  return type.kind === "ARRAY" || type.kind === "MULTISET" || type.kind === "MAP" || type.kind === "ROW";
}

export function isTimeAttribute(type: DataType): boolean {
  return isTimestamp(type) && type.attribute !== undefined;
}

export function isProcessingTime(type: DataType): boolean {
  return isTimestamp(type) && type.attribute === "PROCTIME";
}

export function withoutAttribute(type: DataType): DataType {
  return isTimestamp(type) ? { kind: type.kind, precision: type.precision, nullable: type.nullable } : type;
}

/** The decimal type that holds every value of an integer or decimal type. */
export function asDecimal(type: DataType): DecimalType {
  if (type.kind === "DECIMAL") return type;
  if (isInteger(type)) return withNullability(decimal(INTEGER_DIGITS[type.kind], 0), type.nullable);
  throw new Error(`${type.kind} is not an exact number`);
}

export function typesOf(typed: readonly { readonly type: DataType }[]): DataType[] {
  return typed.map(({ type }) => type);
}

export function childTypes(type: DataType): readonly DataType[] {
  switch (type.kind) {
    case "ARRAY":
    case "MULTISET":
      return [type.element];
    case "MAP":
      return [type.key, type.value];
    case "ROW":
      return type.fields.map((field) => field.type);
    default:
      return [];
  }
}

/** Whether a value of one type can be read as the other, unconverted. Nullability and lengths play no part. */
export function sameRepresentation(a: DataType, b: DataType): boolean {
  if (isText(a)) return isText(b);
  if (isBinary(a)) return isBinary(b);
  if (a.kind !== b.kind) return false;
  if (a.kind === "DECIMAL") return a.scale === (b as DecimalType).scale;
  if (isTimestamp(a)) return a.precision > 3 === (b as TimestampType).precision > 3;
  const [left, right] = [childTypes(a), childTypes(b)];
  return (
    left.length === right.length && left.every((child, index) => sameRepresentation(child, right[index]!))
  );
}

/** False for a map or a multiset whose keys are not text. */
export function hasOnlyTextKeys(type: DataType): boolean {
  return (type.kind !== "MAP" && type.kind !== "MULTISET") || isText(childTypes(type)[0]!);
}
