// The builders' public shapes. Each method records a step and returns a new builder.
import type { Duration } from "../plan/options/units.js";
import type { Connector } from "./connectors.js";
import type {
  Changes,
  Checked,
  Extended,
  Fits,
  IsTimeAttribute,
  Loosened,
  Plain,
  PlainRow,
  Present,
  Stored,
  TakesChanges,
  United,
  WindowColumns,
} from "./row-types.js";

declare const marks: unique symbol;
declare const target: unique symbol;

export interface Window<out Column extends string = string> {
  readonly [marks]: Column;
}

/** Rows on their way into a table. A pipeline is a list of these. */
export interface Insert {
  readonly [marks]: "insert";
  /** Names the sink's state, so that it survives renaming the table. */
  id(id: string | number): Insert;
}

export interface SinkOptions<Name, C> {
  readonly connector: C;
  readonly primaryKey?: readonly Name[];
  /** Each becomes a level of folders, named `column=value`. */
  readonly partitionBy?: readonly Name[];
  readonly comment?: string;
}

export type Retention = Duration | { readonly min: Duration; readonly max: Duration };

/** The type of a table's rows: `Row<typeof orders>` */
export type Row<T extends Rows<unknown>> =
  T extends Rows<infer R> ? { [Name in keyof R]: Plain<R[Name]> } : never;

type Either<A extends Changes, B extends Changes> = [A] extends ["updates"]
  ? A
  : [B] extends ["updates"]
    ? B
    : A | B;

interface Rows<out R, out Mode extends Changes = Changes> {
  readonly [marks]: { readonly row: R; readonly mode: Mode };
}

/**
 * A table whose rows are `R`. Methods that check their argument take the rows from `this`, so that a table
 * with more columns can stand in for one with fewer.
 */
export interface Table<out R, out Mode extends Changes = Changes> extends Rows<R, Mode> {
  /** Keeps the rows that pass: `orders.where((o) => o.amount > 0)` */
  where(predicate: (row: R) => unknown): Table<R, Mode>;

  /** Keeps the rows that have these columns, and narrows their types: `orders.whereNotNull("coupon")` */
  whereNotNull<Name extends keyof R & string>(...columns: [Name, ...Name[]]): Table<Present<R, Name>, Mode>;

  /** Computes new rows: `orders.select((o) => ({ id: o.id, net: o.amount * 0.8 }))` */
  select<Result extends object>(columns: (row: R) => Result): Table<Stored<Result>, Mode>;
  /** Keeps these columns: `orders.select("id", "user")` */
  select<Name extends keyof R & string>(...columns: [Name, ...Name[]]): Table<Pick<R, Name>, Mode>;

  /** Adds or replaces columns: `orders.extend((o) => ({ big: o.amount > 100 }))` */
  extend<Own, Result extends object>(
    this: Rows<Own>,
    columns: (row: Own) => Result,
  ): Table<Extended<Own, Stored<Result>>, Mode>;

  /** `orders.drop("coupon")` */
  drop<Name extends keyof R & string>(...columns: [Name, ...Name[]]): Table<Omit<R, Name>, Mode>;

  /** Groups by computed keys: `orders.groupBy((o) => ({ big: o.amount > 100 }))` */
  groupBy<Keys extends object>(keys: (row: R) => Keys): Grouped<R, PlainRow<Stored<Keys>>, "updates">;
  /** `orders.groupBy("user")` */
  groupBy<Name extends keyof R & string>(
    ...keys: [Name, ...Name[]]
  ): Grouped<R, PlainRow<Pick<R, Name>>, "updates">;

  /** One row for the whole table: `orders.aggregate(() => ({ rows: count() }))` */
  aggregate<Result extends object>(metrics: (row: R) => Result): Table<PlainRow<Stored<Result>>, "updates">;

  /** `orders.window(tumble("at", "1 min"))` */
  window<Own, Column extends string>(
    this: Rows<Own>,
    window: Checked<Window<Column>, IsTimeAttribute<Own, Column>>,
  ): Windowed<Own>;

  /** The rows of both. Columns are matched by name. */
  unionAll<Own, OwnMode extends Changes, Other, OtherMode extends Changes>(
    this: Rows<Own, OwnMode>,
    other: Checked<Rows<Other, OtherMode>, Fits<Own, Loosened<Other>>>,
  ): Table<United<Own, Other>, Either<OwnMode, OtherMode>>;

  /** Pins the identity of the last stateful step across edits. A number adopts that node of a Flink job. */
  id(id: string | number): Table<R, Mode>;

  /** Forgets a key of the last aggregate once it has had no rows for this long: `.ttl("12 h")` */
  ttl(retention: Retention): Table<R, Mode>;

  /** Writes to a table that takes its columns from these rows: `totals.sink("totals", { connector: print() })` */
  sink<OwnMode extends Changes, Takes extends Changes>(
    this: Rows<unknown, OwnMode>,
    name: string,
    options: SinkOptions<keyof R & string, Checked<Connector<Takes>, TakesChanges<OwnMode, Takes>>>,
  ): Insert;

  /** Writes to a declared table, matching columns by name. */
  insertInto<Own, OwnMode extends Changes, Columns, Takes extends Changes>(
    this: Rows<Own, OwnMode>,
    table: Checked<Checked<Target<Columns, Takes>, TakesChanges<OwnMode, Takes>>, Fits<Own, Columns>>,
  ): Insert;
}

export interface Target<Columns, Takes extends Changes> {
  readonly [target]: { readonly columns: Columns; readonly takes: Takes };
}

/** A table that can be read, and written to as well. */
export interface DeclaredTable<R, Columns, Takes extends Changes>
  extends Table<R, "appends">,
    Target<Columns, Takes> {}

export interface Grouped<out R, out Keys, out Mode extends Changes> {
  /** A row for each group, with its keys: `.aggregate((o) => ({ orders: count(), total: sum(o.amount) }))` */
  aggregate<Result extends object>(metrics: (row: R) => Result): Table<Keys & PlainRow<Stored<Result>>, Mode>;
}

export interface Windowed<out R> extends Grouped<R, WindowColumns, "appends"> {
  groupBy<Keys extends object>(
    keys: (row: R) => Keys,
  ): Grouped<R, PlainRow<Stored<Keys>> & WindowColumns, "appends">;
  groupBy<Name extends keyof R & string>(
    ...keys: [Name, ...Name[]]
  ): Grouped<R, PlainRow<Pick<R, Name>> & WindowColumns, "appends">;
}
