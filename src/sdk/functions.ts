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
