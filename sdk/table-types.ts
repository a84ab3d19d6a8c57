// The builders' public shapes. Each method records a step and returns a new builder.

import type { Duration } from "../plan/options/units.js";
import type { ColumnType } from "./column-types.js";
import type { Connector } from "./connectors.js";
import type { ShapeOfSink } from "./job-shapes.js";
import type { GroupingSets, SortKey } from "./keys.js";
import type {
  DeduplicateOptions,
  EitherMode,
  JoinMode,
  JoinOptions,
  JoinType,
  MatchOptions,
  OverOptions,
  TopOptions,
} from "./operation-types.js";
import type {
  Changes,
  Checked,
  Dropped,
  Extended,
  Fits,
  HasWindows,
  IfListed,
  IsTimeAttribute,
  Loosened,
  OnlyAppends,
  Picked,
  Plain,
  PlainRow,
  Present,
  Stored,
  TakesChanges,
  TimedBy,
  United,
  UnlessListed,
  WindowColumns,
  WithNulls,
  WrittenRow,
} from "./row-types.js";
import type { TestEvent, TestInput } from "./test-input.js";
import type { Passed, ProcessFunction, RowsFunction } from "./user-functions.js";

declare const marks: unique symbol;
declare const target: unique symbol;

export interface Window<out Column extends string = string> {
  readonly [marks]: Column;
}

/**
 * Rows on their way into a table. A pipeline is a list of these. `OnAStream` is what is wrong, except in batch mode.
 *
 * ```ts
 * const sinks: Insert[] = [orders.insertInto(archive)];
 * ```
 */
export interface Insert<out OnAStream = never, _Place = unknown, out Shape = unknown> {
  readonly [marks]: OnAStream;
  readonly [target]: Shape;
  /** Names the sink's state, so that it survives renaming the table. */
  id(id: string | number): Insert<OnAStream, unknown, Shape>;
}

export interface SinkOptions<Name, C> {
  readonly connector: C;
  readonly primaryKey?: readonly Name[];
  /** Each becomes a level of folders, named `column=value`. */
  readonly partitionBy?: readonly Name[];
  readonly comment?: string;
}

export interface InsertOptions {
  /** What a file sink does about output that is already there. With no mode, a job that starts afresh is refused. */
  readonly mode?: "append" | "overwrite" | "overwrite-partitions";
}

export type Retention = Duration | { readonly min: Duration; readonly max: Duration };

/** The type of a table's rows: `const isLarge = (o: Row<typeof orders>) => o.amount > 100;` */
export type Row<T extends Rows<unknown>> =
  T extends Rows<infer R> ? { [Name in keyof R]: Plain<R[Name]> } : never;

/** The name of a time attribute of rows that never change, or else the sentence that says why it will not do. */
type TimeColumn<R, Mode extends Changes, Time extends string, User extends string> = OrIfGeneric<
  R,
  Time,
  R extends unknown
    ? [Checked<Checked<Time, OnlyAppends<Mode, User>>, IsTimeAttribute<R, Time, User>>]
    : never
>;

/**
 * A parameter that is checked. The first branch is there to infer from. The index makes TypeScript check a generic row
 * by its constraint, where it would put off a plain conditional type and refuse the argument.
 */
type OrIfGeneric<R, Parameter, Boxed extends [unknown]> =
  ([R] extends [never] ? Parameter : never) | Boxed[0];

/** Another table, with the same columns as `Own`. */
type Alike<Own, Other, OtherMode extends Changes = Changes> = OrIfGeneric<
  Own,
  Rows<Other, OtherMode>,
  Own extends unknown
    ? Other extends unknown
      ? [Checked<Rows<unknown>, Fits<Own, Loosened<Other>>>]
      : never
    : never
>;

/** The columns that names pick, or else that a function gives. */
type Selected<R, Name, Result> = Result extends Unset ? Picked<R, Name> : Stored<Result>;

/** Stands for the result of a function where none was given. */
interface Unset {
  readonly [marks]: "unset";
}

type CollectionColumn<R> = {
  [Name in keyof R]: NonNullable<R[Name]> extends readonly unknown[] | ReadonlyMap<unknown, unknown>
    ? Name
    : never;
}[keyof R] &
  string;
type ElementOf<Collection> = Collection extends readonly (infer Element)[]
  ? Element
  : Collection extends ReadonlyMap<infer Key, infer Value>
    ? { key: Key; value: Value }
    : never;
type Types = readonly ColumnType<unknown>[];
type NullIfLeft<Type> = Type extends "left" ? null : never;

interface Rows<out R, out Mode extends Changes = Changes> {
  readonly [marks]: { readonly row: R; readonly mode: Mode };
}

/**
 * A table whose rows are `R`. Methods that check their argument take the rows from `this`, so that a table with more
 * columns can stand in for one with fewer.
 *
 * ```ts
 * const paid = (rows: Table<{ amount: number }>) => rows.where((r) => r.amount > 0);
 * ```
 */
export interface Table<out R, out Mode extends Changes = Changes> extends Rows<R, Mode> {
  /** Keeps the rows that pass: `orders.where((o) => o.amount > 0)` */
  where(predicate: (row: R) => unknown): Table<R, Mode>;

  /** Keeps the rows that have these columns, and narrows their types: `orders.whereNotNull("coupon")` */
  whereNotNull<Name extends keyof R & string>(...columns: [Name, ...Name[]]): Table<Present<R, Name>, Mode>;

  /** Keeps these columns, or computes new rows: `orders.select("id", "user")`, `orders.select((o) => ({ net: o.amount * 0.8 }))` */
  select<Name extends keyof R & string = never, Result extends object = Unset>(
    columns: Name | ((row: R) => Result),
    ...more: Name[]
  ): Table<NoInfer<Selected<R, Name, Result>>, Mode>;

  /** Adds or replaces columns: `orders.extend((o) => ({ big: o.amount > 100 }))` */
  extend<Own, Result extends object>(
    this: Rows<Own>,
    columns: (row: Own) => Result,
  ): Table<Extended<Own, Stored<Result>>, Mode>;

  /** `orders.drop("coupon")` */
  drop<Name extends keyof R & string>(...columns: [Name, ...Name[]]): Table<Dropped<R, Name>, Mode>;

  /** By columns, by computed keys, or by several lists at once: `groupBy("user")`, `groupBy((o) => ({ big: o.amount > 100 }))`, `groupBy(rollup("country", "city"))` */
  groupBy<
    Name extends keyof R & string = never,
    Keys extends object = Unset,
    InSets extends keyof R & string = never,
  >(
    keys: Name | ((row: R) => Keys) | GroupingSets<InSets>,
    ...more: Name[]
  ): Keyed<
    R,
    NoInfer<PlainRow<[InSets] extends [never] ? Selected<R, Name, Keys> : WithNulls<Picked<R, InSets>>>>
  >;

  /** One row for the whole table: `orders.aggregate(() => ({ rows: count() }))` */
  aggregate<Result extends object>(metrics: (row: R) => Result): Table<PlainRow<Stored<Result>>, "updates">;

  /** Rows for the whole table, from a `tableAggregateUdf`: `orders.flatAggregate(best, (o) => [o.amount])` */
  flatAggregate<Args extends Types, Columns>(
    aggregate: RowsFunction<"table aggregate", Args, Columns>,
    args: (row: R) => Passed<Args>,
  ): Table<Columns, "updates">;

  /** Adds the columns of each row that a `tableUdf` gives: `orders.lateralJoin(words, (o) => [o.title])` */
  lateralJoin<Own, Args extends Types, Columns, Type extends "inner" | "left" = "inner">(
    this: Rows<Own>,
    rows: RowsFunction<"table", Args, Columns>,
    args: (row: Own) => Passed<Args>,
    options?: { readonly type?: Type },
  ): Table<Own & (Type extends "left" ? WithNulls<Columns> : Columns), Mode>;

  /** `orders.window(tumble("at", "1 min"))` */
  window<Own, OwnMode extends Changes, Column extends string>(
    this: Rows<Own, OwnMode>,
    window: OrIfGeneric<
      Own,
      Window<Column>,
      Own extends unknown
        ? [Checked<Checked<Window<Column>, OnlyAppends<OwnMode, "A window">>, IsTimeAttribute<Own, Column>>]
        : never
    >,
  ): Windowed<Own>;

  /** Works within the windows that the rows already have: `revenue.perWindow().topN(3, { orderBy: [desc("total")] })` */
  perWindow<Own>(
    this: Rows<Own> & (Own extends unknown ? [Checked<unknown, HasWindows<Own>>] : never)[0],
  ): PerWindow<Own>;

  /** The best rows so far: `orders.topN(3, { partitionBy: ["user"], orderBy: [desc("amount")], rankAs: "rank" })` */
  topN<Own, Rank extends string = never>(
    this: Rows<Own>,
    count: number,
    options: TopOptions<NoInfer<Own>, Rank>,
  ): Table<PlainRow<Own> & Record<Rank, number>, "updates">;

  /** One row for each key: `orders.deduplicate({ partitionBy: ["id"], orderBy: "at", keep: "last" })` */
  deduplicate<Own, OwnMode extends Changes, Time extends string, Keep extends "first" | "last">(
    this: Rows<Own, OwnMode>,
    options: DeduplicateOptions<NoInfer<Own>, TimeColumn<Own, OwnMode, Time, "deduplicate">, Keep>,
  ): Table<TimedBy<Own, Time>, Keep extends "first" ? "appends" : "updates">;

  /** Adds aggregates of the rows up to each: `orders.over({ orderBy: "at", preceding: "1 h" }, (o) => ({ hourly: sum(o.amount) }))` */
  over<Own, OwnMode extends Changes, Result extends object, Time extends string = never>(
    this: Rows<Own, OwnMode>,
    options: OverOptions<
      NoInfer<Own>,
      TimeColumn<Own, OwnMode, Time, "over"> | readonly SortKey<NoInfer<Own>>[]
    >,
    metrics: (row: Own) => Result,
  ): Table<Extended<TimedBy<Own, Time>, Stored<Result>>, [Time] extends [never] ? "updates" : "appends">;

  /** Keeps both tables in state: `orders.join(users, { type: "left", on: (o, u) => o.user === u.name, select: (o, u) => ({ city: u?.city }) })` */
  join<
    Own,
    OwnMode extends Changes,
    Other,
    OtherMode extends Changes,
    Result extends object,
    Type extends JoinType = "inner",
  >(
    this: Rows<Own, OwnMode>,
    other: Rows<Other, OtherMode>,
    options: JoinOptions<Own, Other, Type, Result>,
  ): Table<PlainRow<Stored<Result>>, JoinMode<Type, OwnMode, OtherMode>>;

  /** Every row with every other: `orders.crossJoin(average, { select: (o, a) => ({ above: o.amount > a.mean }) })` */
  crossJoin<Own, OwnMode extends Changes, Other, OtherMode extends Changes, Result extends object>(
    this: Rows<Own, OwnMode>,
    other: Rows<Other, OtherMode>,
    options: Pick<JoinOptions<Own, Other, "inner", Result>, "select">,
  ): Table<PlainRow<Stored<Result>>, EitherMode<OwnMode, OtherMode>>;

  /** Joins rows whose second time, less the first, is within two bounds: `{ times: ["at", "sentAt"], within: ["0 s", "4 h"], on, select }` */
  intervalJoin<
    Own,
    OwnMode extends Changes,
    Other,
    OtherMode extends Changes,
    Time extends string,
    OtherTime extends string,
    Result extends object,
    Type extends JoinType = "inner",
  >(
    this: Rows<Own, OwnMode>,
    other: Rows<Other, OtherMode>,
    options: JoinOptions<TimedBy<Own, Time>, TimedBy<Other, OtherTime>, Type, Result> & {
      readonly times: readonly [
        TimeColumn<Own, OwnMode, Time, "An interval join">,
        TimeColumn<Other, OtherMode, OtherTime, "An interval join">,
      ];
      readonly within: readonly [Duration, Duration];
    },
  ): Table<Stored<Result>, "appends">;

  /** Joins each row to the version that held at its time: `orders.temporalJoin(rates, { asOf: "at", on, select })` */
  temporalJoin<
    Own,
    OwnMode extends Changes,
    Other,
    Time extends string,
    Result extends object,
    Type extends "inner" | "left" = "inner",
  >(
    this: Rows<Own, OwnMode>,
    versions: Rows<Other>,
    options: JoinOptions<TimedBy<Own, Time>, PlainRow<Other>, Type, Result> & {
      readonly asOf: TimeColumn<Own, OwnMode, Time, "A temporal join">;
    },
  ): Table<Stored<Result>, "appends">;

  /**
   * Asks a database for each row's matches, as they are then. Nothing is kept in state, and time attributes stay.
   *
   * ```ts
   * orders.lookupJoin(customers, { on: (o, c) => o.user === c.name, select: (o, c) => ({ ...o, city: c.city }) });
   * ```
   */
  lookupJoin<
    Own,
    OwnMode extends Changes,
    Other,
    Result extends object,
    Type extends "inner" | "left" = "inner",
  >(
    this: Rows<Own, OwnMode>,
    table: Rows<Other>,
    options: JoinOptions<Own, PlainRow<Other>, Type, Result>,
  ): Table<Stored<Result>, OwnMode>;

  /** Keeps the rows that have a match: `orders.whereExists(refunds, (o, r) => o.id === r.order)` */
  whereExists<Own, OwnMode extends Changes, Other, OtherMode extends Changes>(
    this: Rows<Own, OwnMode>,
    other: Rows<Other, OtherMode>,
    on: (row: Own, other: Other) => unknown,
  ): Table<PlainRow<Own>, EitherMode<OwnMode, OtherMode>>;

  /** Keeps the rows that have no match yet. */
  whereNotExists<Own, Other>(
    this: Rows<Own>,
    other: Rows<Other>,
    on: (row: Own, other: Other) => unknown,
  ): Table<PlainRow<Own>, "updates">;

  /** A row for each run of rows that fits a pattern, with its keys: `{ orderBy: "at", pattern: "small{3,} big", define, select }` */
  matchRecognize<
    Own,
    OwnMode extends Changes,
    Time extends string,
    const Pattern extends string,
    Result extends object,
    Key extends keyof Own & string = never,
  >(
    this: Rows<Own, OwnMode>,
    options: MatchOptions<Own, Key, TimeColumn<Own, OwnMode, Time, "A pattern">, Pattern, Result>,
  ): Table<PlainRow<Picked<Own, Key>> & Stored<Result>, "appends">;

  /** A row for each element of an array, or entry of a map: `clicks.unnest("tags", { as: "tag" })`. With type "left", an empty array gives a null. */
  unnest<
    Own,
    Column extends keyof Own & (Own extends unknown ? [CollectionColumn<Own>] : never)[0],
    As extends string,
    Position extends string = never,
    Type extends "inner" | "left" = "inner",
  >(
    this: Rows<Own>,
    column: Column,
    options: { readonly as: As; readonly positionAs?: Position; readonly type?: Type },
  ): Table<
    Own & Record<As, ElementOf<Own[Column]> | NullIfLeft<Type>> & Record<Position, number | NullIfLeft<Type>>,
    Mode
  >;

  /** Sorts by the time attribute or, if `limit` follows, by anything: `orders.orderBy(desc("amount")).limit(10)` */
  orderBy<Own>(
    this: Rows<Own>,
    ...keys: [SortKey<NoInfer<Own>>, ...SortKey<NoInfer<Own>>[]]
  ): Table<Own, Mode>;

  /** The first rows, in the order of the `orderBy` just before, or else of their arrival. */
  limit(count: number, options?: { readonly offset?: number }): Table<PlainRow<R>>;

  /** Leaves out repeated rows. */
  distinct(): Table<PlainRow<R>, Mode>;

  /** The distinct rows of both. */
  union<Own, OwnMode extends Changes, Other, OtherMode extends Changes>(
    this: Rows<Own, OwnMode>,
    other: Alike<Own, Other, OtherMode>,
  ): Table<PlainRow<United<Own, Other>>, EitherMode<OwnMode, OtherMode>>;

  /** The distinct rows that are in both. */
  intersect<Own, OwnMode extends Changes, Other, OtherMode extends Changes>(
    this: Rows<Own, OwnMode>,
    other: Alike<Own, Other, OtherMode>,
  ): Table<PlainRow<Own>, EitherMode<OwnMode, OtherMode>>;

  /** The distinct rows that are not in the other table. */
  except<Own, Other>(this: Rows<Own>, other: Alike<Own, Other>): Table<PlainRow<Own>, "updates">;

  /** Each row as often as it is in both: `ordered.intersectAll(shipped)` */
  intersectAll<Own, Other>(this: Rows<Own>, other: Alike<Own, Other>): Table<PlainRow<Own>, "updates">;

  /** The rows, less one for each of the other table's: `ordered.exceptAll(shipped)` */
  exceptAll<Own, Other>(this: Rows<Own>, other: Alike<Own, Other>): Table<PlainRow<Own>, "updates">;

  /** The rows of both. Columns are matched by name. */
  unionAll<Own, OwnMode extends Changes, Other, OtherMode extends Changes>(
    this: Rows<Own, OwnMode>,
    other: Alike<Own, Other, OtherMode>,
  ): Table<United<Own, Other>, EitherMode<OwnMode, OtherMode>>;

  /** Pins the identity of the last stateful step across edits. A number adopts that node of a Flink job. */
  id(id: string | number): Table<R, Mode>;

  /** Forgets a key of the last stateful step once it has had no rows for this long: `.ttl("12 h")` */
  ttl(retention: Retention): Table<R, Mode>;

  /** Writes to a table that takes its columns from these rows: `totals.sink("totals", { connector: print() })` */
  sink<
    OwnMode extends Changes,
    Takes extends Changes,
    Place = "alone",
    Name extends string = string,
    Key extends keyof R & string = never,
    Options = unknown,
  >(
    this: Rows<unknown, OwnMode>,
    name: Name,
    options: { readonly primaryKey?: readonly Key[] } & SinkOptions<
      keyof R & string,
      Checked<Connector<Takes, Changes, Options>, UnlessListed<Place, TakesChanges<OwnMode, Takes>>>
    > &
      InsertOptions & {
        /** The columns that become a Kafka message's timestamp and headers. */
        readonly metadata?: Readonly<Record<string, "timestamp" | "headers">>;
      },
  ): Insert<
    IfListed<Place, TakesChanges<OwnMode, Takes>>,
    Place,
    NoInfer<ShapeOfSink<Options, Name, R, Key>>
  >;

  /** Writes to a declared table, matching columns by name. */
  insertInto<
    Own,
    OwnMode extends Changes,
    Columns,
    Takes extends Changes,
    Place = "alone",
    Options = unknown,
  >(
    this: Rows<Own, OwnMode>,
    table: OrIfGeneric<
      Own,
      Target<Columns, Takes, Options>,
      Own extends unknown
        ? [
            Checked<
              Checked<Target<Columns, Takes, Options>, UnlessListed<Place, TakesChanges<OwnMode, Takes>>>,
              Fits<Own, Columns>
            >,
          ]
        : never
    >,
    options?: InsertOptions,
  ): Insert<
    IfListed<Place, TakesChanges<OwnMode, Takes>>,
    Place,
    NoInfer<ShapeOfSink<Options, string, Columns, keyof Columns>>
  >;
}

export interface Target<Columns, Takes extends Changes, Options = unknown> {
  readonly [target]: { readonly columns: Columns; readonly takes: Takes; readonly options: Options };
}

/**
 * A table that can be read, and written to as well.
 *
 * ```ts
 * const archive: DeclaredTable<{ id: number }> = table("archive", { columns: { id: t.int() }, connector });
 * ```
 */
export interface DeclaredTable<
  R,
  Columns,
  Takes extends Changes,
  Gives extends Changes = "appends",
  Options = unknown,
  Read = Columns,
> extends Table<R, Gives>,
    Target<Columns, Takes, Options> {
  /** The table with other options, for this use of it: `orders.withOptions({ path: "replay" })` */
  withOptions(options: Partial<Options>): DeclaredTable<R, Columns, Takes, Gives, Options, Read>;
  /** What it holds in a test: `run(revenue, [orders.given([order, watermark("2030-01-01T00:01:00Z")])])` */
  given(input: readonly (WrittenRow<Read> | TestEvent<WrittenRow<Read>>)[]): TestInput;
}

export interface Grouped<out R, out Keys, out Mode extends Changes> {
  /** A row for each group, with its keys: `.aggregate((o) => ({ orders: count(), total: sum(o.amount) }))` */
  aggregate<Result extends object>(metrics: (row: R) => Result): Table<Keys & PlainRow<Stored<Result>>, Mode>;
  /** For each group, the rows of a `tableAggregateUdf`: `.flatAggregate(best, (o) => [o.risk])` */
  flatAggregate<Args extends Types, Columns>(
    aggregate: RowsFunction<"table aggregate", Args, Columns>,
    args: (row: R) => Passed<Args>,
  ): Table<Keys & Columns, Mode>;
}

export interface Keyed<out R, out Keys> extends Grouped<R, Keys, "updates"> {
  /** Gives each key's rows to a `processUdf`. The result has the keys, and then what it emits: `.process(quiet)` */
  process<Columns>(callee: ProcessFunction<R, Columns>): Table<Keys & Columns, "appends">;
}

/** The steps that work within each window, and give their rows when it closes. */
export interface PerWindow<R> extends Omit<Windowed<R>, "rows"> {
  readonly [marks]: { readonly windows: R };
  topN<Rank extends string = never>(
    count: number,
    options: TopOptions<R, Rank>,
  ): Table<R & Record<Rank, number>, "appends">;
  deduplicate(options: DeduplicateOptions<R, keyof R & string, "first" | "last">): Table<R, "appends">;
  /** Both sides must have the same windows. */
  join<Other, Result extends object, Type extends JoinType = "inner">(
    other: PerWindow<Other>,
    options: JoinOptions<R, Other, Type, Result>,
  ): Table<PlainRow<Stored<Result>>, "appends">;
  whereExists<Other>(
    other: PerWindow<Other>,
    on: (row: R, other: Other) => unknown,
  ): Table<PlainRow<R>, "appends">;
  whereNotExists<Other>(
    other: PerWindow<Other>,
    on: (row: R, other: Other) => unknown,
  ): Table<PlainRow<R>, "appends">;
}

export interface Windowed<out R> extends Grouped<R, WindowColumns, "appends"> {
  /** Each row, once for each window that it is in, with the window's columns. */
  rows(): Table<PlainRow<R> & WindowColumns, "appends">;
  groupBy<Name extends keyof R & string = never, Keys extends object = Unset>(
    keys: Name | ((row: R) => Keys),
    ...more: Name[]
  ): Grouped<R, NoInfer<PlainRow<Selected<R, Name, Keys>>> & WindowColumns, "appends">;
}
