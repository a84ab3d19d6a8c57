import { checkRange } from "../plan/arguments.js";
import {
  type DataType,
  type Field,
  MAX_LENGTH,
  MAX_PRECISION,
  STRING,
  withNullability,
} from "../plan/types.js";
import { expectData, holding } from "./steps.js";

declare const valueType: unique symbol;

/** A SQL type whose values row functions see as `T`. */
export interface ColumnType<out T> {
  readonly [valueType]: T;
  /** The same type, with null allowed. */
  nullable(): ColumnType<T | null>;
}

export type ColumnTypes = Readonly<Record<string, ColumnType<unknown>>>;
export type ValueIn<Type> = Type extends ColumnType<infer T> ? T : never;
export type ValuesIn<Types> = { -readonly [Name in keyof Types]: ValueIn<Types[Name]> };

/** Lets a row function call it, as in `cast(o.id, t.string())`. */
function pure<F extends (...args: never[]) => unknown>(callable: F): F {
  return Object.assign(callable, holding("function", "pure"));
}

function columnType<T>(type: DataType): ColumnType<T> {
  const nullable = pure(() => columnType(withNullability(type, true)));
  return Object.freeze({ ...holding("type", type), nullable }) as ColumnType<T>;
}

export function fieldsOf(types: ColumnTypes): Field[] {
  return Object.entries(types).map(([name, type]) => ({
    name,
    type: expectData(type, "type", `the column "${name}"`),
  }));
}

const nullable = false;

function sized(kind: "CHAR" | "VARCHAR", length: number): ColumnType<string> {
  return columnType({ kind, length: checkRange("a length", length, 1, MAX_LENGTH), nullable });
}

function timestamp(kind: "TIMESTAMP" | "TIMESTAMP_LTZ", precision: number): ColumnType<Date> {
  return columnType({
    kind,
    precision: checkRange("the precision of a timestamp", precision, 0, 9),
    nullable,
  });
}

/**
 * Column types. Each is NOT NULL until `.nullable()`.
 *
 * ```ts
 * const columns = { id: t.bigint(), amount: t.decimal(10, 2), coupon: t.string().nullable() };
 * ```
 */
export const t = Object.freeze({
  boolean: pure((): ColumnType<boolean> => columnType({ kind: "BOOLEAN", nullable })),
  tinyint: pure((): ColumnType<number> => columnType({ kind: "TINYINT", nullable })),
  smallint: pure((): ColumnType<number> => columnType({ kind: "SMALLINT", nullable })),
  int: pure((): ColumnType<number> => columnType({ kind: "INT", nullable })),
  bigint: pure((): ColumnType<number> => columnType({ kind: "BIGINT", nullable })),
  float: pure((): ColumnType<number> => columnType({ kind: "FLOAT", nullable })),
  double: pure((): ColumnType<number> => columnType({ kind: "DOUBLE", nullable })),
  /** Exact: `precision` digits, `scale` of them after the point. */
  decimal: pure(
    (precision: number, scale: number): ColumnType<number> =>
      columnType({
        kind: "DECIMAL",
        precision: checkRange("the precision of a decimal", precision, 1, MAX_PRECISION),
        scale: checkRange("the scale of this decimal", scale, 0, precision),
        nullable,
      }),
  ),
  string: pure((): ColumnType<string> => columnType(STRING)),
  char: pure((length: number): ColumnType<string> => sized("CHAR", length)),
  varchar: pure((length: number): ColumnType<string> => sized("VARCHAR", length)),
  bytes: pure((): ColumnType<Uint8Array> => columnType({ kind: "VARBINARY", length: MAX_LENGTH, nullable })),
  /** A day, seen as its midnight in UTC. */
  date: pure((): ColumnType<Date> => columnType({ kind: "DATE", nullable })),
  /** A time of day, seen as `"HH:mm:ss"`. */
  time: pure((): ColumnType<string> => columnType({ kind: "TIME", precision: 0, nullable })),
  /** A wall-clock time, seen as UTC. `precision` counts the digits of the second. */
  timestamp: pure((precision: number = 3): ColumnType<Date> => timestamp("TIMESTAMP", precision)),
  /** An instant, cast and windowed in `table.local-time-zone`. */
  timestampLtz: pure((precision: number = 3): ColumnType<Date> => timestamp("TIMESTAMP_LTZ", precision)),
  array: pure(
    <T>(element: ColumnType<T>): ColumnType<T[]> =>
      columnType({ kind: "ARRAY", element: expectData(element, "type", "the element"), nullable }),
  ),
  map: pure(
    <K, V>(key: ColumnType<K>, value: ColumnType<V>): ColumnType<Map<K, V>> =>
      columnType({
        kind: "MAP",
        key: expectData(key, "type", "the key"),
        value: expectData(value, "type", "the value"),
        nullable,
      }),
  ),
  row: pure(
    <Types extends ColumnTypes>(fields: Types): ColumnType<ValuesIn<Types>> =>
      columnType({ kind: "ROW", fields: fieldsOf(fields), nullable }),
  ),
});
