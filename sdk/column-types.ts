import { checkRange } from "../plan/arguments.js";
import { refuse } from "../plan/diagnostics.js";
import {
  BYTES,
  type DataType,
  type Field,
  MAX_LENGTH,
  MAX_PRECISION,
  STRING,
  withNullability,
} from "../plan/types.js";
import { expectData, holding } from "./steps.js";

declare const valueType: unique symbol;

/**
 * A SQL type whose values row functions see as `T`, and user functions as `Outside`.
 *
 * ```ts
 * const money: ColumnType<number> = t.decimal(10, 2);
 * ```
 */
export interface ColumnType<out T, out Outside = unknown> {
  readonly [valueType]: { readonly inside: T; readonly outside: Outside };
  /** The same type, with null allowed. */
  nullable(): ColumnType<T | null, Outside | null>;
}

export type ColumnTypes = Readonly<Record<string, ColumnType<unknown>>>;
export type ValueIn<Type> = Type extends ColumnType<infer T> ? T : never;
export type ValuesIn<Types> = { -readonly [Name in keyof Types]: ValueIn<Types[Name]> };
export type OutsideIn<Type> = Type extends ColumnType<unknown, infer Outside> ? Outside : never;

/** A type that looks the same from both sides. */
type Simple<T> = ColumnType<T, T>;

/** A `Date` holds nothing finer than a millisecond. */
type Timestamp<Precision extends number> = ColumnType<
  Date,
  Precision extends 0 | 1 | 2 | 3 ? Date : Precision extends 4 | 5 | 6 | 7 | 8 | 9 ? string : Date | string
>;

/** Lets a row function call it, as in `cast(o.id, t.string())`. */
function pure<F extends (...args: never[]) => unknown>(callable: F): F {
  return Object.assign(callable, holding("function", "pure"));
}

function columnType<T, Outside>(type: DataType): ColumnType<T, Outside> {
  const nullable = pure(() => columnType(withNullability(type, true)));
  return Object.freeze({ ...holding("type", type), nullable }) as ColumnType<T, Outside>;
}

export function fieldsOf(types: ColumnTypes): Field[] {
  return Object.entries(types).map(([name, type]) => ({
    name,
    type: expectData(type, "type", `the column "${name}"`),
  }));
}

const nullable = false;

function sized(kind: "CHAR" | "VARCHAR", length: number): Simple<string> {
  return columnType({ kind, length: checkRange("a length", length, 1, MAX_LENGTH), nullable });
}

function timestamp<Precision extends number>(
  kind: "TIMESTAMP" | "TIMESTAMP_LTZ",
  precision: number = 3,
): Timestamp<Precision> {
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
  boolean: pure((): Simple<boolean> => columnType({ kind: "BOOLEAN", nullable })),
  tinyint: pure((): Simple<number> => columnType({ kind: "TINYINT", nullable })),
  smallint: pure((): Simple<number> => columnType({ kind: "SMALLINT", nullable })),
  int: pure((): Simple<number> => columnType({ kind: "INT", nullable })),
  bigint: pure((): ColumnType<number, bigint> => columnType({ kind: "BIGINT", nullable })),
  float: pure((): Simple<number> => columnType({ kind: "FLOAT", nullable })),
  double: pure((): Simple<number> => columnType({ kind: "DOUBLE", nullable })),
  /** Exact: `precision` digits, `scale` of them after the point. */
  decimal: pure(
    (precision: number, scale: number): ColumnType<number, string> =>
      columnType({
        kind: "DECIMAL",
        precision: checkRange("the precision of a decimal", precision, 1, MAX_PRECISION),
        scale: checkRange("the scale of this decimal", scale, 0, precision),
        nullable,
      }),
  ),
  /** `t.string<UserId>()` gives it a brand. */
  string: pure(<Text extends string = string>(): Simple<NoInfer<Text>> => columnType(STRING)),
  /** Text with one of these values. Any other is a bad record: `t.enum(["free", "pro"])` */
  enum: pure(
    <const Value extends string>(
      values: readonly [Value, ...Value[]] | readonly Value[],
    ): Simple<NoInfer<Value>> => {
      if (!Array.isArray(values) || values.length === 0 || values.some((value) => typeof value !== "string"))
        refuse("bad-argument", "t.enum takes a list of one or more strings.");
      return columnType({ ...STRING, values: [...values] });
    },
  ),
  /** Any JSON, kept as its text. Read its parts with `jsonValue`. */
  json: pure((): Simple<string> => columnType(STRING)),
  char: pure((length: number): Simple<string> => sized("CHAR", length)),
  varchar: pure((length: number): Simple<string> => sized("VARCHAR", length)),
  bytes: pure((): Simple<Uint8Array> => columnType(BYTES)),
  /** A day, seen as its midnight in UTC. */
  date: pure((): Simple<Date> => columnType({ kind: "DATE", nullable })),
  /** A time of day, seen as `"HH:mm:ss"`. */
  time: pure((): Simple<string> => columnType({ kind: "TIME", precision: 0, nullable })),
  /** A wall-clock time, seen as UTC. `precision` counts the digits of the second. */
  timestamp: pure(
    <Precision extends number = 3>(precision?: Precision): Timestamp<NoInfer<Precision>> =>
      timestamp("TIMESTAMP", precision),
  ),
  /** An instant, cast and windowed in `table.local-time-zone`. */
  timestampLtz: pure(
    <Precision extends number = 3>(precision?: Precision): Timestamp<NoInfer<Precision>> =>
      timestamp("TIMESTAMP_LTZ", precision),
  ),
  array: pure(
    <T, Outside>(element: ColumnType<T, Outside>): ColumnType<T[], Outside[]> =>
      columnType({ kind: "ARRAY", element: expectData(element, "type", "the element"), nullable }),
  ),
  map: pure(
    <K, V, OutsideKey, OutsideValue>(
      key: ColumnType<K, OutsideKey>,
      value: ColumnType<V, OutsideValue>,
    ): ColumnType<Map<K, V>, Map<OutsideKey, OutsideValue>> =>
      columnType({
        kind: "MAP",
        key: expectData(key, "type", "the key"),
        value: expectData(value, "type", "the value"),
        nullable,
      }),
  ),
  row: pure(
    <Types extends ColumnTypes>(
      fields: Types,
    ): ColumnType<ValuesIn<Types>, { -readonly [Name in keyof Types]: OutsideIn<Types[Name]> }> =>
      columnType({ kind: "ROW", fields: fieldsOf(fields), nullable }),
  ),
});
