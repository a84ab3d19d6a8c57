// Functions that have no TypeScript spelling. The compiler lowers a call to one, so their bodies never run.
import { refuse } from "../plan/diagnostics.js";
import type { ColumnType } from "./column-types.js";
import type { Plain } from "./row-types.js";
import { holding } from "./steps.js";

function lowered<F>(name: string): F {
  const misplaced = (): never =>
    refuse("outside-row-function", `${name} can be called only in a row function.`, {
      hint: "Move the call into the arrow function that is given to the step.",
    });
  return Object.assign(misplaced, holding("function", name)) as F;
}

type Absent = null | undefined;
type NullIfAbsent<T> = T extends Absent ? null : never;
type Ordered = number | string | boolean | Date;

export interface AggregateOptions {
  /** Only the rows for which this is true count. */
  readonly where: boolean | Absent;
}

/** Null when no row has a value. */
type Summary<T, Result, Options> =
  Result | NullIfAbsent<T> | (Options extends AggregateOptions ? null : never);

/** `count()` counts rows, `count(o.coupon)` values that are not null, and `count({ where })` some rows. */
export const count: (
  valueOrOptions?: AggregateOptions | Ordered | object | Absent,
  options?: AggregateOptions,
) => number = lowered("count");

/** The number of different values, not counting null: `countDistinct(o.user, { where: o.amount > 100 })` */
export const countDistinct: (value: unknown, options?: AggregateOptions) => number = lowered("countDistinct");

type Numeric = <T extends number | Absent, Options extends AggregateOptions | undefined = undefined>(
  value: T,
  options?: Options,
) => Summary<T, number, Options>;

/** `sum(o.amount)`. Integers sum as BIGINT, and decimals exactly. */
export const sum: Numeric = lowered("sum");

/** `avg(o.delay)`. DOUBLE on integers. */
export const avg: Numeric = lowered("avg");

type Extreme = <T extends Ordered | Absent, Options extends AggregateOptions | undefined = undefined>(
  value: T,
  options?: Options,
) => Summary<T, Plain<NonNullable<T>>, Options>;

/** `min(o.at)` */
export const min: Extreme = lowered("min");

/** `max(o.amount)` */
export const max: Extreme = lowered("max");

/** SQL's CAST: `cast(o.id, t.string())`. A value that cannot be converted fails the job. */
export const cast: <V, T>(value: V, type: ColumnType<T>) => T | NullIfAbsent<V> = lowered("cast");

type Ends = <
  T extends Ordered | Absent,
  Options extends AggregateOptions | { readonly offset: number } | undefined = undefined,
>(
  value: T,
  options?: Options,
) => Plain<NonNullable<T>> | NullIfAbsent<T> | (Options extends object ? null : never);

/** The first value to arrive that is not null. In a pattern, that of a variable's first row: `first(m.small.at)` */
export const first: Ends = lowered("first");

/** The opposite of `first`. In a pattern, `last(m.dip.price, { offset: 1 })` is that of the row before the last. */
export const last: Ends = lowered("last");

/** In `over`: the value in the row before, or `offset` rows before, and null if there is none. `lag(o.amount)` */
export const lag: <T>(value: T, options?: { readonly offset: number }) => Plain<NonNullable<T>> | null =
  lowered("lag");

/** In `over`: the row's place in its partition, from 1. */
export const rowNumber: () => number = lowered("rowNumber");

/** As a key of a join: equal, or both null. `on: (a, b) => notDistinct(a.coupon, b.coupon)` */
export const notDistinct: <T extends Ordered | Absent>(a: T, b: T) => boolean = lowered("notDistinct");
